// Which files `publish` has put into a repository, and when each stopped being listed. A change
// adds one note and reads none; the collector reads them all. Notes are unsigned, since `prune`
// has no key, and nothing in them reaches an index.

import { compareText } from "../archive/listed-package.ts";
import { digestOf, type PoolFile } from "../archive/pool-files.ts";
import { AptboxError } from "../base/errors.ts";
import { hashHex } from "../base/hash.ts";
import { LIMITS } from "../base/limits.ts";
import { encodeText } from "../base/text.ts";
import { OWN_FOLDER } from "../storage/own-paths.ts";
import type { Storage } from "../storage/storage.ts";
import { parseJson, unknownFormat } from "../base/own-json.ts";
import { placeOf, readStored } from "./stored-files.ts";

/**
 * How aptbox came by a file. "own": it wrote or adopted it. "borrowed": the file was there already,
 * beside another tool's suite. "retired": it has left a suite of ours, which makes it ours unless it
 * is borrowed. "legacy": a note of format 1 names it, as those did any file in `pool/`.
 */
export type Tenure = "own" | "borrowed" | "retired" | "legacy";

export type LedgerRow = readonly [
  path: string,
  /** Empty if unknown. */
  digest: string,
  tenure: Tenure,
  /** When a suite stopped listing it, in milliseconds since 1970. */
  retired?: number,
];

export interface Ledger {
  readonly notes: readonly string[];
  readonly rows: readonly LedgerRow[];
}

const FOLDER = `${OWN_FOLDER}/retired/`;
const FORMAT = 2;
const ROWS_PER_NOTE = 10_000;
const TENURES: readonly unknown[] = ["own", "borrowed", "retired", "legacy"];

export function ledgerRow({ path, digests }: PoolFile, tenure: Tenure, retired?: Date): LedgerRow {
  const digest = digestOf(digests);
  return retired ? [path, digest, tenure, retired.getTime()] : [path, digest, tenure];
}

/** Call before the commit. If that fails, the notes are harmless: a listed file is never deleted. */
export async function addNotes(storage: Storage, rows: readonly LedgerRow[]): Promise<string[]> {
  const sorted = rows.toSorted(([a], [b]) => compareText(a, b));
  const notes: string[] = [];
  for (let at = 0; at < sorted.length; at += ROWS_PER_NOTE) {
    const files = sorted.slice(at, at + ROWS_PER_NOTE);
    const bytes = encodeText(JSON.stringify({ format: FORMAT, files }));
    const path = `${FOLDER}${hashHex("sha256", bytes).slice(0, 32)}.json`;
    await storage.add(path, bytes);
    notes.push(path);
  }
  return notes;
}

/** Puts `rows` in place of the whole ledger. The old notes go only once the new are durable. */
export async function rewriteLedger(
  storage: Storage,
  old: Ledger,
  rows: readonly LedgerRow[],
): Promise<void> {
  const notes = await addNotes(storage, rows);
  await storage.commit([]);
  await storage.delete(old.notes.filter((path) => !notes.includes(path)));
}

export async function readLedger(storage: Storage): Promise<Ledger> {
  const notes: string[] = [];
  const rows: LedgerRow[][] = [];
  for await (const { path, size } of storage.list(FOLDER)) {
    notes.push(path);
    // A power cut can leave a note empty, but only if its commit never happened.
    const bytes = size > 0 && await readStored(storage, path, LIMITS.userFile);
    if (bytes) rows.push(parseNote(bytes, placeOf(storage, path)));
  }
  return { notes, rows: rows.flat() };
}

function parseNote(bytes: Uint8Array, file: string): LedgerRow[] {
  const hint = "Delete this file. The files that only it names are then never deleted.";
  const { format, time, files } = parseJson(bytes, file, hint);
  if (format !== 1 && format !== FORMAT) throw unknownFormat(format, file);
  const rows = format === 1 && Array.isArray(files)
    ? files.map((path) => [path, "", "legacy", time])
    : files;
  if (Array.isArray(rows) && rows.every(isRow)) return rows;
  throw new AptboxError("corrupt", "this note of retired files is damaged", { file, hint });
}

function isRow(row: unknown): row is LedgerRow {
  if (!Array.isArray(row)) return false;
  const [path, digest, tenure, retired = 0] = row;
  return typeof path === "string" && typeof digest === "string" && TENURES.includes(tenure) &&
    Number.isFinite(retired);
}
