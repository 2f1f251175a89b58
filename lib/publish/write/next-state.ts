// Makes a suite's next Release a state in its log, and keeps the Release that this ends.

import { Buffer } from "node:buffer";
import { NO_CHANGE, type PackageChange } from "../../archive/history/change.ts";
import { SuiteLog } from "../../archive/history/log.ts";
import {
  formatHead,
  HISTORY_FILE,
  type HistoryFile,
  type LogEntry,
  type LogHead,
  recordPrefix,
} from "../../archive/history/log-format.ts";
import { EMPTY_HEAD, withEntry } from "../../archive/history/next-head.ts";
import { formatState, stateName } from "../../archive/history/state-record.ts";
import { listedIndexes } from "../../archive/listing.ts";
import { releaseDigest, type ReleaseFiles, releaseTexts } from "../../archive/release-files.ts";
import { folderOf } from "../../base/archive-path.ts";
import { concatBytes } from "../../base/bytes.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { currentTime, warn } from "../../base/job.ts";
import { decodeText } from "../../base/text.ts";
import { indexFile, RELEASE_HASHES } from "../../index/index-files.ts";
import { allReleaseFiles, recordedHolding } from "../../repository/history/present-record.ts";
import { signedLogOf, storedHistory } from "../../repository/history/stored-log.ts";
import { type LedgerRow, ledgerRow } from "../../repository/ledger.ts";
import type { TrustedSuite } from "../../repository/trust.ts";
import type { Writer } from "../../repository/writer.ts";
import { mayStay, type SigningOptions, signNext, type SuiteToSign } from "./next-release.ts";
import type { SuiteFiles } from "./suite-files.ts";

/** What the log is to say of the next state. */
export interface StateFacts
  extends
    Pick<LogEntry, "total" | "rollbackTo" | "aliasOf" | "isUpkeep" | "isReconfigured" | "run"> {
  /** Called only for a suite that has a Release, as a first state lists no change. */
  readonly change: () => PackageChange | Promise<PackageChange>;
  readonly history: number;
}

export interface NextState {
  /** Undefined if the stored Release says the same, and is well signed. */
  readonly release: ReleaseFiles | undefined;
  /** Undefined for a suite that is unchanged since before it had a log. */
  readonly log: SuiteLog | undefined;
  /** Set if the Release is a change that a rollback would undo. */
  readonly previousState?: number;
  readonly notes: readonly LedgerRow[];
}

interface LoggedSuite extends SuiteToSign {
  /** What its next Release lists. */
  readonly files: SuiteFiles;
}

/** Adds the log to the suite's files, and signs the text that `textAt` makes of those. */
export async function nextState(
  writer: Writer,
  suite: LoggedSuite,
  textAt: (date: Date) => Uint8Array,
  facts: StateFacts,
  options: SigningOptions,
): Promise<NextState> {
  const { layout, stored, files } = suite;
  const before = stored?.readableRelease;
  const prefix = layout.folder + recordPrefix(layout.flat);
  const source = storedHistory(writer.repository.storage, layout.suite, prefix);
  const earlier = stored && await inheritedHead(stored, options);
  if (earlier?.isWhole) await files.keep(layout.logFile);
  const saysTheSame = (date: Date | undefined): boolean =>
    stored?.owner === "published" && date !== undefined &&
    decodeText(textAt(date)) === before?.stanza.text;
  const isRenewal = saysTheSame(before?.date);
  const isAdopted = before !== undefined && stored?.warrant === "adopted";
  // An alias has its suite's history, and no settings of its own to show a new one.
  const mayKeepLog = !isAdopted && (earlier?.head.history ?? 0) === facts.history;
  const unchanged = { log: earlier && new SuiteLog(earlier.head, source), notes: [] };
  const isSettled = isRenewal && mayKeepLog && await mayStay(stored!, options);
  if (isSettled) return { ...unchanged, release: undefined };

  const now = currentTime(options);
  const wanted = options.date ?? now;
  const date = facts.rollbackTo === undefined
    ? writer.dateFor(layout, wanted)
    : await writer.laterDateFor(layout, wanted);
  // The same text under a new signature is the same state.
  if (mayKeepLog && saysTheSame(date)) {
    return { ...unchanged, release: await signNext(suite, textAt(date), options) };
  }

  const change = before && (isRenewal ? NO_CHANGE : await facts.change());
  const start = earlier?.head ?? await firstHead(suite, facts, change, date);
  const { head, page } = await withEntry({ ...start, history: facts.history }, {
    date,
    parent: before && releaseDigest(before),
    total: facts.total,
    change,
    isRenewal: isRenewal || undefined,
    isUpkeep: (!isRenewal && facts.isUpkeep) || undefined,
    isReconfigured: facts.isReconfigured || undefined,
    isAdopted: isAdopted || undefined,
    rollbackTo: facts.rollbackTo,
    run: isRenewal || facts.isUpkeep ? undefined : facts.run,
    aliasOf: facts.aliasOf,
  });
  const notes = await addLogFiles(suite, head, page, now);
  const read = (name: string) =>
    name === page?.name ? Promise.resolve(page.bytes) : source.read(name);
  const log = new SuiteLog(head, { ...source, read });
  const previousState = before && !isRenewal && !facts.isUpkeep ? log.latest.state - 1 : undefined;
  return { release: await signNext(suite, textAt(date), options), log, previousState, notes };
}

/** Returns the note that starts the grace period of the state that ends. */
async function addLogFiles(
  { layout, stored, files }: LoggedSuite,
  head: LogHead,
  page: HistoryFile | undefined,
  now: Date,
): Promise<LedgerRow[]> {
  const asFile = ({ name, bytes }: HistoryFile) =>
    indexFile(recordPrefix(layout.flat) + name, [bytes], RELEASE_HASHES);
  await files.put(indexFile(layout.logFile, [formatHead(head)], RELEASE_HASHES));
  if (page) files.addUnlisted(asFile(page));
  if (!stored?.readableRelease) return [];
  const ended = asFile(await endedState(stored, head.entries.at(-1)!.state - 1, now));
  files.addUnlisted(ended);
  return [ledgerRow({ ...ended, path: layout.folder + ended.path }, "retired", now)];
}

/** The log to go on with. `--adopt` gives up the part of it that is lost. */
async function inheritedHead(
  stored: TrustedSuite,
  options: SigningOptions,
): Promise<{ head: LogHead; isWhole: boolean } | undefined> {
  // The log that a mirror's Release lists is upstream's.
  if (stored.owner !== "published") return undefined;
  if (stored.isBare) return void await warnIfDropped(stored, options);
  const log = await signedLogOf(stored).catch((error) => {
    const isDamage = error instanceof AptboxError && ["mismatch", "corrupt"].includes(error.code);
    if (!isDamage || !options.adopt) throw error;
    warn(options, `suite ${stored.name} has lost its log, and starts a new one`);
  });
  if (!log) return void await warnIfDropped(stored, options);
  const pages = options.adopt ? await soundPages(log) : log.head.pages;
  const isWhole = pages.length === log.head.pages.length;
  const [first] = [...pages, ...log.head.entries];
  if (!isWhole) warn(options, `suite ${stored.name} has lost its log before state ${first.state}`);
  return { head: { ...log.head, pages }, isWhole };
}

/** The Release may be lost, or be one that version 0.1.0 signed. Both leave the log's other files. */
async function warnIfDropped(stored: TrustedSuite, options: SigningOptions): Promise<void> {
  const { storage, layout, readableRelease, name } = stored;
  if (readableRelease?.files.has(layout.logFile) || stored.aliasOf) return;
  for await (
    const { path } of storage.walk(layout.folder + folderOf(layout.logFile), () => false)
  ) {
    if (!HISTORY_FILE.test(path)) continue;
    return warn(
      options,
      `suite ${name} had a log, which no Release lists any more; it starts a new one`,
    );
  }
}

async function soundPages(log: SuiteLog): Promise<LogHead["pages"]> {
  const { pages } = log.head;
  for (let at = pages.length - 1; at >= 0; at--) {
    const entries = await unlessFaulty(log.page(pages[at]));
    if (!entries) return pages.slice(at + 1);
  }
  return pages;
}

/** A suite's log begins with the Release that it had, so that this very change can be undone. */
async function firstHead(
  { stored, files }: LoggedSuite,
  { total }: StateFacts,
  change: PackageChange | undefined,
  date: Date,
): Promise<LogHead> {
  if (!stored || !change) return EMPTY_HEAD;
  await files.preserveReplaced();
  const { head } = await withEntry(EMPTY_HEAD, {
    date: stored.release.date ?? date,
    total: total - change.added.length + change.removed.length,
    isForeign: stored.owner !== "published" || undefined,
  });
  return head;
}

async function endedState(stored: TrustedSuite, state: number, now: Date): Promise<HistoryFile> {
  const release = releaseTexts(await allReleaseFiles(stored));
  const isMirror = stored.owner === "mirror";
  const holding = isMirror ? await unlessFaulty(recordedHolding(stored)) : undefined;
  const embedded = stored.layout.flat ? await filesToEmbed(stored) : undefined;
  return {
    name: stateName(state),
    bytes: formatState({ ended: now.getTime(), release, holding, embedded }),
  };
}

/** The smallest form of each file that a rollback cannot make anew. */
async function filesToEmbed(stored: TrustedSuite): Promise<Record<string, string>> {
  const { layout, release } = stored;
  const embedded: Record<string, string> = {};
  for (const { path, lists, forms } of listedIndexes(release, true)) {
    const isNeeded = lists || path === layout.settingsFile || !layout.supersedes(path);
    for (const form of isNeeded ? forms : []) {
      const chunks = await stored.read(form.path);
      if (!chunks) continue;
      embedded[form.path] = Buffer.from(concatBytes(chunks)).toString("base64");
      if (lists) break;
    }
  }
  return embedded;
}
