import type { ByteSource } from "../../base/bytes.ts";
import { nativeModule } from "../../base/native.ts";
import type { EncodeOptions } from "../codec.ts";
import { crc32 } from "../crc32.ts";
import { type Input, withInput } from "../input.ts";
import { checkedLevel } from "../level.ts";
import { uint32Bytes } from "../little-endian.ts";
import { deflateNatively } from "./native.ts";

/** No name, no time stamp, and "Unix" on every system. */
export const HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];
const EMPTY_FINAL_BLOCK = [3, 0];
const BLOCK = 1024 * 1024;
export const WINDOW = 32 * 1024;
const BLOCKS_UNDER_WAY = 4;
export const DEFAULT_LEVEL = 6;

/**
 * Writes one member. The input is cut into blocks of a fixed size, so the output does not depend on
 * its chunks, and several blocks are encoded at once where the runtime has a thread pool.
 */
export function encodeGzip(source: ByteSource, options: EncodeOptions): AsyncIterable<Uint8Array> {
  return withInput(source, async function* (input) {
    const level = checkedLevel("gzip", options.level ?? DEFAULT_LEVEL, 0, 9);
    const pending: Promise<Uint8Array>[] = [];
    let history: Uint8Array | undefined;
    let crc = 0;
    let size = 0;
    yield Uint8Array.from(HEADER);
    // Fresh memory is slow to touch. One buffer more than are under way keeps the history intact.
    const buffers: Uint8Array[] = [];
    for (let count = 0;; count++) {
      const next = await input.peek();
      if (next.length === 0) break;
      const buffer = buffers[count % (BLOCKS_UNDER_WAY + 1)] ??= new Uint8Array(BLOCK);
      const block = await fill(buffer, input);
      const encoded = deflate(block, history, level);
      // A failure is thrown when it is awaited, and must not count as unhandled before that.
      encoded.catch(() => {});
      pending.push(encoded);
      history = block.subarray(-WINDOW);
      crc = crc32(block, crc);
      size += block.length;
      if (pending.length === BLOCKS_UNDER_WAY) yield await pending.shift()!;
    }
    for (const encoded of pending) yield await encoded;
    yield trailer(crc, size);
  });
}

export function trailer(crc: number, size: number): Uint8Array {
  return Uint8Array.of(...EMPTY_FINAL_BLOCK, ...uint32Bytes(crc), ...uint32Bytes(size));
}

/** Returns the part that was filled: all, unless the input ends. */
async function fill(buffer: Uint8Array, input: Input): Promise<Uint8Array> {
  let length = 0;
  while (length < buffer.length) {
    const bytes = (await input.peek()).subarray(0, buffer.length - length);
    if (bytes.length === 0) break;
    buffer.set(bytes, length);
    input.advance(bytes.length);
    length += bytes.length;
  }
  return buffer.subarray(0, length);
}

export async function deflate(
  block: Uint8Array,
  history: Uint8Array | undefined,
  level: number,
): Promise<Uint8Array> {
  const zlib = nativeModule("node:zlib");
  if (zlib) return await deflateNatively(zlib, block, history, level);
  return (await import("./portable.ts")).deflatePortably(block, history, level);
}
