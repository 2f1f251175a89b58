// Packet framing (RFC 9580, section 4). Doing this much ourselves lets a keyring be indexed without
// loading `openpgp` or parsing the keys that signed nothing.

import { concatBytes } from "../base/bytes.ts";

export const TAG = {
  signature: 2,
  secretKey: 5,
  publicKey: 6,
  secretSubkey: 7,
  marker: 10,
  userId: 13,
  publicSubkey: 14,
  userAttribute: 17,
} as const;

export interface Packet {
  readonly tag: number;
  readonly body: Uint8Array;
}

/** The tag in a packet's first byte, or undefined if no packet starts so. */
export function tagOf(byte: number): number | undefined {
  if (!(byte & 0x80)) return undefined;
  return byte & 0x40 ? byte & 0x3f : (byte >> 2) & 0x0f;
}

/** Undefined unless the bytes are whole packets of stated length, as keys and signatures are. */
export function readPackets(bytes: Uint8Array): Packet[] | undefined {
  const packets: Packet[] = [];
  for (let at = 0; at < bytes.length;) {
    const tag = tagOf(bytes[at]);
    const [headerSize, bodySize] = bytes[at] & 0x40 ? newSizes(bytes, at) : oldSizes(bytes, at);
    const end = at + headerSize + bodySize;
    if (!tag || !(end <= bytes.length) || bodySize === 0) return undefined;
    packets.push({ tag, body: bytes.subarray(at + headerSize, end) });
    at = end;
  }
  return packets;
}

function newSizes(bytes: Uint8Array, at: number): [header: number, body: number] {
  const first = bytes[at + 1];
  if (first < 192) return [2, first];
  if (first < 224) return [3, ((first - 192) << 8) + bytes[at + 2] + 192];
  return [6, first === 255 ? readNumber(bytes.subarray(at + 2, at + 6)) : Infinity];
}

function oldSizes(bytes: Uint8Array, at: number): [header: number, body: number] {
  const width = 1 << (bytes[at] & 3);
  return [1 + width, width > 4 ? Infinity : readNumber(bytes.subarray(at + 1, at + 1 + width))];
}

export function readNumber(bytes: Uint8Array): number {
  return bytes.reduce((number, byte) => number * 256 + byte, 0);
}

/** A big-endian number of `width` bytes. */
export function numberBytes(number: number, width: number): number[] {
  return Array.from({ length: width }, (_, index) => (number >>> (8 * (width - 1 - index))) & 0xff);
}

/** Uses the old header form where it can, as GnuPG does: apt-key knows a keyring by its first byte. */
export function writePackets(packets: readonly Packet[]): Uint8Array {
  return concatBytes(packets.flatMap(({ tag, body }) => [headerOf(tag, body.length), body]));
}

function headerOf(tag: number, length: number): Uint8Array {
  if (tag > 15) return Uint8Array.of(0xc0 | tag, 0xff, ...numberBytes(length, 4));
  const form = length < 0x100 ? 0 : length < 0x10000 ? 1 : 2;
  return Uint8Array.of(0x80 | (tag << 2) | form, ...numberBytes(length, 1 << form));
}
