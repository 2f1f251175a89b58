import { type AptboxError, blame } from "../base/errors.ts";
import { type JobOptions, notice } from "../base/job.ts";
import { startWorker, type WorkerThread } from "../threads/workers.ts";
import { timeSlices } from "./pace.ts";
import { type Findings, PackageReader } from "./read-package.ts";
import { type Assignment, Board, type Report, type WorkList } from "./work-list.ts";

/** Receives each file's outcome, once, in no set order. */
export type Deliver = (index: number, outcome: Findings | AptboxError) => void;

interface Member {
  readonly worker: WorkerThread | undefined;
  readonly finished: Promise<void>;
}

/**
 * The main thread and its workers, reading one list of packages. A worker that is slow to start,
 * cannot start or dies costs only time: the main thread reads whatever nobody has reported.
 */
export class Crew {
  readonly #job: JobOptions;
  readonly #memory: SharedArrayBuffer;
  readonly #board: Board;
  readonly #members: Member[] = [];
  readonly #mostWorkers: number;
  #lossNoted = false;
  #onReport: (report: Report) => void = () => {};

  constructor(threads: number, job: JobOptions = {}) {
    this.#job = job;
    this.#mostWorkers = threads - 1;
    this.#memory = Board.memoryFor(threads);
    this.#board = new Board(this.#memory);
  }

  get bytesRead(): number {
    return this.#board.bytesRead;
  }

  /** Starts workers until there are `count`, as far as the threads allow. */
  hire(count: number): void {
    while (this.#members.length < Math.min(count, this.#mostWorkers)) {
      const { promise: finished, resolve } = Promise.withResolvers<void>();
      const worker = startWorker<Report>("scan/worker", {
        onFailure: () => {
          this.#noteLoss();
          resolve();
        },
        onMessage: (report) => {
          this.#onReport(report);
          if (report.last) resolve();
        },
      });
      if (!worker) this.#noteLoss();
      this.#members.push({ worker, finished });
    }
  }

  async read(list: WorkList, deliver: Deliver): Promise<void> {
    const { signal } = this.#job;
    const board = this.#board;
    const delivered = new Uint8Array(list.files.length);
    const pause = timeSlices(signal);
    const reader = new PackageReader(list.wanted, (bytes) => (board.countRead(bytes), pause()));
    const readHere = async (index: number) => {
      const file = list.files[index];
      const outcome = await reader.read(file, list.sizes[index]).catch((error) => {
        signal?.throwIfAborted();
        return blame(error, file);
      });
      delivered[index] = 1;
      deliver(index, outcome);
    };
    this.#onReport = ({ found }) => {
      for (const [index, findings] of found) {
        delivered[index] = 1;
        deliver(index, findings);
      }
    };
    this.#members.forEach(({ worker }, thread) => {
      worker?.post({ ...list, board: this.#memory, thread } satisfies Assignment);
    });
    const cancel = () => board.cancel();
    signal?.addEventListener("abort", cancel);
    try {
      for (let index; (index = board.take()) < delivered.length;) await readHere(index);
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
  async dismiss(): Promise<void> {
    this.#board.cancel();
    await this.#settled();
    for (const { worker } of this.#members) worker?.stop();
  }

  #noteLoss(): void {
    if (this.#lossNoted || this.#board.cancelled) return;
    this.#lossNoted = true;
    notice(this.#job, "a worker thread could not run, so reading packages takes longer");
  }

  async #settled(): Promise<void> {
    for (const [thread, { finished }] of this.#members.entries()) {
      if (this.#board.hasJoined(thread)) await finished;
    }
  }
}
