import type { SuiteLog } from "../../archive/history/log.ts";
import { releaseDigest } from "../../archive/release-files.ts";
import { unlessFaulty } from "../../base/errors.ts";
import type { StoredRepository } from "../repository.ts";
import type { Suite } from "../suite.ts";
import { logOf } from "./stored-log.ts";

/** The number of the state that each of a suite's snapshots froze, as far as its log tells. */
export async function snapshotStates(
  repository: StoredRepository,
  suite: Suite,
): Promise<Map<Suite, number>> {
  const snapshots = repository.snapshotsOf(suite).filter(({ readableRelease }) => readableRelease);
  const states = new Map<Suite, number>();
  const log = snapshots.length > 0 ? await unlessFaulty(logOf(suite)) : undefined;
  if (!log) return states;
  const waiting = Map.groupBy(snapshots, ({ release }) => releaseDigest(release));
  function take(digest = "", state: number): void {
    for (const snapshot of waiting.get(digest) ?? []) states.set(snapshot, state);
    waiting.delete(digest);
  }
  async function search(log: SuiteLog): Promise<void> {
    take(releaseDigest(suite.release), log.latest.state);
    for await (const { state, parent } of log.since()) {
      if (waiting.size === 0) return;
      take(parent, state - 1);
    }
  }
  await unlessFaulty(search(log));
  return states;
}
