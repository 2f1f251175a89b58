// A valid log, and every question that can be put to one, for the targets of its head and pages.
import { filesOfLogged, undo } from "../../lib/archive/history/change.ts";
import {
  formatHead,
  type LogEntry,
  type LogHead,
  pageFiles,
  pageName,
  turnPage,
} from "../../lib/archive/history/log-format.ts";
import { SuiteLog } from "../../lib/archive/history/log.ts";
import { formatState, releaseOf, stateName } from "../../lib/archive/history/state-record.ts";
import { releaseDigest } from "../../lib/archive/release-files.ts";
import { readAll } from "../../lib/base/bytes.ts";
import { AptboxError } from "../../lib/base/errors.ts";
import { hashHex } from "../../lib/base/hash.ts";
import { compress } from "../../lib/compress/compress.ts";
import { RECORD, useHolding } from "./history-samples.ts";

const DIGEST = releaseDigest(releaseOf(RECORD, "Release"));
const FILE = { filename: "pool/a_1.dsc", size: 3, sha256: "a".repeat(64) };
const PACKAGE = {
  component: "main",
  name: "a",
  version: "1",
  architecture: "source",
  type: "source",
  ...FILE,
  otherFiles: [FILE],
} as const;

function entry(state: number, others: Partial<LogEntry>): LogEntry {
  return { state, date: `2026-03-0${state}T12:00:00Z`, parent: DIGEST, total: 1, ...others };
}

export const PAGE_ENTRIES = [
  entry(1, { parent: undefined, isAdopted: true }),
  entry(2, { change: { added: [PACKAGE], removed: [{ ...PACKAGE, version: "0" }] } }),
];

/** A head whose one page has this text, and the page as it is stored. */
export async function headOver(text: Uint8Array): Promise<{ head: LogHead; page: Uint8Array }> {
  const page = await readAll(compress("gzip", text));
  const [{ state, date }] = PAGE_ENTRIES;
  const pages = [{ state, date, size: page.length, sha256: hashHex("sha256", page) }];
  const change = { added: [{ ...PACKAGE, version: "2" }], removed: [PACKAGE] };
  const entries = [
    entry(3, { change, rollbackTo: 1, aliasOf: { suite: "trixie", release: "ab" } }),
    entry(4, { change: { added: [], removed: [] }, isRenewal: true }),
  ];
  return { head: { history: 60, pages, entries, latest: RECORD }, page };
}

/** A refusal of one question does not spare the log the others. */
export async function questionLog(head: LogHead, page: Uint8Array): Promise<void> {
  const files = new Map([[stateName(1), formatState({ ...RECORD, ended: 5 })]]);
  for (const row of head.pages) files.set(pageName(row), page);
  const read = (name: string) => Promise.resolve(files.get(name));
  const log = new SuiteLog(head, { suite: "stable", read, place: (name) => name });
  const questions = [
    () => Array.fromAsync(log.since()),
    () => log.resolve(2),
    () => log.resolve("previous"),
    () => log.resolve(new Date("2026-03-02T13:00:00Z")),
    () => log.resolve(new Date(0)),
    () => log.stateWith("0"),
    () => log.ended(1),
    () => log.changeBetween(log.latest.state, log.latest.state - 2),
    async () => undo([], await log.changeBetween(1)).map((logged) => filesOfLogged(logged)),
    async () => formatHead((await turnPage(head)).head),
    () => pageFiles(head, ""),
    () => head.latest && releaseOf(head.latest, "Release"),
    () => useHolding(head.latest?.holding),
  ];
  for (const question of questions) {
    try {
      await question();
    } catch (error) {
      if (!(error instanceof AptboxError)) throw error;
    }
  }
}
