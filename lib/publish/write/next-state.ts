// Makes a suite's next Release a state in its log, and keeps the Release that this ends.

import { Buffer } from "node:buffer";
import { NO_CHANGE, type PackageChange } from "../../archive/history/change.ts";
import { SuiteLog } from "../../archive/history/log.ts";
import {
  formatHead,
  type HistoryFile,
  type LogEntry,
  type LogHead,
  recordPrefix,
} from "../../archive/history/log-format.ts";
import { EMPTY_HEAD, withEntry } from "../../archive/history/next-head.ts";
import { formatState, stateName } from "../../archive/history/state-record.ts";
import { listedIndexes } from "../../archive/listing.ts";
import { releaseDigest, type ReleaseFiles, releaseTexts } from "../../archive/release-files.ts";
import { concatBytes } from "../../base/bytes.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { currentTime, warn } from "../../base/job.ts";
import { decodeText } from "../../base/text.ts";
import { indexFile, RELEASE_HASHES } from "../../index/index-files.ts";
import { allReleaseFiles } from "../../repository/history/present-record.ts";
import { signedLogOf, storedHistory } from "../../repository/history/stored-log.ts";
import { type LedgerRow, ledgerRow } from "../../repository/ledger.ts";
import type { TrustedSuite } from "../../repository/trust.ts";
import type { Writer } from "../../repository/writer.ts";
import { mayStay, type SigningOptions, signNext, type SuiteToSign } from "./next-release.ts";
import type { SuiteFiles } from "./suite-files.ts";

/** What the log is to say of the next state. */
export interface StateFacts extends Pick<LogEntry, "total" | "rollbackTo" | "aliasOf"> {
  /** Called only for a suite that has a Release, as a first state lists no change. */
  readonly change: () => PackageChange | Promise<PackageChange>;
  readonly history: number;
}

export interface NextState {
  /** Undefined if the stored Release says the same, and is well signed. */
  readonly release: ReleaseFiles | undefined;
  /** Undefined for a suite that is unchanged since before it had a log. */
  readonly log: SuiteLog | undefined;
  /** Set if the Release is a change, and has a state before it. */
  readonly previousState?: number;
  readonly notes: readonly LedgerRow[];
}

/** Adds the log to `files`, and signs the text that `textAt` makes of those. */
export async function nextState(
  writer: Writer,
  suite: SuiteToSign & { readonly files: SuiteFiles },
  textAt: (date: Date) => Uint8Array,
  facts: StateFacts,
  options: SigningOptions,
): Promise<NextState> {
  const { layout, stored, files } = suite;
  const before = stored?.readableRelease;
  const earlier = stored && await inheritedHead(stored, options);
  if (earlier?.isWhole) await files.keep(layout.logFile);
  const saysTheSame = (date: Date | undefined): boolean =>
    stored?.owner === "published" && date !== undefined &&
    decodeText(textAt(date)) === before?.stanza.text;
  const isRenewal = saysTheSame(before?.date);
  const prefix = recordPrefix(layout.flat);
  const source = storedHistory(writer.repository.storage, layout.suite, layout.folder + prefix);
  const unchanged = { log: earlier && new SuiteLog(earlier.head, source), notes: [] };
  // An alias has its suite's history, and no settings of its own to show a new one.
  const isLogCurrent = (earlier?.head.history ?? 0) === facts.history;
  const isSettled = isRenewal && isLogCurrent && await mayStay(stored!, options);
  if (isSettled) return { ...unchanged, release: undefined };

  const now = currentTime(options);
  const isRollback = facts.rollbackTo !== undefined;
  const wanted = options.date ?? now;
  const date =
    await (isRollback ? writer.laterDateFor(layout, wanted) : writer.dateFor(layout, wanted));
  // The same text under a new signature is the same state, unless the log has to note an adoption.
  const isAdopted = before !== undefined && stored?.warrant === "adopted";
  if (saysTheSame(date) && isLogCurrent && !isAdopted) {
    return { ...unchanged, release: await signNext(suite, textAt(date), options) };
  }

  const { change: changed, history, ...others } = facts;
  const change = !before ? undefined : isRenewal ? NO_CHANGE : await changed();
  if (before && !earlier) await files.preserveReplaced();
  const { head, page } = await withEntry(
    earlier?.head ?? await firstHead(stored, facts, change, date),
    {
      date,
      parent: before && releaseDigest(before),
      ...others,
      change,
      isRenewal: isRenewal || undefined,
      isAdopted: isAdopted || undefined,
    },
  );
  const state = head.entries.at(-1)!.state;
  const asFile = ({ name, bytes }: HistoryFile) =>
    indexFile(prefix + name, [bytes], RELEASE_HASHES);
  const ended = before ? [asFile(await endedState(stored, state - 1, now))] : [];
  for (const file of [...page ? [asFile(page)] : [], ...ended]) files.addUnlisted(file);
  await files.put(indexFile(layout.logFile, [formatHead({ ...head, history })], RELEASE_HASHES));
  const notes = ended.map((it) =>
    ledgerRow({ ...it, path: layout.folder + it.path }, "retired", now)
  );
  const read = (name: string) =>
    name === page?.name ? Promise.resolve(page.bytes) : source.read(name);
  const previousState = before && !isRenewal ? state - 1 : undefined;
  const log = new SuiteLog(head, { ...source, read });
  return { release: await signNext(suite, textAt(date), options), log, previousState, notes };
}

/** The log to go on with. `--adopt` gives up the part of it that is lost. */
async function inheritedHead(
  stored: TrustedSuite,
  options: SigningOptions,
): Promise<{ head: LogHead; isWhole: boolean } | undefined> {
  // The log that a mirror's Release lists is upstream's.
  if (stored.owner !== "published" || stored.isBare) return undefined;
  const log = await signedLogOf(stored).catch((error) => {
    const isDamage = error instanceof AptboxError && ["mismatch", "corrupt"].includes(error.code);
    if (!isDamage || !options.adopt) throw error;
    warn(options, `suite ${stored.name} has lost its log, and starts a new one`);
  });
  if (!log) return undefined;
  const pages = options.adopt ? await soundPages(log) : log.head.pages;
  const isWhole = pages.length === log.head.pages.length;
  const [first] = [...pages, ...log.head.entries];
  if (!isWhole) warn(options, `suite ${stored.name} has lost its log before state ${first.state}`);
  return { head: { ...log.head, pages }, isWhole };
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
  stored: TrustedSuite | undefined,
  { total }: StateFacts,
  change: PackageChange | undefined,
  date: Date,
): Promise<LogHead> {
  if (!stored || !change) return EMPTY_HEAD;
  const { head } = await withEntry(EMPTY_HEAD, {
    date: stored.release.date ?? date,
    total: total - change.added.length + change.removed.length,
    isForeign: stored.owner !== "published" || undefined,
  });
  return head;
}

async function endedState(stored: TrustedSuite, state: number, now: Date): Promise<HistoryFile> {
  const release = releaseTexts(await allReleaseFiles(stored));
  const embedded = stored.layout.flat ? await filesToEmbed(stored) : undefined;
  return {
    name: stateName(state),
    bytes: formatState({ ended: now.getTime(), release, embedded }),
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
