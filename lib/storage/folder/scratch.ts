import * as fs from "node:fs";
import { copyFile, open } from "node:fs/promises";
import { sep } from "node:path";
import { type ByteSource, concatBytes, totalLength } from "../../base/bytes.ts";
import { blame, systemCode } from "../../base/errors.ts";
import { writeChunks } from "../../fs/atomic-file.ts";
import { checkUnchanged, isInMemory, type SizedFile } from "../content.ts";
import type { Content } from "../storage.ts";

// Up to this size, a trip to the thread pool costs more than the work.
const SMALL = 256 * 1024;

export type Source = Uint8Array | readonly Uint8Array[] | SizedFile;
export type SmallSource = Uint8Array | SizedFile;

/** Whether `content` can be staged at once, and is left as it was by that. */
export function isSmall(content: Content | Source): content is SmallSource {
  if (content instanceof Uint8Array) return content.length <= SMALL;
  return "file" in content && content.size <= SMALL && !content.disposable;
}

/** The folder where files are written before a rename gives them their name. Nothing is synced. */
export class Scratch {
  readonly folder: string;
  readonly #mode: number;
  readonly #buffer = new Uint8Array(SMALL + 1);
  #count = 0;

  /** Makes the folder, which must not exist. */
  constructor(folder: string) {
    fs.mkdirSync(folder);
    this.folder = folder;
    // What the umask leaves of a new file's permissions. A copy would have its source's.
    this.#mode = fs.statSync(folder).mode & 0o666;
  }

  /** Returns a whole file that the caller may rename. */
  async stage(source: Source, signal?: AbortSignal): Promise<string> {
    const staged = this.#nextName();
    if (isInMemory(source)) {
      const chunks = source instanceof Uint8Array ? [source] : source;
      if (totalLength(chunks) <= SMALL) writeSmall(staged, concatBytes(chunks));
      else await writeLarge(staged, chunks, signal);
    } else if (source.disposable && this.#move(source, staged)) return staged;
    else if (source.size <= SMALL) writeSmall(staged, this.#readSmall(source));
    else await this.#copy(source, staged);
    return staged;
  }

  stageSmall(source: SmallSource): string {
    const staged = this.#nextName();
    writeSmall(staged, source instanceof Uint8Array ? source : this.#readSmall(source));
    return staged;
  }

  #nextName(): string {
    return this.folder + sep + this.#count++;
  }

  #move(local: SizedFile, staged: string): boolean {
    const stats = statUnchanged(local);
    try {
      fs.renameSync(local.file, staged);
    } catch (error) {
      if (systemCode(error) === "EXDEV") return false;
      throw error;
    }
    if ((stats.mode & 0o777) !== this.#mode) fs.chmodSync(staged, this.#mode);
    return true;
  }

  #readSmall(local: SizedFile): Uint8Array {
    let descriptor: number | undefined;
    try {
      descriptor = fs.openSync(local.file, "r");
      let size = 0;
      let count;
      do size += count = fs.readSync(
        descriptor,
        this.#buffer,
        size,
        local.size - size,
        size,
      ); while (count > 0 && size < local.size);
      checkUnchanged(local, { size });
      checkUnchanged(local, fs.fstatSync(descriptor));
      return this.#buffer.subarray(0, size);
    } catch (error) {
      throw blame(error, local.file);
    } finally {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    }
  }

  /** A reflink or a copy, never a hard link: the owner may write to the original later. */
  async #copy(local: SizedFile, staged: string): Promise<void> {
    statUnchanged(local);
    await copyFile(local.file, staged, fs.constants.COPYFILE_FICLONE);
    statUnchanged(local);
    fs.chmodSync(staged, this.#mode);
  }
}

function statUnchanged(local: SizedFile): fs.Stats {
  try {
    const stats = fs.statSync(local.file);
    checkUnchanged(local, stats);
    return stats;
  } catch (error) {
    throw blame(error, local.file);
  }
}

/** Bun's `writeFileSync` also truncates, which adds a sixth to the cost of a small file. */
function writeSmall(path: string, bytes: Uint8Array): void {
  const descriptor = fs.openSync(path, "wx");
  try {
    for (let at = 0; at < bytes.length;) at += fs.writeSync(descriptor, bytes, at);
  } finally {
    fs.closeSync(descriptor);
  }
}

async function writeLarge(path: string, source: ByteSource, signal?: AbortSignal): Promise<void> {
  const file = await open(path, "wx");
  try {
    await writeChunks(file, source, signal);
  } finally {
    await file.close();
  }
}
