// The files that one suite brings to an export.

import { filesOfLogged, type LoggedPackage } from "../archive/history/change.ts";
import type { ExportedSuite } from "../archive/history/export-manifest.ts";
import type { SuiteLog } from "../archive/history/log.ts";
import { pageFiles, recordPrefix } from "../archive/history/log-format.ts";
import type { ParsedState } from "../archive/history/state-name.ts";
import { withoutCompression } from "../archive/listing.ts";
import { packagesIn } from "../archive/package-lists.ts";
import type { PoolFile } from "../archive/pool-files.ts";
import { hashedReleaseFiles, releaseDigest } from "../archive/release-files.ts";
import { AptboxError, unlessFaulty } from "../base/errors.ts";
import { type JobOptions, notice } from "../base/job.ts";
import { chosenState, prunedState, servedFiles } from "../repository/history/states.ts";
import { logOf, requireLog, signedLogOf } from "../repository/history/stored-log.ts";
import type { StoredRepository } from "../repository/repository.ts";
import { listsOf } from "../repository/stored-lists.ts";
import type { Suite } from "../repository/suite.ts";
import type { Content } from "../storage/storage.ts";

/** How many earlier Releases the far side can recognise its own among. */
const RELEASES_NAMED = 200;

/** A file by its path in the export. */
export interface ExportFile extends PoolFile {
  readonly content: Content;
}

export interface SuiteExport {
  readonly manifest: ExportedSuite;
  /** The folder in the storage that becomes the export's root. */
  readonly root: string;
  readonly files: readonly ExportFile[];
  readonly packages: number;
}

export interface SuiteRequest {
  readonly suite: Suite;
  readonly state?: ParsedState;
  readonly since?: ParsedState;
}

export async function exportSuite(
  repository: StoredRepository,
  request: SuiteRequest,
  job: JobOptions,
): Promise<SuiteExport> {
  const { suite } = request;
  const log = await (request.state === undefined ? logOf(suite) : requireLog(suite));
  const { state, number } = await chosenState(repository, suite, log, request.state);
  const since = await baseOf(request, log, number, job);
  const packages: readonly LoggedPackage[] = since === undefined
    ? await packagesIn(await listsOf(state))
    : (await log!.changeBetween(since, number)).added;
  const root = await suite.poolRoot();
  const folder = suite.layout.folder.slice(root.length);
  const { files: served, lost } = await servedFiles(state, { withImages: true });
  if (lost.length > 0) throw prunedState(suite, number, lost);
  const signed = hashedReleaseFiles(state.facts.releaseFiles, folder);
  const files = [
    ...signed,
    ...[...served, ...await logPages(suite, state)]
      .map(({ source, ...file }) => ({
        ...file,
        path: folder + file.path,
        content: { copyOf: source },
      })),
    ...packages.flatMap((logged) => filesOfLogged(logged))
      .map((file) => ({ ...file, content: { copyOf: root + file.path } })),
  ];
  const { scopes, pool } = await state.holding() ?? {};
  const manifest = {
    folder,
    state: number,
    since,
    releases: [releaseDigest(state.release), ...await earlierReleases(log, number)],
    date: state.release.date?.getTime(),
    scopes: scopes?.map(({ components, architectures, sources }) => ({
      components,
      architectures,
      sources,
    })),
    ...pool !== undefined && { pool, root },
    ...served.some(({ path }) => withoutCompression(path).endsWith(".complete")) &&
      { isSubset: true },
  };
  return { manifest, root, files, packages: packages.length };
}

/** The state whose packages the far side has. Undefined if it has to get all. */
async function baseOf(
  { suite, since }: SuiteRequest,
  log: SuiteLog | undefined,
  number: number | undefined,
  job: JobOptions,
): Promise<number | undefined> {
  if (since === undefined) return undefined;
  const isBeforeLog = since instanceof Date && log && since < new Date(log.first.date);
  if (!log || number === undefined || isBeforeLog) {
    notice(job, `suite ${suite.name} has no log of that state, so it is exported whole`);
    return undefined;
  }
  const { state } = await log.resolve(since);
  if (state <= number) return state;
  throw new AptboxError(
    "usage",
    `state ${state} of suite ${suite.name} is later than state ${number}`,
  );
}

async function earlierReleases(log: SuiteLog | undefined, number = 0): Promise<string[]> {
  const digests: string[] = [];
  for (let at = number; log && at >= log.first.state && digests.length < RELEASES_NAMED; at--) {
    const entry = await unlessFaulty(log.entry(at));
    if (!entry?.parent) break;
    digests.push(entry.parent);
  }
  return digests;
}

/** The pages of the log that its Release lists, so that the far side can read and check that. */
async function logPages({ storage, layout }: Suite, state: Suite) {
  const log = await unlessFaulty(signedLogOf(state));
  const pages = (log ? pageFiles(log.head, recordPrefix(layout.flat)) : [])
    .map((page) => ({ ...page, source: layout.folder + page.path }));
  const stored = await Promise.all(pages.map(({ source }) => storage.stat(source)));
  return pages.filter((_, at) => stored[at]);
}
