import { closeSync, fdatasync, openSync, writeSync } from "node:fs";
import { blame } from "../base/errors.ts";
import { attempt } from "./attempt.ts";

const FLUSH_BYTES = 4 * 2 ** 20;

/** A file that goes to the disk while it is written, which leaves little for the final sync. */
export class EagerFile {
  readonly #path: string;
  readonly #descriptor: number;
  readonly #flushes: Promise<Error | null>[] = [];
  #position: number;
  #unflushed = 0;

  constructor(path: string, flags: "wx" | "r+", position = 0) {
    this.#path = path;
    this.#position = position;
    this.#descriptor = attempt(path, () => openSync(path, flags, 0o644));
  }

  write(chunk: Uint8Array): void {
    attempt(this.#path, () => {
      for (let at = 0; at < chunk.length;) {
        at += writeSync(this.#descriptor, chunk, at, chunk.length - at, this.#position + at);
      }
    });
    this.#position += chunk.length;
    this.#unflushed += chunk.length;
    if (this.#unflushed < FLUSH_BYTES) return;
    this.#unflushed = 0;
    this.#flushes.push(new Promise((resolve) => fdatasync(this.#descriptor, resolve)));
  }

  /** Throws if a flush has failed: the system reports that once, so a later sync would pass. */
  async close(): Promise<void> {
    const failure = (await Promise.all(this.#flushes)).find(Boolean);
    attempt(this.#path, () => closeSync(this.#descriptor));
    if (failure) throw blame(failure, this.#path);
  }
}
