import { digestOf } from "../archive/pool-files.ts";
import { type Presence, presenceOf, rehash, STORAGE_WIDTH } from "./stored-files.ts";
import { setImmediate } from "node:timers/promises";
import { mapConcurrently } from "../base/concurrency.ts";
import { AptboxError } from "../base/errors.ts";
import type { Digests } from "../base/hash.ts";
import { currentTime, type JobOptions } from "../base/job.ts";
import { PackedMap } from "../host/packed-map.ts";
import type { ReleaseEntry } from "../index/release.ts";
import type { Storage } from "../storage/storage.ts";
import { type MirrorState, saveState, withUsers } from "./mirror-state.ts";

const PAUSE_EVERY = 1000;

/** A file that the mirror should hold, by its path in the mirror. */
export interface MirrorFile extends ReleaseEntry {
  /** The folders of the suites that use it. */
  readonly suites: readonly string[];
}

/** Adds a file to those wanted. Several suites may want one path, but only with the same bytes. */
export function want<File extends MirrorFile>(
  wanted: Map<string, File> | PackedMap<File>,
  file: File,
): void {
  const known = wanted.get(file.path);
  requireSameFile(known, file);
  const suites = union(known?.suites ?? [], file.suites);
  if (suites !== known?.suites) wanted.set(file.path, { ...known ?? file, suites });
}

export function requireSameFile(known: ReleaseEntry | undefined, file: ReleaseEntry): void {
  if (!isOtherFile(known, file)) return;
  throw new AptboxError("conflict", `upstream lists two different files as ${file.path}`, {
    hint: "Try again later, or leave the package out.",
  });
}

/** Whether two listings of one path cannot both be right. */
export function isOtherFile(known: ReleaseEntry | undefined, file: ReleaseEntry): boolean {
  if (!known) return false;
  return known.size !== file.size || Object.entries(file.digests)
    .some(([hash, hex]) => (known.digests[hash as keyof Digests] ?? hex) !== hex);
}

function union(a: readonly string[], b: readonly string[]): readonly string[] {
  if (a.length === 0) return b;
  return b.every((item) => a.includes(item)) ? a : [...new Set([...a, ...b])];
}

/**
 * A mirror's files, and the record of them. A file is claimed in the saved state before it is
 * written, so a run that is killed leaves nothing that a later one could not delete.
 */
export class Tree {
  /** Files whose bytes were not what the state said. */
  readonly damaged = new Set<string>();
  /** Whether the state has changed in a way that no file's record shows. */
  isUnsaved = false;
  /** So that an index is hashed once, though it is looked for before it is laid out. */
  readonly #hashed = new Map<string, { digest: string; presence: Promise<Presence> }>();
  #sizes: Promise<PackedMap<number> | undefined> | undefined;
  #looks = 0;

  constructor(
    readonly storage: Storage,
    readonly state: MirrorState,
    readonly options: JobOptions & { readonly verify?: boolean; readonly dryRun?: boolean },
  ) {}

  /** A stored file's size. The answer may date from the start of the pass, so ask before writing. */
  async sizeOf(path: string): Promise<number | undefined> {
    if (++this.#looks % PAUSE_EVERY === 0) await setImmediate();
    this.options.signal?.throwIfAborted();
    const sizes = await (this.#sizes ??= knownSizes(this.storage, this.state));
    return sizes ? sizes.get(path) : (await this.storage.stat(path))?.size;
  }

  /** Whether the file is there. It is hashed only if the state does not vouch for it, or on request. */
  async presence(file: ReleaseEntry, again = this.options.verify): Promise<Presence> {
    const { path } = file;
    const digest = digestOf(file.digests);
    const size = await this.sizeOf(path);
    if (size === undefined) return "absent";
    const record = this.state.files.get(path);
    const vouched = record?.checked && record.digest === digest;
    const isHashed = this.#hashed.get(path)?.digest === digest;
    const needsHash = size !== file.size || !vouched || again || isHashed;
    if (!needsHash) return "same";
    if (!isHashed) this.#hashed.set(path, { digest, presence: this.#hash(file, size) });
    const presence = await this.#hashed.get(path)!.presence;
    // A file that the mirror has stopped using may have been replaced with good reason.
    if (vouched && presence === "other" && record.suites.length > 0) this.damaged.add(path);
    return presence;
  }

  async #hash(file: ReleaseEntry, size: number): Promise<Presence> {
    if (size !== file.size) return "other";
    // A bucket keeps a hash with each object, which says nothing about damage.
    const mustDownload = this.options.verify && !this.storage.partialFolder;
    return await (mustDownload ? rehash : presenceOf)(this.storage, file);
  }

  /** Finds which files are still to be written. */
  async findLacking<File extends MirrorFile>(
    files: readonly File[],
    count = { done: 0, total: files.length },
  ): Promise<Map<File, Presence>> {
    const lacking = new Map<File, Presence>();
    await mapConcurrently(files, STORAGE_WIDTH, async (file) => {
      const presence = await this.presence(file);
      if (presence !== "same") lacking.set(file, presence);
      this.#hashed.delete(file.path);
      count.done++;
      this.options.onEvent?.({ type: "progress", task: "Checking files", ...count });
    });
    return lacking;
  }

  /**
   * Records the files as the mirror's, to be saved before any is written. Another's file in the way
   * is the mirror's only once it is replaced.
   */
  claim(files: readonly MirrorFile[], lacking: ReadonlyMap<MirrorFile, Presence>): void {
    for (const file of files) {
      const isForeign = lacking.get(file) === "other" && !this.state.files.has(file.path);
      if (!isForeign) this.#record(file, !lacking.has(file));
    }
  }

  /** Notes that a file has its bytes now. */
  confirm(file: MirrorFile): void {
    this.#record(file, true);
  }

  #record({ path, size, digests, suites }: MirrorFile, checked: boolean): void {
    const known = this.state.files.get(path);
    const digest = digestOf(digests);
    const former = known && !checked ? union(known.former ?? [], [known.digest]) : undefined;
    const users = union(suites, known?.suites ?? []);
    this.state.files.set(path, { size, digest, checked, suites: users, former });
  }

  /** Records which files the suites in `folders` use now, and retires those that none uses. */
  retireUnused(folders: readonly string[], usersOf: (path: string) => readonly string[]): void {
    const now = currentTime(this.options);
    for (const [path, record] of folders.length > 0 ? this.state.files : []) {
      const others = record.suites.filter((folder) => !folders.includes(folder));
      const users = [...others, ...usersOf(path)];
      const isSame = users.length === record.suites.length &&
        users.every((it) => record.suites.includes(it));
      if (!isSame) this.state.files.set(path, withUsers(record, users, now));
    }
  }

  async save(): Promise<void> {
    if (!this.options.dryRun) await saveState(this.storage, this.state);
  }
}

/** A bucket is listed once, and an empty folder needs no look. Other folders are asked file by file. */
async function knownSizes(
  storage: Storage,
  state: MirrorState,
): Promise<PackedMap<number> | undefined> {
  const isLocal = storage.partialFolder !== undefined;
  const sizes = PackedMap.of<number>();
  if (isLocal && state.files.size > 0) return undefined;
  for await (const { path, size } of storage.list("")) {
    if (isLocal) return undefined;
    sizes.set(path, size);
  }
  return sizes;
}
