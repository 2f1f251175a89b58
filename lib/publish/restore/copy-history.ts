// Brings a live suite's log, and those of its earlier states that are worth keeping. A host such as
// GitHub Pages serves only what the last job uploaded, so what is left behind here is pruned.

import { filesOfLogged } from "../../archive/history/change.ts";
import type { SuiteLog } from "../../archive/history/log.ts";
import { pageFiles, recordPrefix } from "../../archive/history/log-format.ts";
import type { ParsedState } from "../../archive/history/state-name.ts";
import { type EndedState, stateName } from "../../archive/history/state-record.ts";
import { withoutCompression } from "../../archive/listing.ts";
import { isReservedName } from "../../archive/pool-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { currentTime, warn } from "../../base/job.ts";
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

  const needed = await Promise.all(
    ["previous" as const, reach ?? []].flat().map((it) => unlessFaulty(log.resolve(it))),
  );
  const earliest = Math.min(...needed.map((entry) => entry?.state ?? Infinity));
  const deadline = currentTime(options).getTime() -
    Math.max(log.head.history, DEFAULT_GRACE) * 1000;
  const records: NewFile[] = [];
  for (let state = log.latest.state - 1; state >= log.first.state; state--) {
    const record = await log.ended(state).catch((error) => {
      if (!(error instanceof AptboxError) || error.code === "network") throw error;
      warn(options, `state ${state} of suite ${suite.name} is left behind: ${error.message}`);
    });
    const isWanted = record && (record.ended > deadline || state >= earliest);
    const isWhole = isWanted && await copyState(live, suite, log, state, record, writer);
    if (!isWhole) break;
    const file = indexFile(prefix + stateName(state), [record.bytes], ["sha256"]);
    await writer.announce([ledgerRow(file, "retired", new Date(record.ended))]);
    records.push(file);
  }
  return records;
}

/** The later states are here, so this one lacks only what the next one took out. */
async function copyState(
  live: LiveRepository,
  suite: Suite,
  log: SuiteLog,
  number: number,
  record: EndedState,
  writer: Writer,
): Promise<boolean> {
  const { layout } = suite;
  const { change } = await log.entry(number + 1);
  const pool = (change?.removed ?? []).flatMap((logged) => filesOfLogged(logged))
    .filter((file): file is ReleaseEntry =>
      file.size !== undefined && file.digests.sha256 !== undefined
    );
  // A flat suite's record holds its indexes.
  const { files } = suiteFrom(suite, record).release;
  const entries = layout.flat ? [] : [...files.values()].filter(({ digests }) => digests.sha256);
  const copies = entries.map((entry) => ({ ...entry, path: layout.copyOf(entry) }));
  const ended = new Date(record.ended);
  const lacking = new Set(await copyLacking(live, writer, [...pool, ...copies], ended));
  const stored = new Set(
    entries.filter((_, at) => !lacking.has(copies[at])).map(({ path }) => withoutCompression(path)),
  );
  const { isForeign } = await log.entry(number);
  const hasIndexes = isForeign || entries.every(({ path }) => stored.has(withoutCompression(path)));
  return hasIndexes && !pool.some((file) => lacking.has(file));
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
