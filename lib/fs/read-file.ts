import { readAll } from "../base/bytes.ts";
import { blame } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeUserText } from "../base/user-text.ts";
import { readChunks } from "./read-chunks.ts";

/** A file's chunks, each the caller's to keep. Pipes work too. Errors name the file. */
export function* streamLocalFile(file: string): Generator<Uint8Array> {
  try {
    yield* readChunks(file);
  } catch (error) {
    throw blame(error, file);
  }
}

export function readLocalFile(file: string, limit: number = LIMITS.userFile): Promise<Uint8Array> {
  return readAll(streamLocalFile(file), { limit, what: "the file", file });
}

/** Reads a file that a person saved; see `decodeUserText`. */
export async function readUserFile(file: string): Promise<string> {
  return decodeUserText(await readLocalFile(file), file);
}
