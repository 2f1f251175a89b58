import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import process from "node:process";
import { AptboxError } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";
import { readStart } from "../fs/read-chunks.ts";

/** "aptb", in the header field that SQLite keeps for the program that owns a file. */
const APPLICATION_ID = 0x61707462;
const FORMAT_VERSION = 1;
const HEADER_SIZE = 100;
const BUSY_TIMEOUT_MS = 30_000;
/** Berkeley DB's B-tree and hash formats, at offset 12 in either byte order. */
const BERKELEY_MAGICS = [0x053162, 0x061561];

const SCHEMA = `
  BEGIN IMMEDIATE;
  CREATE TABLE IF NOT EXISTS facts (
    path BLOB NOT NULL, kind TEXT NOT NULL, stamp TEXT NOT NULL,
    crc INTEGER NOT NULL, value BLOB NOT NULL, PRIMARY KEY (path, kind)
  );
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${FORMAT_VERSION};
  COMMIT`;

/** `path`, or a name beside it if another program's database is there. */
export function cacheLocation(path: string): string {
  return isForeignDatabase(readHeader(path)) ? cacheLocation(`${path}.sqlite`) : path;
}

function readHeader(path: string): Uint8Array {
  try {
    return readStart(path, new Uint8Array(HEADER_SIZE));
  } catch {
    // A missing file is made, and opening an unreadable one says what is wrong.
    return new Uint8Array(0);
  }
}

function isSqlite(header: Uint8Array): boolean {
  return decodeText(header.subarray(0, 16)) === "SQLite format 3\0";
}

function isForeignDatabase(header: Uint8Array): boolean {
  if (header.length < HEADER_SIZE) return false;
  const view = new DataView(header.buffer);
  if (isSqlite(header)) return view.getUint32(68) !== APPLICATION_ID;
  return [true, false].some((little) => BERKELEY_MAGICS.includes(view.getUint32(12, little)));
}

/** Opens the cache, making it if need be. Gives nothing if it is read-only and not made yet. */
export function openDatabase(path: string, readOnly: boolean): DatabaseSync | undefined {
  if (readOnly && !existsSync(path)) return undefined;
  if (!readOnly) mkdirSync(dirname(path), { recursive: true });
  const database = new (process.getBuiltinModule("node:sqlite").DatabaseSync)(path, { readOnly });
  try {
    database.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
    const version = Number(database.prepare("PRAGMA user_version").get()?.user_version);
    if (version === FORMAT_VERSION) return database;
    if (version !== 0) {
      throw new AptboxError("unsupported", `a later aptbox wrote it, in format ${version}`);
    }
    if (!readOnly) {
      database.exec(SCHEMA);
      return database;
    }
  } catch (error) {
    database.close();
    throw error;
  }
  database.close();
  return undefined;
}

export function isDamage(error: unknown): boolean {
  return /malformed|not a database|no such (?:table|column)|unsupported file format/
    .test((error as Error).message);
}

/** A file that was never a database may be the user's own, named by mistake, so it is set aside. */
export function discardDatabase(path: string): void {
  if (!isSqlite(readHeader(path))) renameSync(path, `${path}.damaged`);
  for (const file of [`${path}-journal`, path]) rmSync(file, { force: true });
}
