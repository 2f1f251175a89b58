import { availableParallelism } from "node:os";
import type { ReleaseEntry } from "../../index/release.ts";
import { startWorker, type WorkerThread } from "../../threads/workers.ts";
import type { EncodedContents, Splice } from "./splice.ts";

/** The size of a plain Contents file from which starting a thread pays. */
const WORTH_A_THREAD = 4 * 2 ** 20;

/**
 * Splices one large Contents file while the main thread does the rest of a change. With two cores,
 * that takes a sixth off adding one package to 6,000.
 */
export class SpliceThread {
  readonly #reply = Promise.withResolvers<EncodedContents | undefined>();
  #worker: WorkerThread | undefined;
  #isUsed = false;

  /** Call before reading a suite's packages, so that the thread is ready once they are read. */
  warmUp(files: Iterable<ReleaseEntry>): void {
    const isLarge = ({ path, size }: ReleaseEntry) =>
      /Contents-/.test(path) && size >= WORTH_A_THREAD;
    if (this.#worker || availableParallelism() < 2 || ![...files].some(isLarge)) return;
    this.#worker = startWorker("publish/write/splice-worker", {
      onMessage: this.#reply.resolve,
      onFailure: () => this.#reply.resolve(undefined),
    });
  }

  get isFree(): boolean {
    return this.#worker !== undefined && !this.#isUsed;
  }

  /** Undefined if the thread failed, and the caller has to do the work. */
  run(splice: Splice): Promise<EncodedContents | undefined> {
    this.#isUsed = true;
    this.#worker!.post(splice);
    return this.#reply.promise;
  }

  stop(): void {
    this.#worker?.stop();
  }
}
