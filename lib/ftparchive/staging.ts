import { chmodSync, mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { ByteSource } from "../base/bytes.ts";
import { blame } from "../base/errors.ts";
import {
  clearAbandonedFiles,
  commitFiles,
  discardFiles,
  removeFile,
  type StagedFile,
  stageFile,
} from "../fs/atomic-file.ts";
import { syncFolder } from "../fs/sync.ts";

interface Staged extends StagedFile {
  /** Nothing names it yet, so it can go in place before the files that do. */
  readonly ahead: boolean;
}

/** A run's outputs. They wait on the disk under hidden names, and go in place together. */
export class Staging {
  #files: Staged[] = [];
  readonly #removals: string[] = [];
  readonly #afterwards: (() => void)[] = [];
  readonly #swept = new Set<string>();
  readonly #signal: AbortSignal | undefined;

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal;
  }

  /** The absolute paths that the commit will write. */
  get paths(): string[] {
    return this.#files.map(({ path }) => path);
  }

  /** Removes what a killed run left in a folder. */
  sweep(folder: string): void {
    if (!this.#swept.has(folder)) clearAbandonedFiles(folder);
    this.#swept.add(folder);
  }

  /** `mode` holds whatever the umask is. */
  async put(
    path: string,
    content: ByteSource,
    mode: number,
    { ahead = false } = {},
  ): Promise<void> {
    this.sweep(dirname(path));
    await makeFolder(dirname(resolve(path)));
    const { temporary } = await stageFile(path, content, { mode, signal: this.#signal });
    this.#files.push({ path: resolve(path), temporary, ahead });
    try {
      chmodSync(temporary, mode);
    } catch (error) {
      throw blame(error, path);
    }
  }

  /** Where to read the bytes that `path` will have after the commit. */
  locate(path: string): string {
    const absolute = resolve(path);
    return this.#files.findLast((file) => file.path === absolute)?.temporary ?? path;
  }

  isStaged(path: string): boolean {
    return this.locate(path) !== path;
  }

  remove(path: string): void {
    this.#removals.push(resolve(path));
  }

  isRemoved(path: string): boolean {
    return this.#removals.includes(resolve(path));
  }

  afterCommit(work: () => void): void {
    this.#afterwards.push(work);
  }

  /** Runs a step whose files count only if all of it succeeds. Steps must not overlap. */
  async allOrNothing<Result>(step: () => Promise<Result>): Promise<Result> {
    const files = this.#files.length;
    const afterwards = this.#afterwards.length;
    const removals = this.#removals.length;
    try {
      return await step();
    } catch (error) {
      discardFiles(this.#files.splice(files));
      this.#removals.length = removals;
      this.#afterwards.length = afterwards;
      throw error;
    }
  }

  async commit(): Promise<void> {
    this.#signal?.throwIfAborted();
    await commitFiles(this.#files.filter(({ ahead }) => ahead));
    await commitFiles(this.#files.filter(({ ahead }) => !ahead));
    this.#files = [];
    this.#removals.splice(0).forEach(removeFile);
    for (const work of this.#afterwards.splice(0)) work();
  }

  /** Drops whatever was not committed. It never throws. */
  discard(): void {
    discardFiles(this.#files.splice(0));
  }
}

/** Makes an absolute folder and those above it, durably. */
export async function makeFolder(folder: string): Promise<void> {
  try {
    const first = mkdirSync(folder, { recursive: true });
    for (let made = folder; first && made.length >= first.length; made = dirname(made)) {
      await syncFolder(dirname(made));
    }
  } catch (error) {
    throw blame(error, folder);
  }
}
