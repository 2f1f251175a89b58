import type { JobOptions } from "../base/job.ts";

/** Sums up the fetches of a job into progress events. */
export class Meter {
  readonly #job: JobOptions;
  readonly #count = { done: 0, total: 0, bytesDone: 0, bytesTotal: 0 };

  constructor(job: JobOptions) {
    this.#job = job;
  }

  /** Counts one file of `size` bytes while `fetch` runs. */
  async track<Result>(
    size: number,
    fetch: (onProgress: (bytes: number) => void) => Promise<Result>,
  ): Promise<Result> {
    const count = this.#count;
    let seen = 0;
    const advance = (bytes: number) => {
      count.bytesDone += bytes - seen;
      seen = bytes;
      this.#job.onEvent?.({ type: "progress", task: "Fetching", ...count });
    };
    count.total++;
    count.bytesTotal += size;
    try {
      return await fetch(advance);
    } finally {
      count.done++;
      count.bytesTotal += seen - size;
      advance(seen);
    }
  }
}
