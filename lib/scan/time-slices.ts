import { setImmediate } from "node:timers";

const TIME_SLICE_MS = 20;

/**
 * For blocking work on the main thread. Await the returned function often: it throws once the job
 * is cancelled, and now and then lets the event loop run.
 */
export function timeSlices(signal: AbortSignal | undefined): () => Promise<void> | undefined {
  let started = performance.now();
  return () => {
    signal?.throwIfAborted();
    if (performance.now() - started < TIME_SLICE_MS) return undefined;
    return new Promise((resolve) => setImmediate(resolve)).then(() => {
      started = performance.now();
      signal?.throwIfAborted();
    });
  };
}
