import type { Digests } from "../../base/hash.ts";
import { Numbering, PackedMap } from "../../host/packed-map.ts";
import { digestsToCheck } from "../../index/checked.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { locatePoolFile } from "../../remote/pool-files.ts";
import { hasTrustedHash } from "../../remote/trusted-hashes.ts";
import type { Presence } from "../../repository/stored-files.ts";
import type { ExpectedFile } from "../../transport/request.ts";
import type { UpstreamSuite } from "./run.ts";
import type { MirrorFile } from "../../repository/mirror-tree.ts";

/** A package's file or a patch: upstream does not change what is under such a name, as a rule. */
export interface PoolItem extends MirrorFile {
  /** The suite that it is fetched for. */
  readonly suite: UpstreamSuite;
  /** Upstream may have dropped an old patch, and clients do without. */
  readonly optional?: boolean;
  /** What the mirror had under its name. Unset until that has been looked at. */
  readonly presence?: Presence;
}

/** Each file that a run has wanted, by its path. One that no suite uses is wanted no longer. */
export type WantedPool = PackedMap<PoolItem>;

const PRESENCES = [undefined, "absent", "same", "other"] as const;

export function emptyPool(suites: readonly UpstreamSuite[]): WantedPool {
  const users = new Numbering();
  type Row = [number, string | Digests, number, number, number, number];
  return new PackedMap<PoolItem, Row>({
    pack: ({ size, digests, ...item }) => [
      size,
      digests.sha256 && !digests.sha512 ? digests.sha256 : digests,
      users.numberOf(item.suites),
      suites.indexOf(item.suite),
      Number(item.optional ?? false),
      PRESENCES.indexOf(item.presence),
    ],
    unpack: ([size, digests, used, suite, optional, presence], path) => ({
      path,
      size,
      digests: typeof digests === "string" ? { sha256: digests } : digests,
      suites: users.at(used),
      suite: suites[suite],
      optional: optional === 1,
      presence: PRESENCES[presence],
    }),
  });
}

export function* wantedItems(pool: WantedPool): Generator<PoolItem> {
  for (const [, item] of pool) if (item.suites.length > 0) yield item;
}

export function usersOf(pool: WantedPool, path: string): readonly string[] {
  return pool.get(path)?.suites ?? [];
}

/** `file` is relative to the repository's root. Throws if its hashes are too weak to go by. */
export function poolItem(suite: UpstreamSuite, file: ReleaseEntry): PoolItem {
  const digests = digestsToCheck(file.digests);
  const path = suite.root + file.path;
  const item = { path, size: file.size, digests, suites: [suite.folder], suite };
  if (!hasTrustedHash(digests, suite.remote.rules)) locateItem(item);
  return item;
}

export function locateItem({ path, size, digests, suite }: PoolItem): ExpectedFile {
  const { repository, root, remote: { rules, accepted } } = suite;
  const source = { repository, rules, signed: accepted.kind === "verified" };
  return locatePoolFile(source, { path: path.slice(root.length), size, digests });
}
