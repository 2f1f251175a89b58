import { AptboxError, unlessFaulty } from "../base/errors.ts";
import type { Scope } from "../archive/listing.ts";
import { poolTest } from "../archive/history/holding.ts";
import { hasRelease } from "../remote/fetch-release.ts";
import type { Session } from "../remote/session.ts";
import { type Repository, repositoryAt } from "../remote/sources/repository.ts";
import { localFolderOf, suiteRequest, uriOf } from "../remote/upstream.ts";
import { FLAT_SUITE } from "../repository/layout.ts";
import type { MirrorState } from "../repository/mirror-state.ts";
import { Records } from "../repository/records.ts";
import { StoredRepository } from "../repository/repository.ts";
import type { Suite } from "../repository/suite.ts";
import { openStorage } from "../storage/open.ts";
import type { Storage } from "../storage/storage.ts";
import { withoutCredentials } from "../transport/uri.ts";
import { join } from "node:path";

/** A suite as a client would name it. */
export interface SuiteToCheck {
  readonly name: string;
  readonly repository: Repository;
  /** The part of it that is held, if it is a local mirror of ours. */
  readonly scopes?: readonly Scope[];
  /** For such a mirror of some packages only: whether it is meant to lack a listed file. */
  readonly passesOver?: (path: string) => boolean;
  /** Whether it is a snapshot in a local folder, whose clients do not check its Valid-Until. */
  readonly isSnapshot?: boolean;
  /** The repository and suite as `remove` takes them, if aptbox published it in a folder. */
  readonly published?: { readonly repository: string; readonly suite: string };
}

/** The suites named, or else all of a local folder. A server cannot be listed: the usual two are tried. */
export async function suitesToCheck(
  session: Session,
  uri: string,
  named: readonly string[] | undefined,
): Promise<SuiteToCheck[]> {
  const folder = localFolderOf(uri);
  const storage = folder === undefined
    ? undefined
    : await openStorage(folder, { signal: session.signal });
  const records = storage && await readableRecords(storage);
  const mirrored = await records?.mirrorState();
  const suites: SuiteToCheck[] = [];
  if (records && !named) {
    const stored = await StoredRepository.survey(records.storage, records);
    for (const suite of stored.evident) {
      const { folder } = suite.layout;
      const repository = await asSource(suite);
      const part = suite.owner === "mirror"
        ? partOf(mirrored, folder, repository)
        : await frozenPartOf(suite);
      suites.push({ name: suite.name, repository, ...part, published: asPublished(suite) });
    }
  } else {
    const stored = records && await readableSuites(records.storage);
    for (const name of new Set(named ?? [FLAT_SUITE, "stable"])) {
      const repository = repositoryAt(uri, name);
      const { folder } = suiteRequest(repository, []);
      const part = {
        ...partOf(mirrored, folder, repository),
        ...await frozenPartOf(stored?.at(folder)),
      };
      const published = asPublished(stored?.at(folder));
      const isThere = named !== undefined || await hasRelease(session, repository);
      if (isThere) suites.push({ name, repository, ...part, published });
    }
  }
  if (suites.length > 0) return suites;
  throw new AptboxError("not-found", "found no suite here", {
    file: folder ?? withoutCredentials(uri),
    hint: "Give the folder that holds dists/, and name the suite with --suite.",
  });
}

/** Which part of upstream a mirror of ours is meant to hold. */
function partOf(
  state: MirrorState | undefined,
  folder: string,
  repository: Repository,
): Pick<SuiteToCheck, "scopes" | "passesOver"> {
  const record = state?.suites.get(folder);
  if (!state || !record) return {};
  const { scopes, selected, total, fingerprint, gaps } = record;
  const isFiltered = record.isFiltered ?? (selected < total && fingerprint !== undefined);
  if (!isFiltered) return { scopes };
  const root = folder.slice(0, folder.length - suiteRequest(repository, []).folder.length);
  const unserved = new Set(gaps?.files.map(([path]) => path));
  const isWanted = (path: string) =>
    state.files.get(path)?.suites.includes(folder) || unserved.has(path);
  return { scopes, passesOver: (path) => !isWanted(root + path) };
}

async function frozenPartOf(suite: Suite | undefined): Promise<Partial<SuiteToCheck>> {
  if (suite?.owner !== "snapshot") return {};
  const holding = await unlessFaulty(suite.holding());
  const isHeld = holding && poolTest(holding);
  const passesOver = isHeld && ((path: string) => !isHeld(suite.layout.roots[0] + path));
  return { isSnapshot: true, scopes: holding?.scopes, passesOver };
}

/** No client reads aptbox's records, so the audit can do without them. */
async function readableRecords(storage: Storage): Promise<Records> {
  try {
    const records = await Records.read(storage);
    await records.mirrorState();
    return records;
  } catch (error) {
    if (error instanceof AptboxError) return Records.none(storage);
    throw error;
  }
}

/** The suites serve only for hints here, so the audit can do without them too. */
async function readableSuites(storage: Storage): Promise<StoredRepository | undefined> {
  try {
    return await StoredRepository.open(storage);
  } catch (error) {
    if (error instanceof AptboxError) return undefined;
    throw error;
  }
}

function asPublished(suite: Suite | undefined): SuiteToCheck["published"] {
  if (suite?.owner !== "published" || !suite.layout.isPublishable) return undefined;
  return { repository: suite.storage.location, suite: suite.name };
}

/** The source that a client of the suite would have. */
async function asSource(suite: Suite): Promise<Repository> {
  const { folder, flat } = suite.layout;
  const root = await suite.poolRoot();
  const below = folder.slice(root.length);
  const name = flat ? below || FLAT_SUITE : below.slice("dists/".length, -1);
  return repositoryAt(uriOf(join(suite.storage.location, root)), name);
}
