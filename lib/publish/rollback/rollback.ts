import type { SuiteLog } from "../../archive/history/log.ts";
import {
  type ParsedState,
  parseStateName,
  type StateName,
} from "../../archive/history/state-name.ts";
import { diffOf } from "../../archive/package-diff.ts";
import { releaseDigest } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, notice } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import type { Configuration, SettingValue } from "../../config/configuration.ts";
import { refusePartOfMirror } from "../../repository/enclosing-mirror.ts";
import { isAheadOfLog, requireLog } from "../../repository/history/stored-log.ts";
import { isInStep } from "../../repository/leaving.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { Suite } from "../../repository/suite.ts";
import {
  type Change,
  type ChangeOptions,
  changeRepository,
  existingStorage,
  storageOf,
} from "../change.ts";
import type { RepositoryChange, SuiteChange } from "../result.ts";
import { rollBackMirror } from "./mirrored.ts";
import { draftRollback } from "./published.ts";
import { refuseUnrollable, suitesToRollBack } from "./which-suite.ts";

/** Options for {@linkcode rollback}. */
export interface RollbackOptions extends ChangeOptions {
  /** Default: those that the last run changed, if they are all there are or stable is among them. */
  readonly suite?: string;
  /** Default: `"previous"`. */
  readonly to?: StateName;
  /** First fetch the live repository at this URL, as `publish` does. */
  readonly restoreFrom?: string;
  /** For `restoreFrom`: APT's settings by their full names, applied last. */
  readonly settings?: Readonly<Record<string, SettingValue | readonly string[]>>;
  /** For `restoreFrom`: settings that are loaded already. Default: the host's. */
  readonly config?: Configuration;
}

/** Beyond this many, the packages that machines keep are only counted. */
const MOST_NAMED = 5;

/**
 * Gives a published suite or a resigned mirror a new state, with a later Date, that lists what an
 * earlier one did. If any of that state's files has been pruned, nothing changes.
 *
 * @example
 * ```ts
 * import { rollback } from "@aptbox/aptbox/history";
 * import { publish, removePackages } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * await removePackages({ repository, packages: ["hello-aptbox"], signer: "unsigned" });
 * const { suites } = await rollback({ repository, signer: "unsigned" });
 * console.log(suites[0].added.map(({ name }) => name));
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function rollback(options: RollbackOptions): Promise<RepositoryChange> {
  const { restoreFrom: url } = options;
  const to = parseStateName(options.to ?? "previous");
  await refusePartOfMirror(options.repository);
  const storage = await (url ? storageOf(options) : existingStorage(options));
  if (url) {
    const { restoreRepository } = await import("../restore/restore.ts");
    const wanted = [options.suite ?? "stable"];
    await restoreRepository(storage, { url, wanted, atHand: [], reach: to }, options);
  }
  // A run that lost its lease on S3 may have made its commit, which "previous" would then undo.
  const targets = new Map<string, number>();
  async function suitesIn(repository: StoredRepository): Promise<Suite[]> {
    if (targets.size > 0) return [...targets.keys()].map((name) => repository.meant(name));
    const isBare = options.suite === undefined && to === "previous";
    return isBare ? await suitesToRollBack(repository) : [repository.meant(options.suite)];
  }
  const result = await changeRepository(storage, options, async (change) => {
    const suites = await suitesIn(change.repository);
    suites.forEach(refuseUnrollable);
    if (suites[0].owner === "mirror") return await rollBackResigned(change, suites[0], to, targets);
    const drafts = await change.drafts(suites.map(({ name }) => name));
    for (const [at, draft] of drafts.entries()) {
      const { suite } = draft.layout;
      const log = await requireLog(draft.stored!);
      const state = targets.get(suite) ?? await targetOf(change, suites[at], log, to);
      targets.set(suite, state);
      await draftRollback(change, draft, log, state);
    }
    return await change.commit(drafts);
  });
  const suites = result.suites.map((suite) =>
    targets.has(suite.suite) ? { ...suite, rollbackTo: targets.get(suite.suite) } : suite
  );
  tellOfInstalled(suites.filter(({ rollbackTo }) => rollbackTo), options);
  return { ...result, suites };
}

/** `targets` has the mirror's state if this is a second attempt. */
async function rollBackResigned(
  change: Change,
  mirror: Suite,
  to: ParsedState,
  targets: Map<string, number>,
): Promise<RepositoryChange> {
  const log = await requireLog(mirror);
  const isUnclear = to === "previous" && !targets.has(mirror.name) && isAheadOfLog(mirror, log);
  if (isUnclear) throw unknownPrevious(mirror);
  const state = targets.get(mirror.name) ?? (await log.resolve(to)).state;
  targets.set(mirror.name, state);
  return await rollBackMirror(change, mirror, log, state);
}

function unknownPrevious({ name, storage }: Suite): AptboxError {
  const reason = `a run was cut short, so the log lacks the present state of suite ${name}`;
  const hint = "Give --to with a number from 'aptbox log'.";
  return new AptboxError("conflict", reason, { file: storage.location, hint });
}

/** `log` is that of the suite behind `named`, if that is an alias. */
async function targetOf(
  change: Change,
  named: Suite,
  log: SuiteLog,
  to: ParsedState,
): Promise<number> {
  const { repository } = change;
  const suite = repository.behind(named) ?? named;
  const { rollbackTo } = log.latest;
  // A rollback that was killed between a suite and its aliases is finished, not undone.
  const isUnfinished = repository.aliasesOf(suite.name).some((alias) => !isInStep(alias, suite));
  if (to === "previous" && rollbackTo && isUnfinished) return rollbackTo;
  if (suite === named) return (await log.resolve(to)).state;

  const own = await requireLog(await change.own(named));
  const entry = await (to === "previous" ? own.previous() : own.resolve(to));
  const { suite: former = suite.name, release } = entry?.aliasOf ?? {};
  const file = repository.storage.location;
  if (former !== suite.name) {
    const reason = `in state ${entry!.state}, ${named.name} stood for ${former}`;
    const hint = `To move the alias back, publish with --suite ${former} --alias ${named.name}.`;
    throw new AptboxError("conflict", reason, { file, hint });
  }
  if (to === "previous") return (await log.resolve(to)).state;
  if (release === releaseDigest(suite.release)) return log.latest.state;
  const state = release && await log.stateWith(release);
  if (state) return state;
  const reason = `the log of suite ${suite.name} does not have state ${entry!.state} of its alias`;
  const hint = `Give --suite ${suite.name}, with a state of its own log.`;
  throw new AptboxError("not-found", reason, { file, hint });
}

function tellOfInstalled(suites: readonly SuiteChange[], job: JobOptions): void {
  const added = suites.flatMap((suite) => suite.added);
  const removed = suites.flatMap((suite) => suite.removed);
  const withdrawn = removed.filter(({ type }) => type !== "source");
  const names = [...new Set(withdrawn.map(({ name, version }) => `${name} ${version}`))];
  if (names.length === 0) return;
  const what = names.length > MOST_NAMED
    ? `one of the ${counted(names.length, "version")} that went`
    : names.join(" or ");
  const { changed } = diffOf(added, withdrawn);
  const earlier = [...new Set(changed.map(({ to }) => `${to.name}=${to.version}`))];
  const byHand = earlier.length > 0 && earlier.length <= MOST_NAMED
    ? `, or run 'apt install ${earlier.join(" ")}' on each`
    : "";
  notice(
    job,
    `Machines that installed ${what} keep it: apt never downgrades or removes a package by ` +
      `itself. Publish a fix with a higher version${byHand}`,
  );
}
