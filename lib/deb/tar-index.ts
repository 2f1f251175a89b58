import { AptboxError } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";
import { detectCompression } from "../compress/formats.ts";
import { BLOCK_SIZE, cutOffTar, damagedTar, parseTarHeader, type TarHeader } from "./tar-header.ts";
import { TarReader } from "./tar.ts";

/** Where a file's bytes lie in an archive. */
export interface TarExtent {
  readonly start: number;
  readonly size: number;
}

/** By path, with no `./` in front. A member that is no file, or hard link to one, has no extent. */
export type TarIndex = ReadonlyMap<string, TarExtent | undefined>;

/**
 * Gives the bytes from `position` on: a block or more unless the archive ends there. They need to
 * last only until the next call.
 */
export type ReadAt = (position: number) => Uint8Array | Promise<Uint8Array>;

/** Regular and contiguous files. */
const FILES = "07";
/** Folders, and those of GNU's incremental archives. */
const FOLDERS = "5D";

/** Finds every member from the headers alone. Refuses an archive that is not whole. */
export async function indexTar(readAt: ReadAt): Promise<TarIndex> {
  checkStart(await readAt(0));
  const index = new Map<string, TarExtent | undefined>();
  const reader: TarReader = new TarReader((header) => addMember(index, header, reader.position));
  while (!reader.ended) {
    const chunk = await readAt(reader.position);
    if (chunk.length === 0) throw cutOffTar();
    reader.push(chunk);
    reader.skipData();
  }
  await checkEnd(readAt, reader.position);
  reader.end();
  return index;
}

function addMember(
  index: Map<string, TarExtent | undefined>,
  { type, name, size, linkName }: TarHeader,
  start: number,
): void {
  if (FOLDERS.includes(type) || name.at(-1) === 0x2f) return;
  const path = pathOf(name);
  if (index.has(path)) throw damagedTar(`it names ${JSON.stringify(path)} twice`);
  if (type !== "1") {
    index.set(path, FILES.includes(type) ? { start, size } : undefined);
    return;
  }
  const target = pathOf(linkName!);
  if (!index.has(target)) {
    const [from, to] = [path, target].map((text) => JSON.stringify(text));
    throw damagedTar(`${from} links to ${to}, which is no earlier member`);
  }
  index.set(path, index.get(target));
}

function pathOf(name: Uint8Array): string {
  return decodeText(name).split("/").filter((part) => part !== "" && part !== ".").join("/");
}

/** A name can start like a compressed file, so a valid header outranks the magic bytes. */
function checkStart(start: Uint8Array): void {
  if (start.length >= BLOCK_SIZE && isHeader(start)) return;
  const format = detectCompression(start);
  if (format) {
    throw new AptboxError(
      "corrupt",
      `this is compressed with ${format}, and no plain tar archive`,
      {
        hint: "Decompress it first.",
      },
    );
  }
  const reason = start.length < BLOCK_SIZE
    ? "this is no tar archive, or it is cut off in its first header"
    : "this is no tar archive, or its first header is damaged";
  throw new AptboxError("corrupt", reason);
}

function isHeader(block: Uint8Array): boolean {
  try {
    parseTarHeader(block);
    return true;
  } catch {
    return false;
  }
}

/** A wiped header looks like the end marker's first block, so only zeros may follow that. */
async function checkEnd(readAt: ReadAt, start: number): Promise<void> {
  let position = start;
  while (true) {
    const chunk = await readAt(position);
    if (chunk.length === 0) break;
    if (chunk.some((byte) => byte !== 0)) throw damagedTar("there is data after an end marker");
    position += chunk.length;
  }
  if (position - start < BLOCK_SIZE) throw cutOffTar();
}
