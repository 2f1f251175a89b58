import * as fs from "node:fs";
import { copyFile, open } from "node:fs/promises";
import { sep } from "node:path";
import { type ByteSource, concatBytes, totalLength } from "../../base/bytes.ts";
import { systemCode } from "../../base/errors.ts";
import { writeChunks } from "../../fs/atomic-file.ts";
import { attempt } from "../../fs/attempt.ts";
import { readInto } from "../../fs/read-chunks.ts";
import { checkUnchanged, isInMemory, type SizedFile } from "../content.ts";
import type { Content } from "../storage.ts";

// Up to this size, a trip to the thread pool costs more than the work.
const SMALL = 256 * 1024;

export type Source = Uint8Array | readonly Uint8Array[] | SizedFile;
export type SmallSource = Uint8Array | SizedFile;

/** Whether `stageSmall` takes `content`. It always copies, so a failed try can be repeated. */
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
    // The permissions that the umask gives a new file. Copied and moved files are set to them too.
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

  /**
   * Stages a hard link to a file of the storage's own. Undefined if the disk has no such links, the
   * file has too many, or it is on another file system.
   */
  link(file: string): string | undefined {
    const staged = this.#nextName();
    try {
      fs.linkSync(file, staged);
      return staged;
    } catch {
      return undefined;
    }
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
    return attempt(local.file, () => {
      const descriptor = fs.openSync(local.file, "r");
      try {
        const bytes = readInto(this.#buffer, descriptor, 0, local.size);
        checkUnchanged(local, { size: bytes.length });
        checkUnchanged(local, fs.fstatSync(descriptor));
        return bytes;
      } finally {
        fs.closeSync(descriptor);
      }
    });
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
  return attempt(local.file, () => {
    const stats = fs.statSync(local.file);
    checkUnchanged(local, stats);
    return stats;
  });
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
