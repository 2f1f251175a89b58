import { contextOf } from "../remote/options.ts";
import { type Session, withSession } from "../remote/session.ts";
import { displayUri } from "../remote/sources/repository.ts";
import { mapIndexes } from "../remote/map-indexes.ts";
import { AptboxError } from "../base/errors.ts";
import { counted } from "../base/text.ts";
import { PackageCount } from "../archive/package-count.ts";
import type { Remote } from "../remote/fetch-release.ts";
import {
  badLinesOf,
  inScope,
  isAskedFor,
  type ListedIndex,
  type Scope,
  unknownNames,
} from "../archive/listing.ts";
import {
  indexesOf,
  refuseStates,
  scopeOf,
  type UpstreamOptions,
  uriOf,
} from "../remote/upstream.ts";
import { inTemporaryFolder } from "../storage/work-folder.ts";
import { checkChain } from "./chain.ts";
import { suitesToCheck, type SuiteToCheck } from "./discover.ts";
import { addFault, type SuiteReport } from "./report.ts";
import { IndexAudit } from "./indexes.ts";
import { PoolAudit, Verdicts } from "./pool.ts";
import { checkRelease } from "./release.ts";

/** The files of each wait in memory until they are checked: 20 MB for one of Debian's. */
const LARGE_INDEXES_AT_ONCE = 2;

/** What {@linkcode checkRepository} takes. */
export interface CheckOptions extends UpstreamOptions {
  /** The repository's root, or a local folder. Without `suites`, all in a folder are checked. */
  readonly uri: string;
  /** Whether to read every package's files as well as the indexes. Default: true. */
  readonly pool?: boolean;
}

/** What an audit found. */
export interface CheckResult {
  /** Whether no suite has a fault. */
  readonly ok: boolean;
  /** The findings for each suite. */
  readonly suites: SuiteReport[];
}

/**
 * Audits any repository: signatures, dates, index hashes, every package's files, the log's chain, and what APT would
 * warn of. Faults are listed in the result. It throws only if the audit cannot be made.
 *
 * @example
 * ```ts
 * import { checkRepository } from "@aptbox/aptbox/mirror";
 * import type { Keyring } from "@aptbox/aptbox/pgp";
 *
 * async function faultsOf(uri: string, keyring: Keyring): Promise<string[]> {
 *   const { suites } = await checkRepository({ uri, keyring, suites: ["stable"], pool: false });
 *   return suites.flatMap(({ faults }) => faults.map(({ message }) => message));
 * }
 * ```
 */
export async function checkRepository(options: CheckOptions): Promise<CheckResult> {
  const { jobs, bytesPerSecond, components, architectures } = options;
  const uri = uriOf(options.uri);
  refuseStates(options.suites);
  const asked = scopeOf(options, architectures === undefined);
  return await withSession({ ...contextOf(options), jobs, bytesPerSecond }, async (session) => {
    const isNarrowed = components !== undefined || architectures !== undefined;
    const suites: SuiteReport[] = [];
    const verdicts = new Verdicts();
    for (const found of await suitesToCheck(session, uri, options.suites)) {
      const { name: suite } = found;
      const scopes = isNarrowed ? [asked] : found.scopes ?? [asked];
      const counts = { indexes: 0, packages: 0, files: 0 };
      const report: SuiteReport = { suite, signedBy: [], ...counts, faults: [], notes: [] };
      await checkSuite(session, found, scopes, options, verdicts, report);
      report.faults.sort((a, b) => a.message < b.message ? -1 : 1);
      report.notes.sort();
      suites.push(report);
    }
    return { ok: suites.every(({ faults }) => faults.length === 0), suites };
  });
}

async function checkSuite(
  session: Session,
  suite: SuiteToCheck,
  scopes: readonly Scope[],
  options: CheckOptions,
  verdicts: Verdicts,
  report: SuiteReport,
): Promise<void> {
  const remote = await checkRelease(session, suite, options, report);
  if (!remote) return;
  const all = indexesOf(remote, scopes);
  checkListing(remote, all, scopes, report);
  const indexes = all.filter((index) => inScope(scopes, index));
  if (indexes.length < all.length && !options.components && !options.architectures) {
    report.notes.push("Only the components and architectures that this mirror holds were checked");
  }
  const count = new PackageCount(indexes);
  const pool = new PoolAudit({ ...remote, session }, suite, verdicts, report);
  const audit = {
    remote,
    report,
    scopes,
    indexes,
    published: suite.published,
    pool: options.pool ?? true,
  };
  const isServed = await inTemporaryFolder((work) =>
    mapIndexes(indexes, ({ plain }) => plain?.size, async (index) => {
      const { served, summary } = await new IndexAudit({ ...audit, work }, index).run();
      if (!summary) return served;
      count.merge(summary.count);
      for (const fault of summary.faults) report.faults.push(fault);
      await pool.check(summary.files);
      return served;
    }, LARGE_INDEXES_AT_ONCE)
  );
  pool.finish();
  await checkChain(remote, suite.published !== undefined, report);
  report.packages = count.value;
  const absent = indexes.filter((index, at) => !isServed[at] && !isAskedFor(index));
  if (absent.length > 0) {
    const what = counted(absent.length, "optional index is", "optional indexes are");
    report.notes.push(`${what} listed but not served, such as ${absent[0].path}`);
  }
}

/** What is wrong with the Release's file list, or absent from it. */
function checkListing(
  { repository, accepted: { release } }: Remote,
  indexes: readonly ListedIndex[],
  scopes: readonly Scope[],
  report: SuiteReport,
): void {
  if (!release) return;
  const file = displayUri(repository, "");
  const problems = unknownNames(scopes, [{ release, indexes }]).map(({ reason }) => reason);
  if (!indexes.some(({ lists }) => lists)) problems.push("the Release lists no package index");
  for (const reason of problems) addFault(report, new AptboxError("not-found", reason, { file }));
  for (const { index, fault, isLoss } of badLinesOf(release, repository.flat)) {
    if (index.required && isLoss && inScope(scopes, index)) addFault(report, fault);
    else report.notes.push(fault.message);
  }
}
