// Writes a small package from files in memory. The same input gives the same bytes in any runtime.

import { foldersAbove } from "../base/archive-path.ts";
import { concatBytes, readAll } from "../base/bytes.ts";
import { hashHex } from "../base/hash.ts";
import { encodeText } from "../base/text.ts";
import { compress } from "../compress/compress.ts";

/** By path from the root, without a leading slash. A path has at most 98 bytes. */
export type PackageFiles = ReadonlyMap<string, Uint8Array>;

const BLOCK = 512;

/** Every file is root's, readable by all, and dated `date`. md5sums is added. */
export async function writeDeb(
  control: string,
  files: PackageFiles,
  date: Date,
): Promise<Uint8Array> {
  const time = Math.floor(date.getTime() / 1000);
  const sums = [...files].map(([path, bytes]) => `${hashHex("md5", bytes)}  ${path}\n`).join("");
  const controlFiles = new Map([["control", encodeText(control)], ["md5sums", encodeText(sums)]]);
  // Our own xz encoder, since each runtime's gzip gives other bytes.
  const packed = (content: PackageFiles) => readAll(compress("xz", tarArchive(content, time)));
  return concatBytes([
    encodeText("!<arch>\n"),
    arMember("debian-binary", encodeText("2.0\n"), time),
    arMember("control.tar.xz", await packed(controlFiles), time),
    arMember("data.tar.xz", await packed(files), time),
  ]);
}

/** What the control file's Installed-Size says: KiB for each file, and one for each folder. */
export function installedSize(files: PackageFiles): number {
  const sizes = [...withFolders(files).values()].map(({ length }) => Math.ceil(length / 1024) || 1);
  return sizes.reduce((sum, size) => sum + size);
}

function arMember(name: string, content: Uint8Array, time: number): Uint8Array {
  const columns = [[name, 16], [time, 12], [0, 6], [0, 6], [100644, 8], [content.length, 10]];
  const header = columns.map(([value, width]) => `${value}`.padEnd(Number(width))).join("");
  const padding = content.length % 2 === 1 ? "\n" : "";
  return concatBytes([encodeText(`${header}\`\n`), content, encodeText(padding)]);
}

/** The entries as dpkg-deb lists them: below "./", each after its folders. */
function withFolders(files: PackageFiles): Map<string, Uint8Array> {
  const entries = new Map<string, Uint8Array>();
  for (const [path, content] of files) {
    for (const folder of foldersAbove(path)) entries.set(`./${folder}`, new Uint8Array());
    entries.set(`./${path}`, content);
  }
  return entries;
}

function tarArchive(files: PackageFiles, time: number): Uint8Array {
  const entries = [...withFolders(files)].flatMap(([path, content]) => [
    tarHeader(path, content.length, time),
    content,
    new Uint8Array(-content.length & (BLOCK - 1)),
  ]);
  return concatBytes([...entries, new Uint8Array(2 * BLOCK)]);
}

function tarHeader(path: string, size: number, time: number): Uint8Array {
  const isFolder = path.endsWith("/");
  const octal = (value: number, digits: number) => `${value.toString(8).padStart(digits, "0")}\0`;
  const text = (value: string, width: number) => value.padEnd(width, "\0");
  const owner = octal(0, 7) + octal(0, 7);
  const start = text(path, 100) + octal(isFolder ? 0o755 : 0o644, 7) + owner + octal(size, 11) +
    octal(time, 11);
  const end = text(isFolder ? "5" : "0", 101) + "ustar  \0" + text("root", 32) + text("root", 32);
  const withChecksum = (checksum: string) => encodeText(text(start + checksum + end, BLOCK));
  const sum = withChecksum(" ".repeat(8)).reduce((sum, byte) => sum + byte);
  return withChecksum(`${octal(sum, 6)} `);
}
