import process from "node:process";
import type { ByteSource } from "../../lib/base/bytes.ts";
import { blame } from "../../lib/base/errors.ts";
import { LIMITS } from "../../lib/base/limits.ts";
import { decompressAuto } from "../../lib/compress/decompress.ts";
import { readChunks } from "../../lib/fs/read-chunks.ts";
import { streamLocalFile } from "../../lib/fs/read-file.ts";
import { usageError } from "./arguments.ts";

export function inputName(path: string): string {
  return path === "-" ? "standard input" : path;
}

/** The bytes of a file, or of standard input for "-", decompressed if they are compressed. */
export function openInput(path: string): AsyncIterable<Uint8Array> {
  return decoded(path, streamLocalFile);
}

/** Like `openInput`, and quicker, but a chunk is good only until the next is asked for. */
export function scanInput(path: string): AsyncIterable<Uint8Array> {
  return decoded(path, scanFile);
}

function decoded(path: string, read: (path: string) => ByteSource): AsyncIterable<Uint8Array> {
  const options = { file: inputName(path), limit: LIMITS.decompressedIndex };
  return decompressAuto(path === "-" ? standardInput() : read(path), options);
}

/** One buffer for all reads, since fresh memory costs more than the reading. */
function* scanFile(path: string): Generator<Uint8Array> {
  try {
    yield* readChunks(path, { buffer: new Uint8Array(2 ** 20) });
  } catch (error) {
    throw blame(error, path);
  }
}

/** A second reader of standard input would find it empty, and give a wrong answer. */
export function refuseSharedInput(paths: readonly string[]): void {
  if (paths.indexOf("-") !== paths.lastIndexOf("-")) {
    throw usageError("only one of the files can be standard input");
  }
}

async function* standardInput(): AsyncGenerator<Uint8Array> {
  try {
    yield* process.stdin;
  } catch (error) {
    throw blame(error, inputName("-"));
  }
}
