import { decodeXzBlock, type XzBlock } from "../../compress/xz/blocks.ts";
import { EagerFile } from "../../fs/eager-file.ts";
import { readChunks } from "../../fs/read-chunks.ts";

const READ_SIZE = 2 ** 18;

/** The neighbouring blocks of an xz file that one thread decodes. */
export interface Share {
  readonly source: string;
  readonly blocks: readonly XzBlock[];
  /** It exists already. */
  readonly destination: string;
  /** The place of the blocks' bytes in the destination. */
  readonly start: number;
  readonly size: number;
}

/** Writes the share's bytes to their place, and lends each chunk to the caller. */
export async function* decodeShare(share: Share, file?: string): AsyncGenerator<Uint8Array> {
  const output = new EagerFile(share.destination, "r+", share.start);
  try {
    for (const block of share.blocks) {
      const bytes = lendRange(share.source, block.offset, block.length);
      for await (const chunk of decodeXzBlock(block, bytes, { file, borrow: true })) {
        output.write(chunk);
        yield chunk;
      }
    }
  } finally {
    await output.close();
  }
}

/** Part of a file. A chunk is valid only until the next is asked for. */
export function lendRange(path: string, start: number, length: number): Iterable<Uint8Array> {
  const buffer = new Uint8Array(Math.min(READ_SIZE, length));
  return readChunks(path, { buffer, range: { start, end: start + length } });
}
