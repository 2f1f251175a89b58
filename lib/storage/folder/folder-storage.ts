import { readFileSync, type Stats, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { setImmediate } from "node:timers/promises";
import { foldersAbove } from "../../base/archive-path.ts";
import type { ByteSource } from "../../base/bytes.ts";
import { blame } from "../../base/errors.ts";
import { Digester } from "../../base/hash.ts";
import type { JobOptions } from "../../base/job.ts";
import { ConfinedRoot, type Found } from "../../fs/confined-root.ts";
import { lockFile } from "../../fs/lock.ts";
import { readChunks } from "../../fs/read-chunks.ts";
import { streamLocalFile } from "../../fs/read-file.ts";
import * as own from "../own-paths.ts";
import type {
  Content,
  Fingerprint,
  Replacement,
  Storage,
  StoredFile,
  StoredName,
} from "../storage.ts";
import { BACKLOG } from "./add-helper.ts";
import { FolderTransaction } from "./folder-transaction.ts";
import { describe, filesBelow, namesBelow } from "./listing.ts";
import { Unsynced } from "./unsynced.ts";

const CHUNK = 2 ** 20;
/** Up to this size, a file is hashed without letting other work in. */
const BRIEF_READ = 16 * CHUNK;
const PROBE_BUFFER = 128 * 1024;

/** A repository in a local folder. Its small calls are synchronous, which halves their cost. */
export class FolderStorage implements Storage {
  readonly location: string;
  readonly addWidth = BACKLOG.files + 32;
  readonly #job: JobOptions;
  #probeBuffer: Uint8Array | undefined;
  #transaction: FolderTransaction | undefined;

  constructor(location: string, job: JobOptions) {
    this.location = location;
    this.#job = job;
  }

  read(path: string): Promise<ByteSource | undefined> {
    return this.#at(path, (normal) => {
      const found = this.#root().find(normal);
      return found?.stats.isFile() ? this.#bytesOf(found) : undefined;
    });
  }

  stat(path: string): Promise<StoredFile | undefined> {
    return this.#at(path, (normal) => {
      const root = this.#root();
      const found = root.find(normal);
      return found?.stats.isFile() ? describe(root, normal, found) : undefined;
    });
  }

  async *list(folder: string): AsyncIterable<StoredFile> {
    try {
      yield* filesBelow(this.#root(), own.storageFolder(folder, this.location), this.#job.signal);
    } catch (error) {
      throw blame(error, join(this.location, folder));
    }
  }

  async *walk(folder: string, enter: (folder: string) => boolean): AsyncIterable<StoredName> {
    try {
      const normal = own.storageFolder(folder, this.location);
      yield* namesBelow(this.#root(), normal, enter, this.#job.signal);
    } catch (error) {
      throw blame(error, join(this.location, folder));
    }
  }

  probe(path: string, expected: Fingerprint): Promise<"absent" | "same" | "other"> {
    return this.#at(path, async (normal) => {
      const found = this.#root().find(normal);
      if (found === undefined) return "absent";
      if (!found.stats.isFile() || found.stats.size !== expected.size) return "other";
      const sha256 = await this.#sha256Of(found);
      if (sha256 !== expected.sha256) return "other";
      // A writer that died may have left the file unsynced, and the caller is about to rely on it.
      this.#transaction?.unsynced.file(found.real);
      return "same";
    });
  }

  hasBeenLocked(): Promise<boolean> {
    return this.#blaming(own.OWN_FOLDER, () => this.#root().find(own.LOCK_PATH) !== undefined);
  }

  async exclusive<Result>(work: () => Promise<Result>): Promise<Result> {
    const unsynced = new Unsynced();
    const lockPath = await this.#blaming(
      own.OWN_FOLDER,
      () => new ConfinedRoot(this.location).makeEntry(own.LOCK_PATH, unsynced.folder),
    );
    const lock = await lockFile(lockPath, { ...this.#job, wait: true });
    try {
      const root = new ConfinedRoot(this.location);
      const transaction = await this.#blaming(
        own.SCRATCH_PATH,
        () => new FolderTransaction(this.location, root, unsynced, this.#job.signal),
      );
      this.#transaction = transaction;
      const result = await Promise.resolve().then(work).catch(async (error) => {
        await Promise.allSettled([transaction.end()]);
        throw error;
      });
      await transaction.end();
      return result;
    } finally {
      this.#transaction = undefined;
      lock.release();
    }
  }

  add(path: string, content: Content): Promise<boolean> {
    return this.#at(path, (normal) => this.#writer().add(normal, content));
  }

  async commit(replacements: readonly Replacement[]): Promise<void> {
    await this.#writer().commit(
      replacements.map(({ path, content }) => ({
        path: own.storagePath(path, this.location),
        content,
      })),
    );
  }

  async delete(paths: readonly string[]): Promise<void> {
    for (const path of paths) await this.#at(path, (normal) => this.#writer().delete(normal));
  }

  partialFolder(): string {
    try {
      return this.#writer().root.makeFolder(own.PARTIAL_PATH, () => {});
    } catch (error) {
      throw blame(error, join(this.location, own.PARTIAL_PATH));
    }
  }

  realPath(path: string): Promise<string> {
    return this.#at(path, (normal) => {
      const root = this.#root();
      const found = root.find(normal);
      if (found) return root.pathOf(found.real)!;
      for (const above of foldersAbove(normal).toReversed()) {
        const real = root.folder(above.slice(0, -1));
        if (real) return `${root.pathOf(real)}/${normal.slice(above.length)}`.replace(/^\//, "");
      }
      return normal;
    });
  }

  firstPrivate(path: string): Promise<string | undefined> {
    return this.#at(path, (normal) => {
      const places = [...foldersAbove(normal), normal].map((part) => join(this.location, part));
      return places.find((place) => isPrivate(statSync(place, { throwIfNoEntry: false })));
    });
  }

  #writer(): FolderTransaction {
    if (this.#transaction) return this.#transaction;
    throw new Error("a storage is written only inside exclusive()");
  }

  #root(): ConfinedRoot {
    return this.#transaction?.root ?? new ConfinedRoot(this.location);
  }

  #bytesOf({ real, stats }: Found): ByteSource {
    return stats.size <= CHUNK
      ? readFileSync(real)
      : withPauses(streamLocalFile(real), this.#job.signal);
  }

  async #sha256Of({ real, stats }: Found): Promise<string | undefined> {
    const digester = new Digester(["sha256"]);
    if (stats.size <= BRIEF_READ) {
      // Probes can share one buffer, since nothing else runs during this loop.
      this.#probeBuffer ??= new Uint8Array(PROBE_BUFFER);
      for (const chunk of readChunks(real, { buffer: this.#probeBuffer })) digester.update(chunk);
    } else {
      const chunks = readChunks(real, { buffer: new Uint8Array(CHUNK) });
      for await (const chunk of withPauses(chunks, this.#job.signal)) digester.update(chunk);
    }
    return digester.digests().sha256;
  }

  #at<Result>(path: string, act: (normal: string) => Result | Promise<Result>): Promise<Result> {
    return this.#blaming(path, () => act(own.storagePath(path, this.location)));
  }

  async #blaming<Result>(path: string, act: () => Result | Promise<Result>): Promise<Result> {
    try {
      return await act();
    } catch (error) {
      throw blame(error, join(this.location, path));
    }
  }
}

/** A file that was handed to another group, such as www-data, is taken to be meant for that. */
function isPrivate(stats: Stats | undefined): boolean {
  if (!stats || process.platform === "win32") return false;
  const needed = stats.isDirectory() ? 0o1 : 0o4;
  if (stats.mode & needed) return false;
  return !(stats.mode & needed << 3) || stats.gid === process.getgid?.();
}

/** Lets Ctrl-C, timers and sockets through between the chunks of a large file. */
async function* withPauses(
  chunks: Iterable<Uint8Array>,
  signal?: AbortSignal,
): AsyncIterable<Uint8Array> {
  for (const chunk of chunks) {
    await setImmediate();
    signal?.throwIfAborted();
    yield chunk;
  }
}
