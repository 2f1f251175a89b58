import type { SuiteLog } from "../archive/history/log.ts";
import { releaseOf, stateName } from "../archive/history/state-record.ts";
import { listedIndexes } from "../archive/listing.ts";
import { mapConcurrently } from "../base/concurrency.ts";
import { AptboxError } from "../base/errors.ts";
import { byHashPath, type Release } from "../index/release.ts";
import { fetchAt } from "../remote/fetch-listed.ts";
import { fetchLog, headOf } from "../remote/fetch-log.ts";
import type { Remote } from "../remote/fetch-release.ts";
import { displayUri } from "../remote/sources/repository.ts";
import { recording, type SuiteReport } from "./report.ts";

const STATES_AT_ONCE = 16;

/**
 * Follows a published suite's log from its Release: every page, and the record of each earlier
 * state that is still served. Another tool's copy of the suite may lack the whole log.
 */
export async function checkChain(
  remote: Remote,
  isOwn: boolean,
  report: SuiteReport,
): Promise<void> {
  const head = headOf(remote);
  if (!head) return;
  // The head has had its audit as a listed file, so only its absence is news.
  const file = displayUri(remote.repository, head.path);
  const isReported = report.faults.some((fault) => fault.file?.startsWith(file));
  const faults = isOwn && !isReported ? report.faults : [];
  const log = await recording({ faults }, () => fetchLog(remote));
  if (!log) return;
  for (const row of log.head.pages) await recording(report, () => log.page(row));
  const previous = await recording({ faults: [] }, () => log.previous());
  if (previous) await checkState(remote, log, previous.state, true, report);
  // The others are pruned oldest first, so the search ends at a run of absent ones.
  for (let last = log.latest.state - 1; last >= log.first.state; last -= STATES_AT_ONCE) {
    const count = Math.min(STATES_AT_ONCE, last - log.first.state + 1);
    const states = Array.from({ length: count }, (_, at) => last - at);
    const served = await mapConcurrently(states, STATES_AT_ONCE, (state) => {
      return state === previous?.state
        ? Promise.resolve(true)
        : checkState(remote, log, state, false, report);
    });
    if (!served.includes(true)) return;
  }
}

/** Returns whether its record is served. */
async function checkState(
  remote: Remote,
  log: SuiteLog,
  state: number,
  isPrevious: boolean,
  report: SuiteReport,
): Promise<boolean> {
  const file = log.source.place(stateName(state));
  const found: Pick<SuiteReport, "faults"> = { faults: [] };
  const record = await recording(found, () => log.ended(state));
  // A broken page has been reported once.
  report.faults.push(...found.faults.filter((fault) => fault.file === file));
  if (record && isPrevious) await checkLists(remote, releaseOf(record, file), state, report);
  return record !== undefined || found.faults.length > 0;
}

/** What a rollback would read. A list that has been pruned is no fault. */
async function checkLists(remote: Remote, release: Release, state: number, report: SuiteReport) {
  const { repository, session: { fetcher }, accepted } = remote;
  const forms = listedIndexes(release, repository.flat).flatMap(({ lists, forms }) =>
    lists ? forms : []
  );
  for (const entry of repository.flat ? [] : forms.filter(({ digests }) => digests.sha256)) {
    const isPresent =
      accepted.release?.files.get(entry.path)?.digests.sha256 === entry.digests.sha256;
    if (isPresent) continue;
    const path = byHashPath(entry, "sha256");
    const fetching = () =>
      fetchAt(remote, path, entry, { description: path }, (file) => fetcher.verify(file)).catch(
        (cause) => {
          if (!(cause instanceof AptboxError) || cause.code !== "mismatch") throw cause;
          const reason = `the chain is broken: this is not the ${entry.path} of state ${state}`;
          throw new AptboxError("mismatch", reason, { file: cause.file, cause });
        },
      );
    await recording(report, fetching);
  }
}
