import * as fs from "node:fs";
import { AptboxError, blame, systemCode } from "../base/errors.ts";
import { attempt } from "../fs/attempt.ts";
import { readRange } from "../fs/read-chunks.ts";
import type { Staging } from "./request.ts";

const { O_NOFOLLOW, O_NONBLOCK, O_RDONLY } = fs.constants;
const MODE = 0o644;

/**
 * A download on disk, created by the first write. It is always a file that this object created: an
 * earlier part is copied in, since whoever else has it linked or open could change it once hashed.
 */
export class StagingFile {
  size = 0;
  /** The date that the file gets when it is closed. */
  modified: Date | undefined;
  readonly #staging: Staging;
  #descriptor: number | undefined;
  #writtenWhole = false;

  constructor(staging: Staging) {
    this.#staging = staging;
  }

  /** Whether there is a part of at most `most` bytes to continue from. */
  findPart(most: number): fs.Stats | undefined {
    const old = this.#guard(() => fs.lstatSync(this.#staging.path, { throwIfNoEntry: false }));
    return old?.isFile() && old.size > 0 && old.size <= most ? old : undefined;
  }

  /** Takes the part's bytes. It cannot be cancelled, which would lose the rest of the part. */
  async carryOver({ size, mtime }: fs.Stats): Promise<void> {
    const { path } = this.#staging;
    const part = this.#guard(() => fs.openSync(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK));
    try {
      for await (const chunk of readRange(part, 0, size)) this.append(chunk);
      this.modified = mtime;
    } catch (error) {
      throw blame(error, path);
    } finally {
      fs.closeSync(part);
    }
  }

  async *read(signal: AbortSignal): AsyncGenerator<Uint8Array, void> {
    try {
      yield* readRange(this.#open(), 0, this.size, signal);
    } catch (error) {
      throw blame(error, this.#staging.path);
    }
  }

  append(chunk: Uint8Array): void {
    this.#guard(() => {
      for (let at = 0; at < chunk.length;) {
        const written = fs.writeSync(this.#open(), chunk, at, chunk.length - at, this.size);
        at += written;
        this.size += written;
      }
    });
  }

  /** Writes all of the file on another thread: creating a small file costs as much as fetching it. */
  async writeWhole(bytes: Uint8Array): Promise<void> {
    if (this.#descriptor !== undefined) return this.append(bytes);
    try {
      await fs.promises.writeFile(this.#staging.path, bytes, { flag: "wx", mode: MODE });
      this.#writtenWhole = true;
    } catch (error) {
      if (systemCode(error) !== "EEXIST") throw blame(error, this.#staging.path);
      this.append(bytes);
    }
  }

  empty(): void {
    if (this.size === 0) return;
    this.size = 0;
    this.#guard(() => fs.ftruncateSync(this.#open(), 0));
  }

  /** Closes the file and leaves it in place. Throws if the path no longer leads to it. */
  close(): void {
    const { path } = this.#staging;
    const { modified } = this;
    this.#guard(() => {
      if (this.#writtenWhole) return modified && fs.lutimesSync(path, modified, modified);
      const descriptor = this.#open();
      try {
        if (modified) fs.futimesSync(descriptor, modified, modified);
        const ours = fs.fstatSync(descriptor);
        const there = fs.lstatSync(path);
        if (ours.ino === there.ino && there.isFile() && there.size === this.size) return;
        throw new AptboxError("conflict", "something else wrote to this file during the download");
      } finally {
        fs.closeSync(descriptor);
      }
    });
  }

  /** Closes the file and takes it away from its path. */
  discard(why: "rejected" | "unwanted"): void {
    const { path, keepRejected } = this.#staging;
    const descriptor = this.#descriptor;
    const exists = descriptor !== undefined || this.#writtenWhole;
    this.#guard(() => {
      if (descriptor !== undefined) fs.closeSync(descriptor);
      if (why === "rejected" && keepRejected && exists) fs.renameSync(path, `${path}.FAILED`);
      else fs.rmSync(path, { force: true });
    });
  }

  replaceWithLink(target: string): void {
    this.discard("unwanted");
    this.#guard(() => fs.symlinkSync(target, this.#staging.path));
  }

  #open(): number {
    const { path } = this.#staging;
    try {
      this.#descriptor ??= fs.openSync(path, "wx+", MODE);
    } catch (error) {
      if (systemCode(error) !== "EEXIST") throw error;
      fs.unlinkSync(path);
      this.#descriptor = fs.openSync(path, "wx+", MODE);
    }
    return this.#descriptor;
  }

  #guard<Result>(action: () => Result): Result {
    return attempt(this.#staging.path, action);
  }
}
