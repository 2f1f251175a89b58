import type { LogEntry } from "../../archive/history/log-format.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { logOf, noLog } from "../../repository/history/stored-log.ts";
import type { RepositoryOptions } from "../../repository/options.ts";
import { frozenRefusal, StoredRepository } from "../../repository/repository.ts";
import type { Suite } from "../../repository/suite.ts";
import { storageOf } from "../change.ts";

interface LastChange {
  readonly suite: Suite;
  readonly entry: LogEntry;
}

/**
 * For a rollback that names no suite: all that the last run changed, if stable was among them or
 * they were every suite. A guess must never take back a good release in place of the bad one.
 */
export async function suitesToRollBack(repository: StoredRepository): Promise<Suite[]> {
  const changes = await lastChanges(repository);
  const last = changes.at(-1);
  const run = last?.entry.run;
  const together = changes.filter((it) => it === last || (run && it.entry.run === run));
  // A suite that the run made has nothing to go back to.
  const suites = together.filter(({ entry }) => entry.change).map(({ suite }) => suite);
  const isEverySuite = run !== undefined && together.length === changes.length;
  if (isEverySuite && suites.length > 0) return suites;
  const meant = repository.meant(undefined);
  const suite = repository.behind(meant) ?? meant;
  if (suites.length > 1 && suites.includes(suite)) return suites;
  if (!last || together.some((it) => it.suite === suite)) return [meant];
  const reason =
    `the repository has several suites, and ${last.suite.name} changed after ${meant.name}`;
  throw new AptboxError("usage", reason, {
    file: repository.storage.location,
    hint: `Give --suite ${last.suite.name} or --suite ${meant.name}.`,
  });
}

/** Oldest first. Within one second, the order of the records tells which suite was written last. */
async function lastChanges(repository: StoredRepository): Promise<LastChange[]> {
  const order = repository.records.folders();
  const changes: LastChange[] = [];
  for (const suite of repository.suites) {
    const isPublished = suite.owner === "published" && !repository.behind(suite);
    const isResigned = suite.owner === "mirror" && suite.isResigned;
    const log = (isPublished || isResigned) && await unlessFaulty(logOf(suite));
    const entry = log && await unlessFaulty(log.lastChange());
    if (entry) changes.push({ suite, entry });
  }
  const timeOf = ({ entry }: LastChange) => Date.parse(entry.date);
  const rankOf = ({ suite }: LastChange) => order.indexOf(suite.layout.folder);
  return changes.sort((a, b) => timeOf(a) - timeOf(b) || rankOf(a) - rankOf(b));
}

/** Throws for a suite that no key could roll back. */
export function refuseUnrollable(suite: Suite): void {
  if (suite.owner === "snapshot") throw frozenRefusal(suite);
  if (suite.owner === "foreign") throw noLog(suite);
  if (suite.owner === "mirror" && !suite.isResigned) throw underUpstreamsSignature(suite);
}

/** The same, for a caller that has no key. */
export async function requireRollable(
  options: RepositoryOptions & { readonly suite?: string },
): Promise<void> {
  const repository = await StoredRepository.open(await storageOf(options));
  refuseUnrollable(repository.meant(options.suite));
}

function underUpstreamsSignature({ name, storage }: Suite): AptboxError {
  const reason =
    `suite ${name} is a mirror under upstream's signature, and apt ignores a Release ` +
    "that is older than the one it has";
  return new AptboxError("unsupported", reason, {
    file: storage.location,
    hint:
      `Freeze the earlier state with 'aptbox snapshot REPO NAME --suite ${name}@previous', and ` +
      "point clients at that.\nA mirror made with --indexes resign can be rolled back.",
  });
}
