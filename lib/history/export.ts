import { resolve } from "node:path";
import { formatManifest, MANIFEST_FILE } from "../archive/history/export-manifest.ts";
import { parseStateName, splitState, type StateName } from "../archive/history/state-name.ts";
import { digestOf } from "../archive/pool-files.ts";
import { AptboxError } from "../base/errors.ts";
import type { JobOptions } from "../base/job.ts";
import { type TarMember, writeTar } from "../deb/write-tar.ts";
import { writeFileAtomically } from "../fs/atomic-file.ts";
import { isInside } from "../fs/paths.ts";
import { checked } from "../index/checked.ts";
import { refusePartOfMirror } from "../repository/enclosing-mirror.ts";
import type { RepositoryOptions } from "../repository/options.ts";
import { StoredRepository } from "../repository/repository.ts";
import { bytesOf, placeOf } from "../repository/stored-files.ts";
import { isS3Location, openStorage } from "../storage/open.ts";
import type { Storage } from "../storage/storage.ts";
import {
  type ExportFile,
  exportSuite,
  type SuiteExport,
  type SuiteRequest,
} from "./export-suite.ts";

/** Options for {@linkcode exportRepository}. */
export interface ExportOptions extends RepositoryOptions {
  /** The tar file to write. It appears whole or not at all. */
  readonly file: string;
  /** Each is `SUITE` or `SUITE@STATE`. Default: all that are published or mirrored here. */
  readonly suites?: readonly string[];
  /** Leave out the packages that this state of each suite had. */
  readonly since?: StateName;
  /** Work out the result but write nothing. */
  readonly dryRun?: boolean;
}

/** What an export holds of one suite. */
export interface ExportedState {
  /** The suite's name, as the far side gives it to `mirror`. */
  readonly suite: string;
  /** The number to give as `since` next time. Left out if the suite has no log. */
  readonly state?: number;
  /** The state that the far side must have. Left out if the suite is there whole. */
  readonly since?: number;
  /** How many packages it brings. */
  readonly packages: number;
}

/** The outcome of {@linkcode exportRepository}. */
export interface ExportResult {
  /** Each suite that it holds. */
  readonly suites: readonly ExportedState[];
  /** The size of its files together, in bytes. */
  readonly bytes: number;
}

/**
 * Writes suites, with their signed files and packages, into one tar file that `mirror` takes as an
 * upstream. Each file is checked against its hash on the way.
 *
 * @example
 * ```ts
 * import { exportRepository } from "@aptbox/aptbox/history";
 * import { publish } from "@aptbox/aptbox/publish";
 *
 * const folder = await Deno.makeTempDir();
 * const repository = `${folder}/repo`;
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * const { suites } = await exportRepository({ repository, file: `${folder}/all.tar` });
 * console.log(suites[0].state);
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
export async function exportRepository(options: ExportOptions): Promise<ExportResult> {
  checkOptions(options);
  await refusePartOfMirror(options.repository);
  const storage = await openStorage(options.repository, options);
  const repository = await StoredRepository.open(storage);
  const exports: SuiteExport[] = [];
  for (const request of requestsOf(repository, options)) {
    exports.push(await exportSuite(repository, request, options));
  }
  requireOneRoot(exports, storage);
  const files = new Map(exports.flatMap(({ files }) => files).map((file) => [file.path, file]));
  const members = await membersOf(storage, [...files.values()], options);
  const manifest = formatManifest(exports.map(({ manifest }) => manifest));
  const tar = writeTar([
    { path: MANIFEST_FILE, size: manifest.length, content: manifest },
    ...members,
  ]);
  if (!options.dryRun) await writeFileAtomically(options.file, tar, { signal: options.signal });
  return {
    suites: exports.map(({ manifest: { folder, state, since }, packages }) => {
      const suite = /^dists\/(.+)\/$/.exec(folder)?.[1] ?? (folder || "./");
      return { suite, state, since, packages };
    }),
    bytes: members.reduce((sum, member) => sum + ("size" in member ? member.size : 0), 0),
  };
}

function checkOptions({ file, repository, suites }: ExportOptions): void {
  if (suites?.length === 0) throw new AptboxError("usage", "the list of suites is empty");
  if (!/\.tar$/i.test(file)) {
    const hint = "Its packages are compressed already, and 'aptbox mirror' reads it in place.";
    throw new AptboxError("usage", "the name of an export ends in .tar", { file, hint });
  }
  if (!isS3Location(repository) && isInside(resolve(file), repository)) {
    const hint = "Write it elsewhere.";
    throw new AptboxError("usage", `it would be inside ${repository}, which gets served`, {
      file,
      hint,
    });
  }
}

function requestsOf(repository: StoredRepository, options: ExportOptions): SuiteRequest[] {
  const since = options.since === undefined ? undefined : parseStateName(options.since);
  const all = repository.existing().filter(({ owner }) => owner !== "snapshot");
  const ours = all.filter(({ owner }) => owner !== "foreign");
  const named = options.suites?.map(splitState)
    .map(({ suite, state }) => ({ suite: repository.meant(suite || undefined), state, since }));
  const requests = named ?? (ours.length > 0 ? ours : all).map((suite) => ({ suite, since }));
  if (requests.length === 0) {
    throw new AptboxError("usage", "name the snapshots to export with --suite");
  }
  const [twice] =
    [...Map.groupBy(requests, ({ suite }) => suite.name)].find(([, its]) => its.length > 1) ?? [];
  if (twice) throw new AptboxError("usage", `suite ${twice} is named twice`);
  return requests;
}

function requireOneRoot(exports: readonly SuiteExport[], { location }: Storage): void {
  const roots = [...new Set(exports.map(({ root }) => root || "./"))];
  if (roots.length === 1) return;
  throw new AptboxError("usage", `these suites are of several repositories: ${roots.join(", ")}`, {
    file: location,
    hint: "Export each by itself. 'aptbox list' shows the names to give to --suite.",
  });
}

/** The same bytes go in once, and each further name for them is a hard link. */
async function membersOf(
  storage: Storage,
  files: readonly ExportFile[],
  job: JobOptions,
): Promise<TarMember[]> {
  const firstNames = new Map<string, string>();
  const count = { done: 0, total: 0, bytesDone: 0, bytesTotal: 0 };
  async function* read({ content, digests }: ExportFile, size: number): AsyncGenerator<Uint8Array> {
    const file = "copyOf" in content ? placeOf(storage, content.copyOf) : storage.location;
    try {
      yield* checked(bytesOf(storage, content), { size, digests }, file);
    } catch (cause) {
      if (!(cause instanceof AptboxError) || cause.code !== "mismatch") throw cause;
      const hint =
        "Nothing was exported. Publish the package again, or run 'aptbox mirror --verify'.";
      throw new AptboxError("mismatch", "it is missing, or is not the listed file", {
        file,
        hint,
        cause,
      });
    }
    count.done++;
    count.bytesDone += size;
    job.onEvent?.({ type: "progress", task: "Exporting", ...count });
  }
  const members: TarMember[] = [];
  for (const file of files) {
    const { path, content } = file;
    const digest = digestOf(file.digests);
    const linkTo = firstNames.get(digest);
    if (linkTo !== undefined) {
      members.push({ path, linkTo });
      continue;
    }
    if (digest) firstNames.set(digest, path);
    const stored = file.size === undefined && "copyOf" in content &&
      await storage.stat(content.copyOf);
    const size = file.size ?? (stored ? stored.size : 0);
    count.total++;
    count.bytesTotal += size;
    members.push({ path, size, content: read(file, size) });
  }
  return members;
}
