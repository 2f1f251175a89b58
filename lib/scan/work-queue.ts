import type { ScanQuery, ScanResult } from "./read-package.ts";

/** The files to read, which every thread takes from in the same order. */
export interface WorkList {
  readonly files: readonly string[];
  readonly sizes: readonly number[];
  readonly query: ScanQuery;
}

/** What a worker is told. */
export interface WorkerRequest extends WorkList {
  readonly queue: SharedArrayBuffer;
  readonly thread: number;
}

/** What a worker answers, several times. */
export interface WorkerReply {
  readonly found: readonly (readonly [index: number, result: ScanResult])[];
  readonly last: boolean;
}

// Positions in the shared memory. From JOINED on there is one cell for each worker.
const NEXT = 0;
const CANCELLED = 1;
const KIB_READ = 2;
const JOINED = 3;

/**
 * Hands out the files of a `WorkList` through counters in shared memory. A worker takes its next
 * file without asking the main thread, which is therefore free to read packages too.
 */
export class WorkQueue {
  readonly #cells: Int32Array;

  static memoryFor(threads: number): SharedArrayBuffer {
    return new SharedArrayBuffer(4 * (JOINED + threads));
  }

  constructor(memory: SharedArrayBuffer) {
    this.#cells = new Int32Array(memory);
  }

  /** Indexes below `count` that no other thread gets, until they run out or the job is cancelled. */
  *take(count: number): Iterable<number> {
    while (!this.cancelled) {
      const index = Atomics.add(this.#cells, NEXT, 1);
      if (index >= count) return;
      yield index;
    }
  }

  /** Called before a thread's first `take`, so that the pool waits for it. */
  join(thread: number): void {
    Atomics.store(this.#cells, JOINED + thread, 1);
  }

  hasJoined(thread: number): boolean {
    return Atomics.load(this.#cells, JOINED + thread) === 1;
  }

  cancel(): void {
    Atomics.store(this.#cells, CANCELLED, 1);
  }

  get cancelled(): boolean {
    return Atomics.load(this.#cells, CANCELLED) === 1;
  }

  countRead(bytes: number): void {
    Atomics.add(this.#cells, KIB_READ, (bytes + 512) >> 10);
  }

  /** Roughly; it is only for showing progress. */
  get bytesRead(): number {
    return (Atomics.load(this.#cells, KIB_READ) >>> 0) * 1024;
  }
}
