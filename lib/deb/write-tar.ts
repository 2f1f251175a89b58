// Writes a tar archive as a stream. The same members give the same bytes in any runtime.

import { type ByteSource, chunksOf, concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { encodeText } from "../base/text.ts";
import { BLOCK_SIZE, FIELDS, NAME_LENGTH } from "./tar-header.ts";

interface TarEntry {
  readonly path: string;
  /** In whole seconds since 1970. Default: 0. */
  readonly mtime?: number;
}

/** A file, or a folder if its path ends in a slash. */
export interface TarFile extends TarEntry {
  readonly size: number;
  /** Not read until the member's turn has come. */
  readonly content: ByteSource;
}

/** A second name for an earlier member. */
export interface TarLink extends TarEntry {
  readonly linkTo: string;
}

export type TarMember = TarFile | TarLink;

interface Header {
  readonly type: string;
  readonly path: string;
  readonly linkpath: string;
  readonly size: number;
  readonly mtime: number;
}

/** Eleven octal digits: 8 GiB less one byte. */
const LARGEST_NUMBER = 8 ** 11 - 1;
/** As dpkg-deb writes it. */
const GNU_MAGIC = "ustar  \0";
/** Some readers heed a PAX header only with this. */
const POSIX_MAGIC = "ustar\x0000";

/** Every member is root's and readable by all. The contents' chunks are passed on, not copied. */
export async function* writeTar(
  members: Iterable<TarMember> | AsyncIterable<TarMember>,
): AsyncGenerator<Uint8Array> {
  for await (const member of members) {
    yield headerBlocks(headerOf(member));
    if ("linkTo" in member) continue;
    yield* checkedContent(member);
    if (member.size % BLOCK_SIZE > 0) yield paddingAfter(member.size);
  }
  yield new Uint8Array(2 * BLOCK_SIZE);
}

async function* checkedContent({ path, size, content }: TarFile): AsyncGenerator<Uint8Array> {
  let length = 0;
  for await (const chunk of chunksOf(content)) {
    length += chunk.length;
    if (length > size) break;
    if (chunk.length > 0) yield chunk;
  }
  if (length === size) return;
  const found = length > size ? "more" : length;
  throw new AptboxError("mismatch", `it should have ${size} bytes, but has ${found}`, {
    file: path,
  });
}

function headerOf(member: TarMember): Header {
  const { path, mtime = 0 } = member;
  const isLink = "linkTo" in member;
  const isFolder = path.endsWith("/");
  const size = isLink ? 0 : member.size;
  const names = isLink ? [path, member.linkTo] : [path];
  const hasNames = names.every((name) => name !== "" && !name.includes("\0"));
  const hasSize = Number.isSafeInteger(size) && size >= 0 && !(isFolder && size > 0);
  if (!hasNames || !hasSize || !Number.isSafeInteger(mtime)) {
    throw new AptboxError("usage", "no tar member can have this name, size or time", {
      file: JSON.stringify(path),
    });
  }
  if (isLink) return { type: "1", path, linkpath: member.linkTo, size, mtime };
  return { type: isFolder ? "5" : "0", path, linkpath: "", size, mtime };
}

/** The header, after a PAX header with the values that do not fit into it. */
function headerBlocks(header: Header): Uint8Array {
  const keys = (["path", "linkpath", "size", "mtime"] as const).filter((key) => !fits(header[key]));
  if (keys.length === 0) return headerBlock(header, GNU_MAGIC);
  const records = concatBytes(keys.map((key) => paxRecord(key, header[key])));
  const pax = { type: "x", path: "PaxHeader", linkpath: "", size: records.length, mtime: 0 };
  return concatBytes([
    headerBlock(pax, POSIX_MAGIC),
    records,
    paddingAfter(records.length),
    headerBlock(header, POSIX_MAGIC),
  ]);
}

function fits(value: string | number): boolean {
  if (typeof value === "number") return value >= 0 && value <= LARGEST_NUMBER;
  return value.length <= NAME_LENGTH && /^[ -~]*$/.test(value);
}

/** "LENGTH KEY=VALUE\n", where the length counts its own digits. */
function paxRecord(key: string, value: string | number): Uint8Array {
  const rest = encodeText(` ${key}=${value}\n`);
  const guess = rest.length + `${rest.length}`.length;
  return concatBytes([encodeText(`${rest.length + `${guess}`.length}`), rest]);
}

function headerBlock({ type, path, linkpath, size, mtime }: Header, magic: string): Uint8Array {
  const block = new Uint8Array(BLOCK_SIZE);
  const put = (at: number, text: string) =>
    block.set(encodeText(text).subarray(0, NAME_LENGTH), at);
  put(FIELDS.name, path);
  put(FIELDS.mode, octal(type === "5" ? 0o755 : 0o644, 7));
  put(FIELDS.uid, octal(0, 7));
  put(FIELDS.gid, octal(0, 7));
  put(FIELDS.size, octal(fits(size) ? size : 0, 11));
  put(FIELDS.mtime, octal(fits(mtime) ? mtime : 0, 11));
  put(FIELDS.checksum, " ".repeat(8));
  put(FIELDS.type, type);
  put(FIELDS.linkName, linkpath);
  put(FIELDS.magic, magic);
  put(FIELDS.user, "root");
  put(FIELDS.group, "root");
  put(FIELDS.checksum, octal(block.reduce((sum, byte) => sum + byte), 6));
  return block;
}

function octal(value: number, digits: number): string {
  return `${value.toString(8).padStart(digits, "0")}\0`;
}

function paddingAfter(size: number): Uint8Array {
  return new Uint8Array(-size & (BLOCK_SIZE - 1));
}
