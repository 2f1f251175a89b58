// What a suite's history needs, for the collector to spare.

import { filesOfLogged } from "../../archive/history/change.ts";
import { heldFiles } from "../../archive/history/holding.ts";
import { HEAD_NAME, pageFiles } from "../../archive/history/log-format.ts";
import { stateName } from "../../archive/history/state-record.ts";
import { digestOf } from "../../archive/pool-files.ts";
import { unlessFaulty } from "../../base/errors.ts";
import { HIDDEN_COPIES } from "../layout.ts";
import type { Suite } from "../suite.ts";
import { suiteFrom } from "./states.ts";
import { historyPrefix, isAheadOfLog, logOf } from "./stored-log.ts";

export interface KeptFiles {
  /** The log, which stays as long as the suite. */
  readonly log: readonly string[];
  /** What the states use that ended less than the suite's `history` ago. */
  readonly states: readonly string[];
}

/** It reads no index: the log says which packages an earlier state had that the present one lacks. */
export async function keptFiles(suite: Suite, now: number): Promise<KeptFiles> {
  // Another tool's copy of a published suite may lack the log, and none of its files is ours.
  const isOurs = suite.owner === "mirror" || (suite.owner === "published" && suite.isRecorded);
  const mayHaveLog = suite.owner === "mirror" || suite.readableRelease !== undefined;
  if (!mayHaveLog) return { log: [], states: [] };
  const log = await (isOurs ? logOf(suite) : unlessFaulty(logOf(suite)));
  if (!log) return { log: [], states: [] };
  const prefix = historyPrefix(suite);
  const states: string[][] = [];
  // The run after a killed one compares with this state.
  if (isAheadOfLog(suite, log)) states.push(await indexesOf(suiteFrom(suite, log.head.latest!)));
  const deadline = now - log.head.history * 1000;
  const later = log.head.history > 0 ? log.since(log.first.state) : [];
  for await (const { state, date, change } of later) {
    const record = await unlessFaulty(log.ended(state - 1));
    if ((record?.ended ?? Date.parse(date)) <= deadline) break;
    const removed = change?.removed.flatMap((logged) => filesOfLogged(logged)) ?? [];
    states.push(suite.layout.roots.flatMap((root) => removed.map(({ path }) => root + path)));
    states.push([prefix + stateName(state - 1)]);
    if (record) states.push(await indexesOf(suiteFrom(suite, record)));
  }
  const pages = pageFiles(log.head, prefix).map(({ path }) => path);
  return { log: [prefix + HEAD_NAME, ...pages], states: states.flat() };
}

async function indexesOf(state: Suite): Promise<string[]> {
  const { holding } = state.facts;
  const listed = await unlessFaulty(state.indexFiles()) ?? [];
  const held = (holding ? heldFiles(holding) : [])
    .flatMap((
      { path, digests },
    ) => [state.layout.folder + path, HIDDEN_COPIES + digestOf(digests)]);
  return [...listed.map(({ path }) => path), ...held];
}
