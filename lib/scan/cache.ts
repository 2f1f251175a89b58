import { resolve, sep } from "node:path";
import type { DatabaseSync, StatementSync } from "node:sqlite";
import { sleep } from "../base/concurrency.ts";
import { type JobOptions, warn } from "../base/job.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { crc32 } from "../compress/crc32.ts";
import { cacheLocation, discardDatabase, isDamage, openDatabase } from "./cache-file.ts";
import { type FileState, statFile } from "./local-file.ts";

/** How to open a cache. */
export interface CacheOptions extends JobOptions {
  /** Use what is there and store nothing. */
  readonly readOnly?: boolean;
}

/** A path: text, or bytes if it is not UTF-8. */
type Key = string | Uint8Array;

type Row = [path: Key, kind: string, stamp: string, crc: number, value: Uint8Array];

/** Rows are stored in batches of this size, so a killed run loses no more than one batch. */
const ROWS_PER_COMMIT = 10_000;

/** No program can set a file's ctime, so a file that was replaced never has its old stamp. */
function stampOf({ size, mtimeMs, ctimeMs, ino }: FileState): string {
  return `${size} ${Math.floor(mtimeMs)} ${Math.floor(ctimeMs)} ${ino}`;
}

/**
 * Opens the cache at `path`, or beside it as `path.sqlite` if another program's database, such as
 * apt-ftparchive's, is there. Trouble with a cache is only ever a warning: a damaged one is
 * rebuilt, and one that cannot be used is done without. Close it to store what it has learnt.
 */
export function openScanCache(path: string, options: CacheOptions = {}): ScanCache {
  return new ScanCache(cacheLocation(path), options);
}

/** Facts about files, each kept until its file changes. Several processes may share one. */
export class ScanCache {
  /** Where the cache is stored. */
  readonly path: string;
  readonly #options: CacheOptions;
  readonly #workingFolder = resolve() + sep;
  #database: DatabaseSync | undefined;
  #select: StatementSync | undefined;
  #pending: Row[] = [];
  #writable: boolean;
  #rebuilt = false;

  /** Use {@linkcode openScanCache}. */
  constructor(path: string, options: CacheOptions) {
    this.path = path;
    this.#options = options;
    this.#writable = !options.readOnly;
    this.#open();
  }

  /** The fact of one kind that was stored while the file was in this state. */
  read(file: string, state: FileState, kind: string): Uint8Array | undefined {
    return this.#guarded((database) => {
      this.#select ??= database.prepare(
        "SELECT crc, value FROM facts WHERE path = ? AND kind = ? AND stamp = ?",
      );
      const row = this.#select.get(this.#key(file), kind, stampOf(state));
      // SQLite does not notice damage inside a value.
      return row?.value instanceof Uint8Array && crc32(row.value) === row.crc
        ? row.value
        : undefined;
    });
  }

  /** Notes a fact, to be stored by the next flush. `state` must date from before the reading. */
  write(file: string, state: FileState, kind: string, value: Uint8Array): void {
    if (!this.#writable) return;
    this.#pending.push([this.#key(file), kind, stampOf(state), crc32(value), value]);
    if (this.#pending.length >= ROWS_PER_COMMIT) this.flush();
  }

  /** Runs many reads under one lock. */
  batch<Result>(reads: () => Result): Result {
    const locked = this.#guarded((database) => {
      database.exec("BEGIN");
      return database;
    });
    try {
      return reads();
    } finally {
      if (locked === this.#database) this.#guarded((database) => database.exec("COMMIT"));
    }
  }

  /**
   * Call before reading files. File clocks move in ticks, and a change within the tick of the last
   * one would leave the stamp as it is, so this waits for that tick to end.
   */
  async settle(states: readonly FileState[], signal?: AbortSignal): Promise<void> {
    const now = Date.now();
    let wait = 0;
    for (const { ctimeMs, mtimeMs } of states) {
      // FAT counts in two seconds. Deno gives ctime in whole seconds on any file system.
      const coarseTick = mtimeMs % 2000 === 0 ? 2000 : 1000;
      const tick = (ctimeMs % 1000 === 0 ? coarseTick : 0) + 20;
      wait = Math.max(wait, Math.min(ctimeMs + tick - now, tick));
    }
    if (wait > 0 && this.#writable) await sleep(wait, signal);
  }

  /** Stores the facts noted so far. */
  flush(): void {
    const rows = this.#pending;
    this.#pending = [];
    if (rows.length > 0) this.#change("INSERT OR REPLACE INTO facts VALUES (?, ?, ?, ?, ?)", rows);
  }

  /** Forgets the files that are gone or have changed, and returns how many there were. */
  clean(): number {
    this.flush();
    const known = this.#guarded((db) => db.prepare("SELECT DISTINCT path, stamp FROM facts").all());
    const stale = (known ?? [])
      .map((row) => [row.path as Key, row.stamp as string] as const)
      .filter(([path, stamp]) => currentStamp(path) !== stamp);
    if (stale.length === 0) return 0;
    if (!this.#change("DELETE FROM facts WHERE path = ? AND stamp = ?", stale)) return 0;
    this.#guarded((database) => database.exec("VACUUM"));
    return stale.length;
  }

  /** Stores what is pending and lets go of the file. */
  close(): void {
    this.flush();
    this.#disconnect();
  }

  /** Absolute, so that `clean` works from any folder. Most paths need no costly normalising. */
  #key(file: string): Key {
    const plain = sep === "/" && !/(?:^|\/)\.|\/\//.test(file);
    const absolute = file[0] === "/" ? file : this.#workingFolder + file;
    const path = plain ? absolute : resolve(file);
    return path.isWellFormed() ? path : encodeText(path);
  }

  #change(sql: string, rows: readonly (readonly Row[number][])[]): boolean {
    if (!this.#writable) return false;
    const changed = this.#guarded((database) => {
      database.exec("BEGIN IMMEDIATE");
      const statement = database.prepare(sql);
      for (const row of rows) statement.run(...row);
      database.exec("COMMIT");
      return true;
    });
    return changed ?? false;
  }

  #open(): void {
    try {
      this.#database = openDatabase(this.path, !this.#writable);
    } catch (error) {
      this.#recover(error);
    }
  }

  #guarded<Result>(work: (database: DatabaseSync) => Result): Result | undefined {
    try {
      return this.#database && work(this.#database);
    } catch (error) {
      this.#recover(error);
      return undefined;
    }
  }

  #recover(error: unknown): void {
    this.#disconnect();
    if (isDamage(error) && this.#writable && !this.#rebuilt) {
      this.#rebuilt = true;
      warn(this.#options, `${this.path}: the cache is damaged, and is being rebuilt`);
      try {
        discardDatabase(this.path);
        return this.#open();
      } catch (removal) {
        error = removal;
      }
    }
    this.#writable = false;
    warn(this.#options, `${this.path}: going on without this cache: ${(error as Error).message}`);
  }

  #disconnect(): void {
    this.#database?.close();
    this.#database = undefined;
    this.#select = undefined;
  }
}

function currentStamp(path: Key): string | undefined {
  try {
    return stampOf(statFile(typeof path === "string" ? path : decodeText(path)));
  } catch {
    return undefined;
  }
}
