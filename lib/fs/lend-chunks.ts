import { closeSync, openSync, readSync } from "node:fs";

const spare: Uint8Array[] = [];

/** A file's bytes in one reused buffer, which costs less than fresh ones. Each chunk lasts until the next. */
export function* lendChunks(file: string): Generator<Uint8Array> {
  const descriptor = openSync(file, "r");
  const buffer = spare.pop() ?? new Uint8Array(128 * 1024);
  try {
    for (let length; (length = readSync(descriptor, buffer)) > 0;) yield buffer.subarray(0, length);
  } finally {
    spare.push(buffer);
    closeSync(descriptor);
  }
}
