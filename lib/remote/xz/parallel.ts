// Decoding is nearly all the time of an update, and `xz -T` cuts an index into independent blocks.

import { statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { concatBytes } from "../../base/bytes.ts";
import { blame } from "../../base/errors.ts";
import { decompress } from "../../compress/decompress.ts";
import { readXzBlocks, type XzBlock } from "../../compress/xz/blocks.ts";
import { readChunks } from "../../fs/read-chunks.ts";
import { streamLocalFile } from "../../fs/read-file.ts";
import { startWorker } from "../../threads/workers.ts";
import { writeIndex } from "../index-file.ts";
import { checked, type Expected } from "../../index/checked.ts";
import { decodeShare, lendRange, type Share } from "./share.ts";

/** Below this, a thread takes longer to start than it saves. */
const LEAST_SIZE = 8 * 2 ** 20;
/** Kept low because each thread holds a runtime and a decoder's window. */
const MOST_THREADS = 3;
/** The offset of the first block's flags. */
const FLAGS_AT = 13;
/** The flags which say that a block's header gives both of its sizes. */
const HAS_SIZES = 0xc0;

export const HEAD_SIZE = FLAGS_AT + 1;

/** From an xz file's first bytes: only a writer that cuts blocks states their sizes. */
export function isWorthThreads(head: Uint8Array, size: number): boolean {
  return size >= LEAST_SIZE && (head[FLAGS_AT] & HAS_SIZES) === HAS_SIZES &&
    availableParallelism() > 1;
}

/** Decodes a local xz file to a new plain one, and checks the result. `file` is its name in errors. */
export async function decodeInParallel(
  source: string,
  destination: string,
  expected: Expected,
  file: string,
): Promise<void> {
  try {
    const shares = await divide(source, destination, expected.size);
    if (!shares) {
      const options = { file, limit: expected.size, borrow: true };
      const plain = decompress("xz", streamLocalFile(source), options);
      return await writeIndex({ path: destination }, checked(plain, expected, file));
    }
    await writeIndex({ path: destination }, []);
    for await (const _ of checked(decodeShares(shares, file), expected, file));
  } catch (error) {
    throw blame(error, destination);
  }
}

/** Shares of about equal size, in order. Undefined unless the file's blocks add up to `total`. */
async function divide(source: string, destination: string, total: number) {
  const blocks = await readXzBlocks(
    statSync(source).size,
    (start, length) =>
      concatBytes([...readChunks(source, { range: { start, end: start + length } })]),
  );
  if (!blocks || sizeOf(blocks) !== total) return undefined;
  const threads = Math.min(availableParallelism(), MOST_THREADS);
  let passed = 0;
  const groups = Map.groupBy(blocks, ({ size }) => {
    const middle = passed + size / 2;
    passed += size;
    return Math.min(Math.floor(middle / total * threads), threads - 1);
  });
  let end = 0;
  return [...groups.values()].map((blocks): Share => {
    const size = sizeOf(blocks);
    const start = end;
    end += size;
    return { source, blocks, destination, start, size };
  });
}

function sizeOf(blocks: readonly XzBlock[]): number {
  return blocks.reduce((sum, { size }) => sum + size, 0);
}

/** Decodes the first share here and the others in workers, and lends all the bytes in order. */
async function* decodeShares([own, ...others]: Share[], file: string): AsyncGenerator<Uint8Array> {
  const helpers = others.map((share) => {
    const { promise: done, resolve } = Promise.withResolvers<boolean>();
    const worker = startWorker("remote/xz/worker", {
      onMessage: resolve,
      onFailure: () => resolve(false),
    });
    worker?.post(share);
    return { share, worker, done };
  });
  try {
    yield* decodeShare(own, file);
    for (const { share, worker, done } of helpers) {
      const isWritten = worker && await done;
      if (isWritten) yield* lendRange(share.destination, share.start, share.size);
      else yield* decodeShare(share, file);
    }
  } finally {
    for (const { worker } of helpers) worker?.stop();
  }
}
