import {
  inSuite,
  type LoggedPackage,
  NO_CHANGE,
  type PackageChange,
} from "../archive/history/change.ts";
import type { LogEntry } from "../archive/history/log-format.ts";
import { splitState } from "../archive/history/state-name.ts";
import type { PublishedPackage } from "../archive/published-package.ts";
import { AptboxError } from "../base/errors.ts";
import { type JobOptions, notice, warn } from "../base/job.ts";
import { PackagePatterns } from "../solve/package-patterns.ts";
import type { ListOptions } from "./list.ts";
import { withWhere } from "./open-where.ts";
import { packagesAt, type PackageTest, type StateView, type SuiteReader } from "./where.ts";

/** Options for {@linkcode readLog}. Its `suite` is by default the only one, or else stable. */
export interface LogOptions extends ListOptions {
  /** Only the states that added or removed these packages. Each may hold `*`, `?` and `[a-z]`. */
  readonly packages?: readonly string[];
  /** Only this many of the latest states. Default: all. */
  readonly limit?: number;
  /** A first state with more packages gets only their `total`, which spares reading the indexes. */
  readonly mostInFirst?: number;
}

/** One Release of a suite, and how it differs from the one before. */
export interface LoggedState {
  /** Its number, from 1. */
  readonly state: number;
  /** When it came into force: the Date of a published Release, or when a mirror switched to it. */
  readonly date: Date;
  /** The packages that came in; for the first state, all that it had. */
  readonly added: readonly PublishedPackage[];
  /** The packages that went out. */
  readonly removed: readonly PublishedPackage[];
  /** How many packages it had, if `mostInFirst` left them out. */
  readonly total?: number;
  /** Set if only its dates and signature are new. */
  readonly renewed?: boolean;
  /** The earlier state whose packages it lists again, if it is a rollback. */
  readonly rollbackTo?: number;
  /** For an alias: the suite that it stood for. */
  readonly aliasOf?: string;
  /** The snapshots that froze it. Left out if there are none, and for a URL. */
  readonly snapshots?: readonly string[];
}

/**
 * The states of a published or mirrored suite, newest first. The log outlives their files.
 *
 * @example
 * ```ts
 * import { readLog } from "@aptbox/aptbox/history";
 * import { publish } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * for (const { state, added } of await readLog({ repository })) console.log(state, added.length);
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function readLog(options: LogOptions): Promise<LoggedState[]> {
  const { packages = [], limit = Infinity, mostInFirst = Infinity } = options;
  if (!(limit >= 1)) throw new AptboxError("usage", "the limit must be 1 or more");
  const patterns = packages.length > 0 ? new PackagePatterns(packages) : undefined;
  const { suite, state: last } = splitState(options.suite ?? "");
  return await withWhere(options, [suite || undefined], async (where) => {
    const reader = await where.suite(suite || undefined);
    const log = await reader.log();
    if (!log) return withoutLog(reader, last !== undefined, options);
    const root = await reader.root();
    const snapshots = await reader.snapshots(log);
    const isWanted: PackageTest = (id) => !patterns || patterns.match(id) !== undefined;
    const described = (all: readonly LoggedPackage[]) =>
      all.filter(isWanted).map((logged) => inSuite(reader.name, logged, root));
    const start = last === undefined ? log.latest : await log.resolve(last);
    const states: LoggedState[] = [];
    for (let at = start.state; at >= log.first.state && states.length < limit; at--) {
      const entry = await log.entry(at);
      const isCounted = !entry.change && !patterns && entry.total > mostInFirst;
      const change = isCounted
        ? NO_CHANGE
        : entry.change ?? await wholeState({ reader, log, state: at }, isWanted, options);
      const state = { added: described(change.added), removed: described(change.removed) };
      if (patterns && state.added.length + state.removed.length === 0) continue;
      states.push({
        state: at,
        date: new Date(entry.date),
        ...state,
        ...isCounted && { total: entry.total },
        ...remarks(entry, snapshots.get(at)),
      });
    }
    if (patterns && states.length === 0) {
      notice(options, `no state of ${reader.name} had ${packages.join(" or ")}`);
    }
    return states;
  });
}

function withoutLog(reader: SuiteReader, isStateAsked: boolean, job: JobOptions): LoggedState[] {
  const fault = reader.noLog();
  if (isStateAsked || !reader.willHaveLog) throw fault;
  notice(job, `${fault.reason}. ${fault.hint}`);
  return [];
}

/** A first state lists no change. Its packages are the latest ones, with every later change undone. */
async function wholeState(
  { reader, log, state }: Required<StateView>,
  isWanted: PackageTest,
  job: JobOptions,
): Promise<PackageChange> {
  for await (const { change } of log.since(state)) {
    if (change) continue;
    warn(job, `the log no longer tells which packages state ${state} had`);
    return { added: [], removed: [] };
  }
  return { added: await packagesAt({ reader, log, state }, isWanted), removed: [] };
}

function remarks({ isRenewal, rollbackTo, aliasOf }: LogEntry, snapshots?: readonly string[]) {
  return {
    ...isRenewal && { renewed: true },
    ...rollbackTo && { rollbackTo },
    ...aliasOf && { aliasOf: aliasOf.suite },
    ...snapshots && { snapshots },
  };
}
