import { statSync } from "node:fs";
import { AptboxError } from "../base/errors.ts";
import { readChunks, readStart } from "../fs/read-chunks.ts";
import { systemPath } from "../fs/real-path.ts";

/** Small enough to stay in the processor's cache from one hash to the next. */
export const READ_SIZE = 256 * 1024;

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

/** Reads a file through `buffer`, and throws if it no longer has `size` bytes. */
export function* readThrough(
  file: string,
  size: number,
  buffer: Uint8Array,
): Generator<Uint8Array> {
  let length = 0;
  for (const chunk of readChunks(systemPath(file), { buffer })) {
    length += chunk.length;
    if (length > size) throw changed(file);
    yield chunk;
  }
  if (length < size) throw changed(file);
}

/** The same in one piece. `buffer` needs a byte to spare, which shows that the file has grown. */
export function readWhole(file: string, size: number, buffer: Uint8Array): Uint8Array {
  const bytes = readStart(systemPath(file), buffer, size);
  if (bytes.length !== size) throw changed(file);
  return bytes;
}

function changed(file: string): AptboxError {
  return new AptboxError("io", "the file changed while it was being read", { file });
}
