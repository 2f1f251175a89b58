// Writes a small package from files in memory. The same input gives the same bytes in any runtime.

import { foldersAbove } from "../base/archive-path.ts";
import { concatBytes, readAll } from "../base/bytes.ts";
import { hashHex } from "../base/hash.ts";
import { encodeText } from "../base/text.ts";
import { compress } from "../compress/compress.ts";
import { writeTar } from "./write-tar.ts";

/** By path from the root, without a leading slash. A path has at most 98 bytes. */
export type PackageFiles = ReadonlyMap<string, Uint8Array>;

/** Every file is root's, readable by all, and dated `date`. md5sums is added. */
export async function writeDeb(
  control: string,
  files: PackageFiles,
  date: Date,
): Promise<Uint8Array> {
  const time = Math.floor(date.getTime() / 1000);
  const sums = [...files].map(([path, bytes]) => `${hashHex("md5", bytes)}  ${path}\n`).join("");
  const controlFiles = new Map([["control", encodeText(control)], ["md5sums", encodeText(sums)]]);
  return concatBytes([
    encodeText("!<arch>\n"),
    arMember("debian-binary", encodeText("2.0\n"), time),
    arMember("control.tar.xz", await tarXz(controlFiles, time), time),
    arMember("data.tar.xz", await tarXz(files, time), time),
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

async function tarXz(files: PackageFiles, mtime: number): Promise<Uint8Array> {
  const members = [...withFolders(files)]
    .map(([path, content]) => ({ path, size: content.length, content, mtime }));
  const archive = await readAll(writeTar(members));
  // Our own xz encoder, since each runtime's gzip gives other bytes.
  return await readAll(compress("xz", archive));
}
