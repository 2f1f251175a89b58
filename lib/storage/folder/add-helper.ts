import { setImmediate } from "node:timers";
import { totalLength } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { startWorker, type WorkerThread } from "../../threads/workers.ts";
import type { SmallSource } from "./scratch.ts";
import type { Unsynced } from "./unsynced.ts";

export interface SmallFile {
  readonly path: string;
  readonly source: SmallSource;
}

export interface AddRequest {
  readonly location: string;
  /** The thread's own scratch folder, which it makes when it gets its first file. */
  readonly scratchFolder: string;
  readonly files: readonly SmallFile[];
}

export interface AddReply {
  /** The real path of each file, or undefined for one that was not stored. */
  readonly targets: readonly (string | undefined)[];
  readonly changedFolders: readonly string[];
}

interface Waiter {
  readonly size: number;
  readonly added: PromiseWithResolvers<boolean>;
}

const BATCH = 16;
/** With this many files or bytes in hand the thread is behind, and the main one stores the next. */
export const BACKLOG = { files: 480, bytes: 8 * 2 ** 20 } as const;

/** A second thread that adds small files to a folder. */
export class AddHelper {
  readonly #place: Omit<AddRequest, "files">;
  readonly #unsynced: Unsynced;
  readonly #thread: WorkerThread | undefined;
  /** By path, in the order in which the thread answers. */
  readonly #waiters = new Map<string, Waiter>();
  #batch: SmallFile[] = [];
  #bytes = 0;
  #state: "starting" | "ready" | "ended" = "starting";

  constructor(place: Omit<AddRequest, "files">, unsynced: Unsynced) {
    this.#place = place;
    this.#unsynced = unsynced;
    this.#thread = startWorker<AddReply>("storage/folder/add-worker", {
      onMessage: (reply) => this.#receive(reply),
      onFailure: () => this.#fail(),
    });
    // No file is handed over until this is answered, so a thread that cannot start does no harm.
    this.#thread?.post({ ...place, files: [] });
  }

  /**
   * Resolves to true once the thread has stored the file. The caller must store it itself after
   * false, or after undefined, which means that the thread cannot take it now.
   */
  offer(path: string, source: SmallSource): Promise<boolean> | undefined {
    const isBehind = this.#waiters.size >= BACKLOG.files || this.#bytes >= BACKLOG.bytes;
    if (this.#state !== "ready" || isBehind || this.#waiters.has(path)) return undefined;
    const size = source instanceof Uint8Array ? source.length : source.size;
    const added = Promise.withResolvers<boolean>();
    this.#waiters.set(path, { size, added });
    this.#bytes += size;
    const count = this.#batch.push({ path, source });
    if (count === BATCH) this.#send();
    else if (count === 1) setImmediate(() => this.#send());
    return added.promise;
  }

  /** If the thread is about to write `path`, a promise that settles when it has. */
  busyWith(path: string): Promise<unknown> | undefined {
    return this.#waiters.get(path)?.added.promise;
  }

  /** Lets the thread finish the files that it has. */
  async stop(): Promise<void> {
    this.#state = "ended";
    await Promise.allSettled([...this.#waiters.values()].map(({ added }) => added.promise));
    this.#thread?.stop();
  }

  #send(): void {
    if (this.#batch.length > 0) this.#thread?.post({ ...this.#place, files: packed(this.#batch) });
    this.#batch = [];
  }

  #receive({ targets, changedFolders }: AddReply): void {
    if (this.#state === "starting") this.#state = "ready";
    for (const folder of changedFolders) this.#unsynced.folder(folder);
    let index = 0;
    for (const [path, { size, added }] of this.#waiters) {
      if (index === targets.length) break;
      const target = targets[index++];
      if (target !== undefined) this.#unsynced.file(target);
      this.#waiters.delete(path);
      this.#bytes -= size;
      added.resolve(target !== undefined);
    }
  }

  #fail(): void {
    this.#state = "ended";
    this.#batch = [];
    for (const { added } of this.#waiters.values()) {
      added.reject(new AptboxError("io", "the thread that was storing it has died"));
    }
    this.#waiters.clear();
  }
}

/** Gives the files' bytes one buffer, since a message carries the whole of each buffer it touches. */
function packed(files: readonly SmallFile[]): SmallFile[] {
  const inMemory = files.map(({ source }) => source).filter((it) => it instanceof Uint8Array);
  const buffer = new Uint8Array(totalLength(inMemory));
  let end = 0;
  return files.map(({ path, source }) => {
    if (!(source instanceof Uint8Array)) return { path, source };
    buffer.set(source, end);
    const start = end;
    end += source.length;
    return { path, source: buffer.subarray(start, end) };
  });
}
