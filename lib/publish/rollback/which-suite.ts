import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { logOf, noLog } from "../../repository/history/stored-log.ts";
import type { RepositoryOptions } from "../../repository/options.ts";
import { frozenRefusal, StoredRepository } from "../../repository/repository.ts";
import type { Suite } from "../../repository/suite.ts";
import { storageOf } from "../change.ts";

/** With no name, a guess must never take a good release back in place of the bad one. */
export async function suiteToRollBack(
  repository: StoredRepository,
  name: string | undefined,
): Promise<Suite> {
  const meant = repository.meant(name);
  if (name !== undefined) return meant;
  const suite = repository.behind(meant) ?? meant;
  const last = await changedLast(repository);
  if (!last || last === suite) return meant;
  const reason = `the repository has several suites, and ${last.name} changed after ${meant.name}`;
  throw new AptboxError("usage", reason, {
    file: repository.storage.location,
    hint: `Give --suite ${last.name} or --suite ${meant.name}.`,
  });
}

/** Within one second, the order of the records tells which suite was written last. */
async function changedLast(repository: StoredRepository): Promise<Suite | undefined> {
  const order = repository.records.folders();
  const changes: { suite: Suite; time: number; rank: number }[] = [];
  for (const suite of repository.suites) {
    const isChangeable = (suite.owner === "published" && !repository.behind(suite)) ||
      suite.isResigned;
    const log = isChangeable && suite.owner !== "snapshot" && await unlessFaulty(logOf(suite));
    const entry = log && await unlessFaulty(log.lastChange());
    if (!entry) continue;
    changes.push({ suite, time: Date.parse(entry.date), rank: order.indexOf(suite.layout.folder) });
  }
  return changes.sort((a, b) => a.time - b.time || a.rank - b.rank).at(-1)?.suite;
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
