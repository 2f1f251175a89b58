import { availableParallelism } from "node:os";
import { AptboxError, blame } from "../base/errors.ts";
import type { Digests, HashName } from "../base/hash.ts";
import type { JobOptions } from "../base/job.ts";
import { placedStanza, type Stanza } from "../deb822/stanza.ts";
import type { ScanCache } from "./cache.ts";
import { recallResult, storeResult } from "./cached-results.ts";
import { WorkerPool } from "./worker-pool.ts";
import { type FileState, statFile } from "./local-file.ts";
import type { ScanQuery, ScanResult } from "./read-package.ts";

/** What to find out about each package, and how. */
export interface ScanOptions extends JobOptions {
  /** The digests to compute. */
  readonly hashes: readonly HashName[];
  /** Decode each data archive and list its files. */
  readonly contents?: boolean;
  /** Decode each data archive to find damage, even if its files are not wanted. */
  readonly verify?: boolean;
  /** Check and tidy each control file as for publishing; see `ReadDebOptions`. */
  readonly strict?: boolean;
  /** Spares reading files that have not changed. */
  readonly cache?: ScanCache;
  /** The most threads to use, this one included. Default: one per core, up to 8. */
  readonly threads?: number;
}

/** What an index needs to know of one package file. */
export interface PackageRecord {
  /** The path, as it was given. */
  readonly file: string;
  /** The package's control file. */
  readonly control: Stanza;
  /** The file's size in bytes. */
  readonly size: number;
  /** When the file was last modified, in milliseconds since 1970. */
  readonly mtimeMs: number;
  /** The digests that were asked for, and no others. */
  readonly digests: Digests;
  /** Oddities that did not stop the reading, without the file's name. */
  readonly warnings: readonly string[];
  /** With `contents`: each path that is no folder, without "./" and followed by a newline. */
  readonly fileList?: Uint8Array;
  /** Whether the record came from the cache. */
  readonly cached: boolean;
}

/** A file that has to be read. */
interface Task {
  readonly index: number;
  readonly file: string;
  readonly state: FileState;
}

type Outcome = PackageRecord | AptboxError;

/**
 * Reads package files on all cores, each once and streamed. Gives each file's record or its error,
 * in the order of `files`, so that the caller can name every bad one.
 */
export async function scanPackages(
  files: readonly string[],
  options: ScanOptions,
): Promise<(PackageRecord | AptboxError)[]> {
  const { hashes, contents, verify, strict, cache, signal } = options;
  const query = { hashes, contents, verify, strict };
  signal?.throwIfAborted();
  const pool = new WorkerPool(threadCount(options), options);
  const outcomes = new Array<Outcome>(files.length);
  try {
    // Workers load while this thread looks at the files.
    if (!cache) pool.grow(workersWorthStarting(files.length, 0, query));
    const plan = () => planTasks(files, query, cache, outcomes);
    const tasks = cache ? cache.batch(plan) : plan();
    await cache?.settle(tasks.map(({ state }) => state), signal);
    await runTasks(tasks, query, pool, outcomes, options);
  } finally {
    await pool.close();
    cache?.flush();
  }
  return outcomes;
}

/** Each thread takes some 22 MB, and this many keep a scan under 250 MB. */
const MOST_THREADS = 8;

function threadCount({ threads }: ScanOptions): number {
  threads ??= Math.min(availableParallelism(), MOST_THREADS);
  if (Number.isInteger(threads) && threads >= 1) return threads;
  throw new AptboxError("usage", `threads must be a whole number from 1 up, not ${threads}`);
}

/** A worker has to load and warm up, so each needs about a tenth of a second of work to pay. */
function workersWorthStarting(files: number, bytes: number, query: ScanQuery): number {
  const bytesPerMs = query.contents || query.verify ? 15_000 : 250_000;
  return Math.min(Math.floor((files * 0.15 + bytes / bytesPerMs) / 100), files - 1);
}

/** Fills in the outcomes of cached and unreadable files, and returns the rest, largest first. */
function planTasks(
  files: readonly string[],
  query: ScanQuery,
  cache: ScanCache | undefined,
  outcomes: Outcome[],
): Task[] {
  const tasks: Task[] = [];
  files.forEach((file, index) => {
    try {
      const task = { index, file, state: statFile(file) };
      const known = cache && recallResult(cache, file, task.state, query);
      if (known) outcomes[index] = recordOf(task, known, true);
      else tasks.push(task);
    } catch (error) {
      outcomes[index] = blame(error, file);
    }
  });
  return tasks.sort((a, b) => b.state.size - a.state.size);
}

async function runTasks(
  tasks: readonly Task[],
  query: ScanQuery,
  pool: WorkerPool,
  outcomes: Outcome[],
  { cache, onEvent }: ScanOptions,
): Promise<void> {
  const sizes = tasks.map(({ state }) => state.size);
  const total = outcomes.length;
  const bytesTotal = sizes.reduce((sum, size) => sum + size, 0);
  let done = total - tasks.length;
  function showProgress(): void {
    const bytesDone = done === total ? bytesTotal : Math.min(pool.bytesRead, bytesTotal);
    onEvent?.({ type: "progress", task: "Reading packages", done, total, bytesDone, bytesTotal });
  }
  pool.grow(workersWorthStarting(tasks.length, bytesTotal, query));
  showProgress();
  const timer = setInterval(showProgress, 100);
  try {
    await pool.read({ files: tasks.map(({ file }) => file), sizes, query }, (at, outcome) => {
      const task = tasks[at];
      const failed = outcome instanceof AptboxError;
      outcomes[task.index] = failed ? outcome : recordOf(task, outcome, false);
      if (cache && !failed) storeResult(cache, task.file, task.state, query, outcome);
      done++;
    });
  } finally {
    clearInterval(timer);
  }
  showProgress();
}

function recordOf({ file, state }: Task, result: ScanResult, cached: boolean): PackageRecord {
  const { digests, warnings, fileList } = result;
  const { size, mtimeMs } = state;
  const control = placedStanza(result.control, { line: 1, before: "", after: "" });
  return { file, control, size, mtimeMs, digests, warnings, fileList, cached };
}
