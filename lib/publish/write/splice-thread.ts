import { availableParallelism } from "node:os";
import { EXTENSIONS } from "../../compress/formats.ts";
import type { Suite } from "../../repository/suite.ts";
import { startWorker, type WorkerThread } from "../../threads/workers.ts";
import type { EncodedContents, Splice } from "./splice.ts";

/** The size of a plain Contents file from which starting a thread pays. */
const WORTH_A_THREAD = 4 * 2 ** 20;
/** A larger one is streamed, not unpacked ahead and held. */
const MOST_AHEAD = 32 * 2 ** 20;

/**
 * Splices one large Contents file while the main thread does the rest of a change. With two cores,
 * that takes about 30 ms off adding one package to 6,000.
 */
export class SpliceThread {
  readonly #reply = Promise.withResolvers<EncodedContents | undefined>();
  #worker: WorkerThread | undefined;
  #isUsed = false;

  /** Call before reading a suite's packages: meanwhile the thread unpacks the largest Contents. */
  async warmUp(suite: Suite): Promise<void> {
    const files = [...suite.readableRelease?.files.values() ?? []];
    const contents = files.filter(({ path }) => /Contents-[\w-]+$/.test(path));
    const [largest] = contents.sort((a, b) => b.size - a.size);
    const isWorthIt = largest?.size >= WORTH_A_THREAD && availableParallelism() > 1;
    if (this.#worker || !isWorthIt) return;
    this.#worker = startWorker("publish/write/splice-worker", {
      onMessage: this.#reply.resolve,
      onFailure: () => this.#reply.resolve(undefined),
    });
    const { path, size } = largest;
    const previousGzip = size <= MOST_AHEAD && await suite.read(path + EXTENSIONS.gzip);
    if (previousGzip) this.#worker?.post({ path, previousGzip });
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
