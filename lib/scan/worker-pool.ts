import { type AptboxError, blame } from "../base/errors.ts";
import { type JobOptions, notice } from "../base/job.ts";
import { startWorker, type WorkerThread } from "../threads/workers.ts";
import { timeSlices } from "./time-slices.ts";
import { PackageReader, type ScanResult } from "./read-package.ts";
import { type WorkerReply, type WorkerRequest, type WorkList, WorkQueue } from "./work-queue.ts";

/** Receives each file's outcome, once, in no set order. */
export type OnOutcome = (index: number, outcome: ScanResult | AptboxError) => void;

interface PoolWorker {
  readonly worker: WorkerThread | undefined;
  readonly finished: Promise<void>;
}

/**
 * The main thread and its workers, reading one list of packages. A worker that is slow to start,
 * cannot start or dies costs only time: the main thread reads whatever nobody has reported.
 */
export class WorkerPool {
  readonly #job: JobOptions;
  readonly #memory: SharedArrayBuffer;
  readonly #queue: WorkQueue;
  readonly #workers: PoolWorker[] = [];
  readonly #mostWorkers: number;
  #failureNoted = false;
  #onReply: (reply: WorkerReply) => void = () => {};

  constructor(threads: number, job: JobOptions = {}) {
    this.#job = job;
    this.#mostWorkers = threads - 1;
    this.#memory = WorkQueue.memoryFor(threads);
    this.#queue = new WorkQueue(this.#memory);
  }

  get bytesRead(): number {
    return this.#queue.bytesRead;
  }

  /** Starts workers until there are `count`, as far as the threads allow. */
  grow(count: number): void {
    while (this.#workers.length < Math.min(count, this.#mostWorkers)) {
      const { promise: finished, resolve } = Promise.withResolvers<void>();
      const worker = startWorker<WorkerReply>("scan/worker", {
        onFailure: () => {
          this.#noteFailure();
          resolve();
        },
        onMessage: (reply) => {
          this.#onReply(reply);
          if (reply.last) resolve();
        },
      });
      if (!worker) this.#noteFailure();
      this.#workers.push({ worker, finished });
    }
  }

  async read(list: WorkList, onOutcome: OnOutcome): Promise<void> {
    const { signal } = this.#job;
    const queue = this.#queue;
    const delivered = new Uint8Array(list.files.length);
    const pause = timeSlices(signal);
    const reader = new PackageReader(list.query, (bytes) => {
      queue.countRead(bytes);
      return pause();
    });
    const readHere = async (index: number) => {
      const file = list.files[index];
      const outcome = await reader.read(file, list.sizes[index]).catch((error) => {
        signal?.throwIfAborted();
        return blame(error, file);
      });
      delivered[index] = 1;
      onOutcome(index, outcome);
    };
    this.#onReply = ({ found }) => {
      for (const [index, result] of found) {
        delivered[index] = 1;
        onOutcome(index, result);
      }
    };
    this.#workers.forEach(({ worker }, thread) => {
      worker?.post({ ...list, queue: this.#memory, thread } satisfies WorkerRequest);
    });
    const cancel = () => queue.cancel();
    signal?.addEventListener("abort", cancel);
    try {
      for (const index of queue.take(delivered.length)) await readHere(index);
      await this.#settled();
    } finally {
      signal?.removeEventListener("abort", cancel);
    }
    signal?.throwIfAborted();
    for (let index = 0; index < delivered.length; index++) {
      if (!delivered[index]) await readHere(index);
    }
  }

  /** Stops the workers, once they have closed their files. */
  async close(): Promise<void> {
    this.#queue.cancel();
    await this.#settled();
    for (const { worker } of this.#workers) worker?.stop();
  }

  #noteFailure(): void {
    if (this.#failureNoted || this.#queue.cancelled) return;
    this.#failureNoted = true;
    notice(this.#job, "a worker thread could not run, so reading packages takes longer");
  }

  async #settled(): Promise<void> {
    for (const [thread, { finished }] of this.#workers.entries()) {
      if (this.#queue.hasJoined(thread)) await finished;
    }
  }
}
