import * as fs from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, blame, systemCode } from "../../base/errors.ts";
import { Queue } from "../../base/queue.ts";
import { removeQuietly, stageFile } from "../../fs/atomic-file.ts";
import { type ConfinedRoot, parentOf } from "../../fs/confined-root.ts";
import { streamLocalFile } from "../../fs/read-file.ts";
import { syncFolder } from "../../fs/sync.ts";
import { isInMemory } from "../content.ts";
import { SCRATCH_PATH, storagePath } from "../own-paths.ts";
import type { Content, Replacement } from "../storage.ts";
import { AddHelper } from "./add-helper.ts";
import { isSmall, Scratch, type SmallSource } from "./scratch.ts";
import { syncFileSystem } from "./syncfs.ts";
import type { Unsynced } from "./unsynced.ts";

/** One step of a commit: a rename, or with nothing staged a deletion. */
interface Step {
  readonly target: string;
  readonly staged?: string;
  /** Whether `staged` is a hard link, which the target may be too. */
  readonly isLink?: boolean;
}

const PAUSE_EVERY_MS = 4;
/** The number of small files after which a second thread is worth starting. */
const MANY_FILES = 200;
/** A copy that has begun cannot be cancelled, so only this many large files are staged at once. */
const LARGE_AT_ONCE = 16;

/** The writing side of a folder, for as long as its lock is held. Paths come in normalised. */
export class FolderTransaction {
  readonly #scratch: Scratch;
  readonly #large = new Queue(LARGE_AT_ONCE);
  /** The large files that this transaction has added from memory. */
  readonly #fresh = new Set<string>();
  #pauseAt = 0;
  #pausing: Promise<void> | undefined;
  #smallFiles = 0;
  #helper: AddHelper | undefined;

  constructor(
    readonly location: string,
    readonly root: ConfinedRoot,
    readonly unsynced: Unsynced,
    readonly signal: AbortSignal | undefined,
  ) {
    const folder = root.entry(SCRATCH_PATH)!;
    if (fs.lstatSync(folder, { throwIfNoEntry: false })) {
      fs.rmSync(folder, { recursive: true });
      // A writer died here. Sync the pool files that it added, since they may be reused as they are.
      syncFileSystem(dirname(folder));
    }
    this.#scratch = new Scratch(folder);
  }

  async add(path: string, content: Content): Promise<boolean> {
    if (performance.now() > this.#pauseAt) {
      this.#pausing ??= this.#pause();
      await this.#pausing;
    }
    this.signal?.throwIfAborted();
    const small = isSmall(content);
    const addedByHelper = small && await this.#handOver(path, content);
    if (addedByHelper) return true;
    if (!small && isTaken(this.root.entry(path))) return false;
    const staged = small ? this.#scratch.stageSmall(content) : await this.#stageLarge(content);
    while (this.#helper?.busyWith(path)) await this.#helper.busyWith(path);
    const target = this.root.makeFreeEntry(path, this.unsynced.folder);
    if (target === undefined) {
      if (small) removeQuietly(staged);
      return false;
    }
    try {
      fs.renameSync(staged, target);
      this.unsynced.file(target);
      if (!small && isInMemory(content)) {
        this.#fresh.add(path);
        this.unsynced.start(target);
      }
    } catch (error) {
      if (systemCode(error) !== "EXDEV") throw error;
      fs.renameSync(await this.#restage(staged, target), target);
      await syncFolder(dirname(target));
    }
    return true;
  }

  async commit(replacements: readonly Replacement[]): Promise<void> {
    const steps: (Step | undefined)[] = [];
    try {
      await mapConcurrently(replacements, 8, async ({ path, content }, index) => {
        steps[index] = await this.#prepare(path, content).catch((error) => {
          throw blame(error, join(this.location, path));
        });
      });
      await this.unsynced.flush(this.#scratch.folder);
      this.signal?.throwIfAborted();
      for (const step of steps) if (step) perform(step);
    } catch (error) {
      for (const step of steps) if (step?.staged) removeQuietly(step.staged);
      throw error;
    }
    for (const step of steps) if (step) this.unsynced.folder(dirname(step.target));
    await this.unsynced.flush(this.#scratch.folder);
  }

  delete(path: string): void {
    const target = this.root.entry(path);
    if (target === undefined) return;
    perform({ target });
    for (let folder = parentOf(path); folder !== ""; folder = parentOf(folder)) {
      if (!removeIfEmpty(this.root.entry(folder))) break;
      this.root.forget();
    }
  }

  /** Syncs what was added but never committed, since a later writer may build on it. */
  async end(): Promise<void> {
    try {
      await this.#helper?.stop();
      await this.unsynced.flush(this.#scratch.folder);
    } finally {
      this.unsynced.close();
      removeQuietly(this.#scratch.folder);
    }
  }

  #handOver(path: string, source: SmallSource): Promise<boolean> | undefined {
    if (++this.#smallFiles === MANY_FILES && availableParallelism() > 1) {
      const location = this.root.folder("")!;
      const scratchFolder = join(this.#scratch.folder, "helper");
      this.unsynced.watch(this.#scratch.folder);
      this.#helper = new AddHelper({ location, scratchFolder }, this.unsynced);
    }
    return this.#helper?.offer(path, source);
  }

  /** Does everything that can fail or take time, so that only the rename is left. */
  async #prepare(path: string, content: Content | undefined): Promise<Step | undefined> {
    if (content === undefined) {
      const target = this.root.entry(path);
      if (target === undefined || !replaceable(target)) return undefined;
      if (this.#isElsewhere(target)) this.unsynced.spanFileSystems();
      return { target };
    }
    let staged = await this.#stage(content);
    const target = this.root.makeEntry(path, this.unsynced.folder);
    const old = replaceable(target);
    if (this.#isElsewhere(target)) staged = await this.#restage(staged, target);
    const { mtimeMs, nlink, size } = fs.statSync(staged);
    const isLink = nlink > 1;
    // If-Modified-Since counts in whole seconds, so the new file must be dated a later one.
    const nextSecond = old ? Math.floor(old.mtimeMs / 1000) + 1 : 0;
    const isTooOld = old && mtimeMs < nextSecond * 1000 && !(isLink && isSameFile(staged, target));
    if (isTooOld) {
      // All names of a file have one time. Only that of a new by-hash copy may move along.
      const isShared = "copyOf" in content && nlink > (content.shared ? 1 : 2);
      if (isShared) staged = await this.#unshare(staged, size);
      const second = Math.max(nextSecond, fs.statSync(staged).mtimeMs / 1000);
      fs.utimesSync(staged, second, second);
    }
    this.unsynced.bytes(staged);
    return { target, staged, isLink };
  }

  /** Gives a copy in place of a staged link. */
  async #unshare(link: string, size: number): Promise<string> {
    const copy = await this.#scratch.stage({ file: link, size }, this.signal);
    removeQuietly(link);
    return copy;
  }

  #stageLarge(content: Content): Promise<string> {
    return this.#large.run(() => this.#stage(content), this.signal);
  }

  #stage(content: Content): Promise<string> {
    if (!("copyOf" in content)) return this.#scratch.stage(content, this.signal);
    const found = this.root.find(storagePath(content.copyOf, this.location));
    // A second name for a new by-hash copy halves what a change to a large suite writes and syncs.
    // A small file is copied, so that an edit by hand under one name leaves the other alone.
    const isLarge = found && found.stats.size >= 2 ** 20;
    const mayLink = content.shared || (isLarge && this.#fresh.has(content.copyOf));
    const linked = mayLink && found?.stats.isFile() && this.#scratch.link(found.real);
    if (linked) return Promise.resolve(linked);
    if (found?.stats.isFile()) {
      return this.#scratch.stage({ file: found.real, size: found.stats.size });
    }
    throw new AptboxError("not-found", "no such file", {
      file: join(this.location, content.copyOf),
    });
  }

  #isElsewhere(target: string): boolean {
    return fs.statSync(dirname(target)).dev !== fs.statSync(this.#scratch.folder).dev;
  }

  /** Moves a staged file beside a target that is on another file system, and syncs it. */
  async #restage(staged: string, target: string): Promise<string> {
    const { signal } = this;
    this.unsynced.spanFileSystems();
    const { temporary } = await stageFile(target, streamLocalFile(staged), { signal });
    removeQuietly(staged);
    return temporary;
  }

  /** Lets Ctrl-C, timers, sockets and replies through a long run of synchronous calls. */
  async #pause(): Promise<void> {
    await setImmediate();
    if (this.unsynced.isCrowded) await this.unsynced.flush(this.#scratch.folder);
    this.#pausing = undefined;
    this.#pauseAt = performance.now() + PAUSE_EVERY_MS;
  }
}

function isTaken(entry: string | undefined): boolean {
  return entry !== undefined && fs.lstatSync(entry, { throwIfNoEntry: false }) !== undefined;
}

/** What is at `target` now. Throws if a rename could not replace it. */
function replaceable(target: string): fs.Stats | undefined {
  fs.accessSync(dirname(target), fs.constants.W_OK);
  const old = fs.lstatSync(target, { throwIfNoEntry: false });
  if (old?.isDirectory()) throw new AptboxError("io", "it is a folder, not a file");
  return old;
}

/** An inode's number can be too large for a `number`. */
function isSameFile(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) => fs.lstatSync(path, { bigint: true }));
  return first.dev === second.dev && first.ino === second.ino;
}

function perform({ target, staged, isLink }: Step): void {
  try {
    if (staged === undefined) fs.unlinkSync(target);
    else fs.renameSync(staged, target);
  } catch (error) {
    if (staged !== undefined || systemCode(error) !== "ENOENT") throw blame(error, target);
  }
  // A rename between two names of one file does nothing, and leaves both.
  if (staged !== undefined && isLink) removeQuietly(staged);
}

function removeIfEmpty(folder: string | undefined): boolean {
  try {
    if (folder !== undefined) fs.rmdirSync(folder);
    return true;
  } catch {
    return false;
  }
}
