// Brings a live suite's log, and those of its earlier states that are worth keeping. A host such as
// GitHub Pages serves only what the last job uploaded, so what is left behind here is pruned.

import { filesOfLogged, type LoggedPackage } from "../../archive/history/change.ts";
import type { SuiteLog } from "../../archive/history/log.ts";
import { pageFiles, recordPrefix } from "../../archive/history/log-format.ts";
import type { ParsedState } from "../../archive/history/state-name.ts";
import { type EndedState, formatState, stateName } from "../../archive/history/state-record.ts";
import { optionalPaths } from "../../archive/listing.ts";
import { isReservedName, type PoolFile } from "../../archive/pool-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../../base/job.ts";
import { indexFile } from "../../index/index-files.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { DEFAULT_GRACE } from "../../repository/collector.ts";
import { suiteFrom } from "../../repository/history/states.ts";
import { ledgerRow } from "../../repository/ledger.ts";
import { presenceOf } from "../../repository/stored-files.ts";
import type { Suite } from "../../repository/suite.ts";
import type { NewFile, Writer } from "../../repository/writer.ts";
import type { LiveRepository } from "./live-repository.ts";

/** Returns the records of the states, to be stored with the suite. `reach` is a state that is needed. */
export async function copyHistory(
  live: LiveRepository,
  suite: Suite,
  log: SuiteLog,
  writer: Writer,
  reach: ParsedState | undefined,
): Promise<NewFile[]> {
  const { options } = writer;
  const prefix = suite.layout.folder + recordPrefix(suite.layout.flat);
  const pages = pageFiles(log.head, prefix);
  const [lostPage] = await copyLacking(live, writer, pages);
  if (lostPage) warn(options, `${live.place(lostPage.path)} is lost, so the log's chain is broken`);

  const now = currentTime(options).getTime();
  const records = new Map<number, NewFile>();
  /** `next` is a later state that is here already. Returns whether the state has come. */
  async function bring(state: number, next: number, deadline = -Infinity): Promise<boolean> {
    const record = await recordOf(log, state, options);
    if (!record || record.ended <= deadline) return false;
    const kept = { ...record, ended: Math.min(record.ended, now) };
    const { removed } = await log.changeBetween(state, next);
    const lost = await copyState(live, suite, kept, removed, writer);
    const { isForeign } = await log.entry(state);
    if (lost && !isForeign) {
      warn(
        options,
        `state ${state} of suite ${suite.name} is left behind: ${live.place(lost)} is gone`,
      );
      return false;
    }
    const file = indexFile(prefix + stateName(state), [formatState(kept)], ["sha256"]);
    await writer.announce([ledgerRow(file, "retired", new Date(kept.ended))]);
    records.set(state, file);
    return true;
  }
  const deadline = now - Math.max(log.head.history, DEFAULT_GRACE) * 1000;
  for (let state = log.latest.state - 1; state >= log.first.state; state--) {
    const hasCome = await bring(state, state + 1, deadline);
    // What the log says of the time before an adoption, the host may have written.
    const next = await unlessFaulty(log.entry(state + 1));
    if (!hasCome || next?.isAdopted) break;
  }
  for (const name of ["previous" as const, reach ?? []].flat()) {
    const { state = log.latest.state } = await unlessFaulty(log.resolve(name)) ?? {};
    const isDue = state !== log.latest.state && !records.has(state) && await log.vouchesFor(state);
    if (isDue) await bring(state, log.latest.state);
  }
  return [...records.values()];
}

async function recordOf(
  log: SuiteLog,
  state: number,
  job: JobOptions,
): Promise<EndedState | undefined> {
  try {
    return await log.ended(state);
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code === "network") throw error;
    warn(job, `state ${state} of suite ${log.source.suite} is left behind: ${error.message}`);
  }
}

/** Brings a state's indexes and some of its packages. Returns the path of one that cannot be had. */
async function copyState(
  live: LiveRepository,
  suite: Suite,
  record: EndedState,
  packages: readonly LoggedPackage[],
  writer: Writer,
): Promise<string | undefined> {
  const { layout } = suite;
  const isHashed = (file: PoolFile): file is ReleaseEntry =>
    file.size !== undefined && file.digests.sha256 !== undefined;
  const pool = packages.flatMap((logged) => filesOfLogged(logged)).filter(isHashed);
  // A flat suite's record holds its indexes.
  const { files } = suiteFrom(suite, record).release;
  const entries = layout.flat ? [] : [...files.values()].filter(isHashed);
  const copies = entries.map((entry) => ({ ...entry, path: layout.copyOf(entry) }));
  const lacking = await copyLacking(live, writer, [...pool, ...copies], new Date(record.ended));
  const optional = optionalPaths(entries);
  const isOptional = (file: ReleaseEntry) => optional.has(entries[copies.indexOf(file)]?.path);
  return lacking.find((file) => !isOptional(file))?.path;
}

/** Returns those that the host does not serve as listed, or whose place here has other bytes. */
async function copyLacking(
  live: LiveRepository,
  writer: Writer,
  files: readonly ReleaseEntry[],
  retired?: Date,
): Promise<ReleaseEntry[]> {
  const { storage } = writer.repository;
  const distinct = [...new Map(files.map((file) => [file.path, file])).values()];
  const presences = await mapConcurrently(
    distinct,
    live.width,
    (file) => presenceOf(storage, file),
  );
  const absent = distinct.filter(({ path }, at) =>
    presences[at] === "absent" && !isReservedName(path)
  );
  await writer.vet({ files: absent, lacking: new Map(absent.map((file) => [file, "absent"])) });
  await writer.announce(absent.map((file) => ledgerRow(file, "own", retired)));
  const failed = new Set(
    distinct.filter((_, at) => presences[at] === "other").map(({ path }) => path),
  );
  await mapConcurrently(absent, live.width, async (file) => {
    const fault = await live.copy([file.path], file, (content) => storage.add(file.path, content));
    if (fault) failed.add(file.path);
  });
  return files.filter(({ path }) => failed.has(path));
}
