import { concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";

export const BLOCK_SIZE = 512;

/** The room for a name or a link's target in a header. */
export const NAME_LENGTH = 100;
/** Where each field of a header starts. */
export const FIELDS = {
  name: 0,
  mode: 100,
  uid: 108,
  gid: 116,
  size: 124,
  mtime: 136,
  checksum: 148,
  type: 156,
  linkName: 157,
  magic: 257,
  user: 265,
  group: 297,
  prefix: 345,
} as const;

const { size: SIZE, checksum: CHECKSUM, type: TYPE, magic: MAGIC, prefix: PREFIX } = FIELDS;
const SPACE = 0x20, NEWLINE = 0x0a, EQUALS = 0x3d;
const SLASH = Uint8Array.of(0x2f);

export interface TarHeader {
  /** The type flag: "0" for a file, "5" for a folder, and so on. */
  readonly type: string;
  /** May be a view of the block. */
  readonly name: Uint8Array;
  readonly size: number;
  /** The target of a hard link. May be a view of the block. */
  readonly linkName?: Uint8Array;
}

/** What extension entries say of the next real one. */
export type TarOverrides = Partial<Omit<TarHeader, "type">>;

export function cutOffTar(): AptboxError {
  return new AptboxError("corrupt", "the tar archive is cut off");
}

export function damagedTar(what: string): AptboxError {
  return new AptboxError("corrupt", `the tar archive is damaged: ${what}`);
}

/** Reads a header block. A block of zeros, which ends the archive, gives nothing. */
export function parseTarHeader(block: Uint8Array): TarHeader | undefined {
  let sum = 0;
  for (let i = 0; i < BLOCK_SIZE; i++) sum += block[i];
  if (sum === 0) return undefined;
  for (let i = CHECKSUM; i < TYPE; i++) sum += SPACE - block[i];
  if (sum !== octal(block, CHECKSUM, TYPE)) throw damagedTar("a header has a wrong checksum");
  const size = block[SIZE] === 0x80 ? base256(block) : octal(block, SIZE, SIZE + 12);
  if (Number.isNaN(size)) throw damagedTar("an entry's size is no number");
  const type = String.fromCharCode(block[TYPE] || 0x30);
  const name = fullName(block);
  if (type !== "1") return { type, name, size };
  const linkName = untilNul(block, FIELDS.linkName, FIELDS.linkName + NAME_LENGTH);
  return { type, name, size, linkName };
}

function fullName(block: Uint8Array): Uint8Array {
  const name = untilNul(block, 0, NAME_LENGTH);
  // POSIX writes "ustar\0". GNU writes "ustar ", and keeps other things where the prefix would be.
  const hasPrefix = block[PREFIX] !== 0 && block[MAGIC] === 0x75 && block[MAGIC + 5] === 0;
  return hasPrefix ? concatBytes([untilNul(block, PREFIX, PREFIX + 155), SLASH, name]) : name;
}

export function untilNul(bytes: Uint8Array, start: number, limit: number): Uint8Array {
  let end = start;
  while (end < limit && bytes[end] !== 0) end++;
  return bytes.subarray(start, end);
}

function octal(block: Uint8Array, at: number, end: number): number {
  let value = 0;
  while (at < end && block[at] === SPACE) at++;
  for (; at < end && block[at] !== 0 && block[at] !== SPACE; at++) {
    if ((block[at] & 0xf8) !== 0x30) return NaN;
    value = value * 8 + (block[at] & 7);
  }
  return value;
}

function base256(block: Uint8Array): number {
  let value = 0;
  for (let at = SIZE + 1; at < SIZE + 12; at++) value = value * 256 + block[at];
  return value;
}

/** What a PAX header, a series of "LENGTH KEY=VALUE\n" records, says of the next entry. */
export function parsePaxHeader(body: Uint8Array): TarOverrides {
  const found: { name?: Uint8Array; linkName?: Uint8Array; size?: number } = {};
  for (let at = 0; at < body.length && body[at] !== 0;) {
    const space = body.indexOf(SPACE, at);
    const end = at + decimal(body.subarray(at, Math.max(space, at)));
    const equals = body.indexOf(EQUALS, space);
    if (!(equals > space && equals < end) || body[end - 1] !== NEWLINE) {
      throw damagedTar("a PAX header is malformed");
    }
    const key = decodeText(body.subarray(space + 1, equals));
    const hasValue = equals + 2 < end;
    if (key === "path" && hasValue) found.name = untilNul(body, equals + 1, end - 1);
    if (key === "linkpath" && hasValue) found.linkName = untilNul(body, equals + 1, end - 1);
    if (key === "size") found.size = decimal(body.subarray(equals + 1, end - 1));
    at = end;
  }
  return found;
}

function decimal(bytes: Uint8Array): number {
  const text = decodeText(bytes);
  if (!/^\d+$/.test(text)) throw damagedTar("a PAX header is malformed");
  return Number(text);
}
