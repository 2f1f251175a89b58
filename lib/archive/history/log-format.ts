// A log is a head, with the latest entries, and the pages that hold the earlier ones. The head names
// each page by its hash, and each entry names the Release before its own. So a Release that lists
// the head vouches for every earlier one, and a change rewrites only the head.

import { readAll } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import { LIMITS } from "../../base/limits.ts";
import { formatJson, isStrings, parseJson, refuseNewerFormat } from "../../base/own-json.ts";
import { compress } from "../../compress/compress.ts";
import { decompress } from "../../compress/decompress.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { isLoggedPackage, type PackageChange } from "./change.ts";
import { isStateRecord, type StateRecord } from "./state-record.ts";

export interface LogEntry {
  /** From 1, with no gap. */
  readonly state: number;
  /** When it came into force, as ISO 8601. Never before that of the state before it. */
  readonly date: string;
  /** The `releaseDigest` of the state before it. */
  readonly parent?: string;
  /** How many packages it has. */
  readonly total: number;
  /** Left out if the state before it is unknown, or if it is too large to be read again. */
  readonly change?: PackageChange;
  /** It differs from the state before it only in its dates and signature. */
  readonly isRenewal?: boolean;
  /** It changes more, but nothing that a rollback undoes: the keyring package, say. */
  readonly isUpkeep?: boolean;
  /** It changes settings or attachments that a rollback undoes. */
  readonly isReconfigured?: boolean;
  /** The state before it was taken on the user's word, so no signature vouches for earlier ones. */
  readonly isAdopted?: boolean;
  /** It is another tool's or a mirror's Release, as it was when it was adopted. */
  readonly isForeign?: boolean;
  readonly rollbackTo?: number;
  /** The same in the log of each suite that one run was asked to change, if there were several. */
  readonly run?: string;
  /** For an alias: the suite that it stood for, and the `releaseDigest` that that suite had. */
  readonly aliasOf?: { readonly suite: string; readonly release: string };
}

export interface PageRow {
  /** The state and date of its first entry. */
  readonly state: number;
  readonly date: string;
  readonly size: number;
  readonly sha256: string;
}

export interface LogHead {
  /** Seconds for which a state's files stay after its end. */
  readonly history: number;
  readonly pages: readonly PageRow[];
  /** Oldest first, and never empty. */
  readonly entries: readonly LogEntry[];
  /** A mirror's latest state, which no Release of its own could name. */
  readonly latest?: StateRecord;
}

/** A file of a suite's history, by its name among those. */
export interface HistoryFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

export const HEAD_NAME = "log.json";
/** A published suite's pages and its records of ended states, which no Release lists. */
export const HISTORY_FILE = /(?:^|\/)aptbox[/-](?:log-[0-9a-f]{64}\.json\.gz|state-\d+\.json)$/;

const FORMAT = 1;
/** About a hundred changes of one package each. */
const FULL_HEAD_BYTES = 32 * 1024;

/** What precedes the name of each of aptbox's files in a published suite's folder. */
export function recordPrefix(flat: boolean): string {
  return flat ? "aptbox-" : "aptbox/";
}

export function pageName({ sha256 }: PageRow): string {
  return `log-${sha256}.json.gz`;
}

/** `prefix` is what precedes each name in its path. */
export function pageFiles({ pages }: LogHead, prefix: string): ReleaseEntry[] {
  return pages.map((row) => {
    return { path: prefix + pageName(row), size: row.size, digests: { sha256: row.sha256 } };
  });
}

export function formatHead(head: LogHead): Uint8Array {
  return formatJson({ format: FORMAT, ...head });
}

/** Moves the entries of a full head to a new page, to make room for the next. */
export async function turnPage(head: LogHead): Promise<{ head: LogHead; page?: HistoryFile }> {
  const { entries } = head;
  const text = formatJson({ format: FORMAT, entries });
  if (text.length < FULL_HEAD_BYTES) return { head };
  const bytes = await readAll(compress("gzip", text));
  const [{ state, date }] = entries;
  const row = { state, date, size: bytes.length, sha256: hashHex("sha256", bytes) };
  const page = { name: pageName(row), bytes };
  return { head: { ...head, pages: [...head.pages, row], entries: [] }, page };
}

export function parseHead(bytes: Uint8Array, file: string): LogHead {
  const { entries, history, pages, latest } = parseEntries(bytes, file);
  const isSound = typeof history === "number" && Array.isArray(pages) && pages.every(isPageRow) &&
    (latest === undefined || isStateRecord(latest));
  if (!isSound) throw damaged(file);
  return { history, pages, entries, latest };
}

/** `next` is the state that follows the page's last. */
export async function parsePage(
  bytes: Uint8Array,
  row: PageRow,
  next: number,
  file: string,
): Promise<readonly LogEntry[]> {
  const text = await readAll(decompress("gzip", bytes, { file, limit: LIMITS.logFile }));
  const { entries } = parseEntries(text, file);
  if (entries[0].state !== row.state || entries.at(-1)!.state !== next - 1) throw damaged(file);
  return entries;
}

function parseEntries(
  bytes: Uint8Array,
  file: string,
): Record<string, unknown> & { entries: LogEntry[] } {
  const { format, entries, ...others } = parseJson(bytes, file);
  refuseNewerFormat(format, FORMAT, file);
  const isSound = format === FORMAT && Array.isArray(entries) && entries.length > 0 &&
    entries.every((entry, at) => isEntry(entry) && entry.state === entries[0].state + at);
  if (!isSound) throw damaged(file);
  return { ...others, entries };
}

function isEntry(entry: Partial<LogEntry> | null): boolean {
  if (!entry || !isDated(entry)) return false;
  const { total, change, parent = "", rollbackTo = 0, aliasOf = { suite: "", release: "" } } =
    entry;
  const isList = (packages: unknown) => Array.isArray(packages) && packages.every(isLoggedPackage);
  return [total, rollbackTo].every(Number.isInteger) &&
    isStrings([parent, entry.run ?? "", aliasOf?.suite, aliasOf?.release]) &&
    (change === undefined || (isList(change?.added) && isList(change.removed)));
}

function isPageRow(row: Partial<PageRow> | null): boolean {
  return row !== null && isDated(row) && Number.isInteger(row.size) &&
    typeof row.sha256 === "string" && /^[0-9a-f]{64}$/.test(row.sha256);
}

function isDated({ state, date }: Partial<PageRow>): boolean {
  return Number.isSafeInteger(state) && state! > 0 && typeof date === "string" &&
    !Number.isNaN(Date.parse(date));
}

function damaged(file: string): AptboxError {
  return new AptboxError("corrupt", "this part of the log is damaged", { file });
}
