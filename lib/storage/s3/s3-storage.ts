import { foldersAbove } from "../../base/archive-path.ts";
import type { ByteSource } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, notice, warn } from "../../base/job.ts";
import { LEASE_PATH, storageFolder, storagePath } from "../own-paths.ts";
import type {
  Content,
  Fingerprint,
  Replacement,
  Storage,
  StoredFile,
  StoredName,
} from "../storage.ts";
import { S3Client, type Timing } from "./client.ts";
import { SYSTEM_CLOCK } from "./clock.ts";
import { ConditionalWriter } from "./conditional.ts";
import { type LeftOutFolder, listPages } from "./list-pages.ts";
import { getObject, hashOf, headObject, type ObjectState } from "./reading.ts";
import { S3Transaction } from "./s3-transaction.ts";
import type { S3Settings } from "./settings.ts";

const TIMING: Timing = { stall: 15_000, backoff: 150, lease: 15_000, clock: SYSTEM_CLOCK };
const MOST_ATTEMPTS = 5;

/** A repository in a bucket. It keeps nothing on this machine. */
export class S3Storage implements Storage {
  readonly location: string;
  readonly #client: S3Client;
  readonly #writer: ConditionalWriter;
  readonly #job: JobOptions;
  #transaction: S3Transaction | undefined;
  #tested = false;

  constructor(settings: S3Settings, job: JobOptions, timing: Partial<Timing> = {}) {
    this.location = settings.location;
    this.#client = new S3Client(settings, { ...TIMING, ...timing }, job.signal);
    this.#writer = new ConditionalWriter(this.#client);
    this.#job = job;
  }

  async read(path: string): Promise<ByteSource | undefined> {
    return (await this.#look(path, getObject))?.bytes;
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const state = await this.#look(path, headObject);
    return state && { path: this.#path(path), size: state.size, modified: state.modified };
  }

  list(folder: string): AsyncIterable<StoredFile> {
    return this.#list(folder, () => undefined);
  }

  /** One flat listing takes fewer requests than a listing for each folder. */
  async *walk(folder: string, enter: (folder: string) => boolean): AsyncIterable<StoredName> {
    const leftOut = (path: string) =>
      foldersAbove(path).find((above) => above.length > folder.length && !enter(above));
    for await (const { path } of this.#list(folder, leftOut)) yield { path };
  }

  async probe(path: string, expected: Fingerprint): Promise<"absent" | "same" | "other"> {
    const state = await this.#look(path, headObject);
    if (state === undefined) return "absent";
    if (state.size !== expected.size) return "other";
    const sha256 = await hashOf(this.#client, this.#path(path), state);
    return sha256 === expected.sha256 ? "same" : "other";
  }

  async hasBeenLocked(): Promise<boolean> {
    return await headObject(this.#client, LEASE_PATH) !== undefined;
  }

  async exclusive<Result>(work: () => Promise<Result>): Promise<Result> {
    for (let attempts = 1;; attempts++) {
      const transaction = new S3Transaction(this.#writer, this.#job);
      await transaction.lease.take(this.#job);
      try {
        return await this.#run(transaction, work);
      } catch (error) {
        const mayStartAgain = transaction.lease.lost && !this.#job.signal?.aborted;
        if (!mayStartAgain || attempts === MOST_ATTEMPTS) throw error;
        notice(this.#job, `Another writer changed ${this.location} meanwhile; starting again`);
      }
    }
  }

  async add(path: string, content: Content): Promise<boolean> {
    return await this.#writing().add(this.#path(path), content);
  }

  async commit(replacements: readonly Replacement[]): Promise<void> {
    await this.#writing().commit(
      replacements.map(({ path, content }) => ({ path: this.#path(path), content })),
    );
  }

  async delete(paths: readonly string[]): Promise<void> {
    await this.#writing().delete(paths.map((path) => this.#path(path)));
  }

  async *#list(folder: string, leftOut: LeftOutFolder): AsyncIterable<StoredFile> {
    const pages = listPages(this.#client, storageFolder(folder, this.location), leftOut);
    for await (const { files } of pages) {
      for (const file of files) {
        const path = this.#pathOfKey(file.path);
        if (path !== undefined && leftOut(path) === undefined) yield { ...file, path };
      }
    }
  }

  async #run<Result>(transaction: S3Transaction, work: () => Promise<Result>): Promise<Result> {
    this.#transaction = transaction;
    try {
      await transaction.abortUploads();
      if (!this.#tested) await this.#testConditions(transaction);
      return await work();
    } finally {
      this.#transaction = undefined;
      await transaction.end();
    }
  }

  async #testConditions({ lease }: S3Transaction): Promise<void> {
    await lease.testConditions();
    this.#tested = true;
    if (this.#writer.honoured) return;
    warn(
      this.#job,
      `${this.location}: the store ignores conditional writes, so two writers at once can lose ` +
        "each other's changes; run only one at a time",
    );
  }

  #writing(): S3Transaction {
    if (this.#transaction) return this.#transaction;
    throw new Error("a storage is written only inside exclusive()");
  }

  async #look<State extends ObjectState>(
    path: string,
    request: (client: S3Client, path: string) => Promise<State | undefined>,
  ): Promise<State | undefined> {
    const transaction = this.#transaction;
    const normal = this.#path(path);
    const state = await request(this.#client, normal);
    transaction?.saw(normal, state);
    return state;
  }

  #path(path: string): string {
    return storagePath(path, this.location);
  }

  /** Undefined for a key that no path leads to, such as `a//b` or a console's marker `pool/`. */
  #pathOfKey(key: string): string | undefined {
    const { prefix } = this.#client.settings;
    const path = key.slice(prefix.length);
    try {
      return key.startsWith(prefix) && this.#path(path) === path ? path : undefined;
    } catch (error) {
      if (error instanceof AptboxError) return undefined;
      throw error;
    }
  }
}
