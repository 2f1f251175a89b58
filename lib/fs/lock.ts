import { accessSync, closeSync, constants, lstatSync, openSync } from "node:fs";
import { resolve } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { sleep } from "../base/concurrency.ts";
import { AptboxError, blame, systemCode } from "../base/errors.ts";
import { type JobOptions, notice } from "../base/job.ts";

export interface LockOptions extends JobOptions {
  /** Wait for the holder, with a notice, instead of throwing a `locked` error. */
  readonly wait?: boolean;
}

export interface Lock {
  /** May be called more than once. The end of the process releases the lock too. */
  release(): void;
}

const SQLITE_BUSY = 5;
// SQLite locks in steps, so two that start together can both fail. A few tries settle that.
const QUICK_TRIES = 4;

// Keeps the open databases referenced: one that is garbage collected closes and drops its lock.
const held = new Set<DatabaseSync>();

/**
 * Takes an fcntl lock on `path`, made empty if missing, through an exclusive SQLite transaction.
 * It shuts out apt and other holders in this process. Never open the file by other means while
 * holding it: closing any descriptor of a file drops the process's fcntl locks on it.
 */
export async function lockFile(path: string, options: LockOptions = {}): Promise<Lock> {
  const { DatabaseSync } = await import("node:sqlite");
  for (let tries = 1;; tries++) {
    options.signal?.throwIfAborted();
    prepareLockFile(path);
    const database = tryLock(() => new DatabaseSync(resolve(path)), path);
    if (database) {
      held.add(database);
      return {
        release() {
          if (held.delete(database)) database.close();
        },
      };
    }
    if (tries === QUICK_TRIES) reportHolder(path, options);
    await sleep(Math.min(5 * tries, 100) * (0.5 + Math.random()), options.signal);
  }
}

function reportHolder(path: string, options: LockOptions): void {
  if (options.wait) return notice(options, `Waiting for another process to release ${path}`);
  throw new AptboxError("locked", "another process holds this lock", {
    file: path,
    hint: "Wait for it to end. Removing the lock file does not help and may do harm.",
  });
}

/** Creates the file here, since SQLite ignores the umask and does not say why it cannot write. */
function prepareLockFile(path: string): void {
  try {
    const found = lstatSync(path, { throwIfNoEntry: false });
    if (found === undefined) return closeSync(openSync(path, "wx"));
    if (found.isFile()) return accessSync(path, constants.R_OK | constants.W_OK);
    throw new AptboxError("unsafe-path", "the lock is not a plain file", { hint: "Remove it." });
  } catch (error) {
    if (systemCode(error) !== "EEXIST") throw blame(error, path);
  }
}

function tryLock(open: () => DatabaseSync, path: string): DatabaseSync | undefined {
  let database: DatabaseSync | undefined;
  try {
    database = open();
    database.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return database;
  } catch (cause) {
    database?.close();
    const { errcode = 0, message } = cause as Error & { errcode?: number };
    if ((errcode & 0xff) === SQLITE_BUSY || /is locked/.test(message)) return undefined;
    throw new AptboxError("io", `cannot take the lock: ${message}`, {
      file: path,
      hint: "It must be an empty file, on a file system that supports locks.",
      cause,
    });
  }
}
