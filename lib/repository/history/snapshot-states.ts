import type { SuiteLog } from "../../archive/history/log.ts";
import { releaseOf } from "../../archive/history/state-record.ts";
import { releaseDigest } from "../../archive/release-files.ts";
import { unlessFaulty } from "../../base/errors.ts";
import type { Suite } from "../suite.ts";
import { readSnapshotRecord } from "./snapshot-record.ts";

/** The number of the state that each of some snapshots of `suite` froze, as far as its log tells. */
export async function snapshotStates(
  suite: Suite,
  log: SuiteLog,
  snapshots: readonly Suite[],
): Promise<Map<Suite, number>> {
  const readable = snapshots.filter(({ readableRelease }) => readableRelease);
  const states = new Map<Suite, number>();
  const search = suite.owner === "mirror" ? byRecord : byRelease;
  await unlessFaulty(search(suite, log, readable, states));
  return states;
}

async function byRelease(
  suite: Suite,
  log: SuiteLog,
  snapshots: readonly Suite[],
  states: Map<Suite, number>,
): Promise<void> {
  const waiting = Map.groupBy(snapshots, ({ release }) => releaseDigest(release));
  let digest: string | undefined = releaseDigest(suite.release);
  for (let state = log.latest.state; digest && waiting.size > 0; state--) {
    for (const snapshot of waiting.get(digest) ?? []) states.set(snapshot, state);
    waiting.delete(digest);
    digest = state > log.first.state ? await log.digestOf(state - 1) : undefined;
  }
}

/** The record's number holds only while the log has that Release there: a log may start anew. */
async function byRecord(
  { name }: Suite,
  log: SuiteLog,
  snapshots: readonly Suite[],
  states: Map<Suite, number>,
): Promise<void> {
  const latest = releaseDigest(releaseOf(log.head.latest!, name));
  for (const snapshot of snapshots) {
    const { state = 1 } = await readSnapshotRecord(snapshot.storage, snapshot.layout.folder);
    const digest = state === log.latest.state ? latest : await unlessFaulty(log.digestOf(state));
    if (digest === releaseDigest(snapshot.release)) states.set(snapshot, state);
  }
}
