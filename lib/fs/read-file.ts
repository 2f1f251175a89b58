import { closeSync, openSync, readSync } from "node:fs";
import { readAll } from "../base/bytes.ts";
import { blame } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeUserText } from "../base/user-text.ts";

const FIRST_CHUNK = 2 ** 16;
const LARGEST_CHUNK = 2 ** 20;

/** A file's chunks, each the caller's to keep. Pipes work too. Errors name the file. */
export function* streamLocalFile(file: string): Generator<Uint8Array> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, "r");
    for (let size = FIRST_CHUNK;;) {
      const buffer = new Uint8Array(size);
      const length = readSync(descriptor, buffer);
      if (length === 0) return;
      yield length === size ? buffer : buffer.slice(0, length);
      size = length === size ? LARGEST_CHUNK : FIRST_CHUNK;
    }
  } catch (error) {
    throw blame(error, file);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

export function readLocalFile(file: string, limit: number = LIMITS.userFile): Promise<Uint8Array> {
  return readAll(streamLocalFile(file), { limit, what: "the file", file });
}

/** Reads a file that a person saved; see `decodeUserText`. */
export async function readUserFile(file: string): Promise<string> {
  return decodeUserText(await readLocalFile(file), file);
}
