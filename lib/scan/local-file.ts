import { Buffer } from "node:buffer";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { AptboxError } from "../base/errors.ts";
import { encodeText } from "../base/text.ts";

/** Small enough to stay in the processor's cache from one hash to the next. */
export const READ_SIZE = 256 * 1024;

/** A path as the system wants it: bytes, if the name is not UTF-8. */
export function systemPath(path: string): string | Buffer {
  return path.isWellFormed() ? path : Buffer.from(encodeText(path));
}

/** A regular file at one moment. */
export interface FileState {
  readonly size: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
  readonly ino: number;
}

/** Refuses anything but a regular file: opening a pipe would wait for ever. */
export function statFile(file: string): FileState {
  const stats = statSync(systemPath(file));
  if (!stats.isFile()) throw new AptboxError("io", "this is not a regular file", { file });
  return { size: stats.size, mtimeMs: stats.mtimeMs, ctimeMs: stats.ctimeMs, ino: stats.ino };
}

/**
 * Reads a file whose size is known through `buffer`, blocking: a thread that hashes has nothing
 * else to do meanwhile.
 */
export function* readThrough(
  file: string,
  size: number,
  buffer: Uint8Array,
): Generator<Uint8Array> {
  const descriptor = openSync(systemPath(file), "r");
  try {
    for (let position = 0, count = buffer.length; position < size || count === buffer.length;) {
      count = readSync(descriptor, buffer, 0, buffer.length, null);
      position += count;
      if (position > size || (count === 0 && position < size)) throw changed(file);
      if (count > 0) yield buffer.subarray(0, count);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Reads a file whose size is known into `buffer`, which must have a byte to spare. */
export function readWhole(file: string, size: number, buffer: Uint8Array): Uint8Array {
  const descriptor = openSync(systemPath(file), "r");
  try {
    let length = 0;
    let count;
    do length += count = readSync(descriptor, buffer, length, buffer.length - length, null); while (
      count > 0 && length < size
    );
    if (length !== size) throw changed(file);
    return buffer.subarray(0, size);
  } finally {
    closeSync(descriptor);
  }
}

function changed(file: string): AptboxError {
  return new AptboxError("io", "the file changed while it was being read", { file });
}
