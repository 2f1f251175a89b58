import { serveParent } from "../threads/workers.ts";
import { PackageReader, type ScanResult } from "./read-package.ts";
import { type WorkerReply, type WorkerRequest, WorkQueue } from "./work-queue.ts";

const REPORT_EVERY_MS = 20;

serveParent<WorkerRequest, WorkerReply>(
  async ({ files, sizes, query, thread, ...shared }, reply) => {
    const queue = new WorkQueue(shared.queue);
    const reader = new PackageReader(query, (bytes) => {
      if (queue.cancelled) throw new Error("cancelled");
      queue.countRead(bytes);
      return undefined;
    });
    let found: [number, ScanResult][] = [];
    let reported = performance.now();
    queue.join(thread);
    for (const index of queue.take(files.length)) {
      try {
        found.push([index, await reader.read(files[index], sizes[index])]);
      } catch {
        // The main thread reads whatever is not reported, and so meets the error itself.
      }
      if (performance.now() - reported < REPORT_EVERY_MS) continue;
      reply({ found, last: false });
      found = [];
      reported = performance.now();
    }
    reply({ found, last: true });
  },
);
