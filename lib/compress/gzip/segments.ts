// gzip for a large file that changes a little at a time. The text is cut where its content says,
// so an edit leaves the other segments as they were, and their compressed bytes are taken from the
// previous file. That takes about 60 ms of CPU off adding one package to 6,000.
//
// The result is one ordinary member. Its header's extra field "AB" lists, for each segment, 16 bytes
// of the SHA-256 of the segment and the window before it, and 4 bytes of compressed length.

import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import { type ByteSource, chunksOf, concatBytes } from "../../base/bytes.ts";
import { Digester } from "../../base/hash.ts";
import { crc32 } from "../crc32.ts";
import { uint32Bytes } from "../little-endian.ts";
import { DEFAULT_LEVEL, deflate, HEADER, trailer, WINDOW } from "./encode.ts";

const SHORTEST = 128 * 1024;
const LONGEST = 512 * 1024;
/** Past the shortest length, one place in 2^14 ends a segment. */
const CUT_SHIFT = 32 - 14;
/** Segments that the thread pool may hold at once. */
const UNDER_WAY = 16;
const KEY_BYTES = 16;
const ROW_BYTES = KEY_BYTES + 4;
const FLAGS_AT = 3;
const HAS_EXTRA = 4;
const SUBFIELD_ID = [0x41, 0x42];
/** The fixed header, the extra field's length, and the subfield's ID and length. */
const TABLE_START = HEADER.length + 6;
const MOST_ROWS = Math.floor((0xffff - 4) / ROW_BYTES);

/** `previous` must be trusted: its segments are copied unread. With one zlib, it changes no byte. */
export async function encodeGzipSegments(
  source: ByteSource,
  previous: readonly Uint8Array[],
): Promise<Uint8Array[]> {
  const known = segmentsOf(concatBytes(previous));
  const keys: string[] = [];
  const encoded: (Uint8Array | Promise<Uint8Array>)[] = [];
  const underWay: Promise<Uint8Array>[] = [];
  const buffers: Uint8Array[] = [];
  let started = 0;
  let crc = 0;
  let size = 0;
  for await (const { bytes, start } of cut(source)) {
    // The first segment has no window, and must not pass for a later one that has the same bytes.
    const digester = new Digester(["sha256"]).update(uint32Bytes(start)).update(bytes);
    const key = digester.digests().sha256!.slice(0, 2 * KEY_BYTES);
    crc = crc32(bytes.subarray(start), crc);
    size += bytes.length - start;
    keys.push(key);
    const reused = known.get(key);
    if (reused) {
      encoded.push(reused);
      continue;
    }
    // Fresh memory is slow to touch, so each buffer is used again once its segment is done.
    const buffer = buffers[started++ % (UNDER_WAY + 1)] ??= new Uint8Array(WINDOW + LONGEST);
    buffer.set(bytes);
    const copy = buffer.subarray(0, bytes.length);
    const history = start > 0 ? copy.subarray(0, start) : undefined;
    const work = deflate(copy.subarray(start), history, DEFAULT_LEVEL);
    // A failure is thrown when it is awaited, and must not count as unhandled before that.
    work.catch(() => {});
    encoded.push(work);
    if (underWay.push(work) > UNDER_WAY) await underWay.shift();
  }
  const segments = await Promise.all(encoded);
  return [concatBytes([headerFor(keys, segments), ...segments, trailer(crc, size)])];
}

/** Each segment from `start` on, after the window that precedes it. The bytes are only lent. */
async function* cut(source: ByteSource): AsyncGenerator<{ bytes: Uint8Array; start: number }> {
  const buffer = new Uint8Array(WINDOW + LONGEST);
  let start = 0;
  let length = 0;
  let hash = 0;
  for await (const chunk of chunksOf(source)) {
    for (let at = 0; at < chunk.length;) {
      const last = Math.min(chunk.length, at + start + LONGEST - length);
      let end = Math.min(last, at + Math.max(start + SHORTEST - length, 0));
      let isCut = false;
      // The shift drops each byte after 32 more, so a cut depends only on the text just before it.
      while (end < last && !isCut) {
        hash = (hash << 1) + Math.imul(chunk[end++] + 1, 0x9e3779b1) | 0;
        isCut = hash >>> CUT_SHIFT === 1;
      }
      buffer.set(chunk.subarray(at, end), length);
      length += end - at;
      at = end;
      if (!isCut && length < start + LONGEST) continue;
      yield { bytes: buffer.subarray(0, length), start };
      buffer.copyWithin(0, length - WINDOW, length);
      start = WINDOW;
      length = WINDOW;
      hash = 0;
    }
  }
  if (length > start) yield { bytes: buffer.subarray(0, length), start };
}

function headerFor(keys: readonly string[], segments: readonly Uint8Array[]): Uint8Array {
  if (keys.length < 2 || keys.length > MOST_ROWS) return Uint8Array.from(HEADER);
  const table = keys.flatMap((key, index) => [
    ...hexToBytes(key),
    ...uint32Bytes(segments[index].length),
  ]);
  const uint16 = (value: number): number[] => [value & 0xff, value >> 8];
  const extra = [...uint16(table.length + 4), ...SUBFIELD_ID, ...uint16(table.length), ...table];
  return Uint8Array.from([...HEADER.with(FLAGS_AT, HAS_EXTRA), ...extra]);
}

/** The compressed segments of a file that has a table, by their keys. */
function segmentsOf(file: Uint8Array): Map<string, Uint8Array> {
  const segments = new Map<string, Uint8Array>();
  const hasTable = file.length > TABLE_START && file[FLAGS_AT] === HAS_EXTRA &&
    SUBFIELD_ID.every((byte, index) => file[HEADER.length + 2 + index] === byte);
  if (!hasTable) return segments;
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  const tableEnd = Math.min(TABLE_START + view.getUint16(TABLE_START - 2, true), file.length);
  let at = tableEnd;
  for (let row = TABLE_START; row + ROW_BYTES <= tableEnd; row += ROW_BYTES) {
    const key = bytesToHex(file.subarray(row, row + KEY_BYTES));
    const length = view.getUint32(row + KEY_BYTES, true);
    segments.set(key, file.subarray(at, at + length));
    at += length;
  }
  return at + trailer(0, 0).length === file.length ? segments : new Map();
}
