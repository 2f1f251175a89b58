import type { Findings, Wanted } from "./read-package.ts";

/** The files to read, which every thread takes from in the same order. */
export interface WorkList {
  readonly files: readonly string[];
  readonly sizes: readonly number[];
  readonly wanted: Wanted;
}

/** What a worker is told. */
export interface Assignment extends WorkList {
  readonly board: SharedArrayBuffer;
  readonly thread: number;
}

/** What a worker answers, several times. */
export interface Report {
  readonly found: readonly (readonly [index: number, findings: Findings])[];
  readonly last: boolean;
}

const NEXT = 0;
const CANCELLED = 1;
const KIB_READ = 2;
const JOINED = 3;

/**
 * The counters that threads share. A thread takes its next file without asking the main one, which
 * is therefore free to read packages too.
 */
export class Board {
  readonly #cells: Int32Array;

  static memoryFor(threads: number): SharedArrayBuffer {
    return new SharedArrayBuffer(4 * (JOINED + threads));
  }

  constructor(memory: SharedArrayBuffer) {
    this.#cells = new Int32Array(memory);
  }

  /** The index of a file that no other thread has. Past the end of the list, there is none. */
  take(): number {
    return Atomics.add(this.#cells, NEXT, 1);
  }

  /** Called before a thread's first `take`, so that it is waited for. */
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
