// The one place that reads a local file piece by piece. The calls block, because a trip to the
// thread pool costs more than reading a cached chunk. Errors are the system's own: the caller
// knows which name to give them.

import { closeSync, openSync, type PathLike, readSync } from "node:fs";
import { setImmediate } from "node:timers/promises";

/** Most files are small, so new buffers grow only once a read has filled one. */
const FIRST_CHUNK = 2 ** 16;
const LARGEST_CHUNK = 2 ** 20;
const RANGE_CHUNK = 2 ** 18;

export interface ChunkOptions {
  /** Reuses this memory, which is faster, so each chunk is valid only until the next is read. */
  readonly buffer?: Uint8Array;
  /** Reads only these bytes. Without it, pipes work too. */
  readonly range?: { readonly start: number; readonly end: number };
}

/** A file's chunks, none of them empty. Without a `buffer`, each is the caller's to keep. */
export function* readChunks(
  file: PathLike,
  { buffer, range }: ChunkOptions = {},
): Generator<Uint8Array> {
  const end = range?.end ?? Infinity;
  const descriptor = openSync(file, "r");
  try {
    let size = FIRST_CHUNK;
    for (let at = range?.start ?? 0; at < end;) {
      const room = (buffer ?? new Uint8Array(size)).subarray(0, end - at);
      const chunk = readInto(room, descriptor, range ? at : null, 1);
      if (chunk.length === 0) return;
      at += chunk.length;
      const isFull = chunk.length === size;
      // A short chunk is copied, or the caller would keep all of its buffer alive.
      yield buffer || isFull ? chunk : chunk.slice();
      size = isFull ? LARGEST_CHUNK : FIRST_CHUNK;
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Part of a file that the caller holds open. Other work gets to run before each chunk. */
export async function* readRange(
  descriptor: number,
  start: number,
  end: number,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array, void> {
  for (let at = start; at < end;) {
    await setImmediate();
    signal?.throwIfAborted();
    const chunk = readInto(new Uint8Array(Math.min(end - at, RANGE_CHUNK)), descriptor, at, 1);
    if (chunk.length === 0) return;
    at += chunk.length;
    yield chunk;
  }
}

/** Reads the start of a file into `buffer`, as `readInto` does. */
export function readStart(file: PathLike, buffer: Uint8Array, enough?: number): Uint8Array {
  const descriptor = openSync(file, "r");
  try {
    return readInto(buffer, descriptor, 0, enough);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Reads until `buffer` holds `enough` bytes or the file ends, and returns the part that is filled.
 * A `start` of null reads from the descriptor's own position.
 */
export function readInto(
  buffer: Uint8Array,
  descriptor: number,
  start: number | null,
  enough = buffer.length,
): Uint8Array {
  let length = 0;
  let count: number;
  do {
    const position = start === null ? null : start + length;
    count = readSync(descriptor, buffer, length, buffer.length - length, position);
    length += count;
  } while (count > 0 && length < enough);
  return buffer.subarray(0, length);
}
