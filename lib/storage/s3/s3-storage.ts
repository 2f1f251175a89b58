import { foldersAbove } from "../../base/archive-path.ts";
import type { ByteSource } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, notice, warn } from "../../base/job.ts";
import { storageFolder, storagePath } from "../own-paths.ts";
import type {
  Content,
  Fingerprint,
  Replacement,
  Storage,
  StoredFile,
  StoredName,
} from "../storage.ts";
import { S3Client, type Timing } from "./client.ts";
import { ConditionalWriter } from "./conditional.ts";
import { getObject, hashOf, headObject, listPages, type ObjectState } from "./reading.ts";
import { S3Turn } from "./s3-turn.ts";
import type { S3Settings } from "./settings.ts";

const TIMING: Timing = { stall: 15_000, backoff: 150, lease: 15_000 };
const MOST_TURNS = 5;

/** A repository in a bucket. It keeps nothing on this machine. */
export class S3Storage implements Storage {
  readonly location: string;
  readonly #client: S3Client;
  readonly #writer: ConditionalWriter;
  readonly #job: JobOptions;
  #turn: S3Turn | undefined;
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

  async *list(folder: string): AsyncIterable<StoredFile> {
    for await (
      const { files } of listPages(this.#client, storageFolder(folder, this.location), false)
    ) {
      for (const file of files) {
        const path = this.#pathOfKey(file.path);
        if (path !== undefined) yield { ...file, path };
      }
    }
  }

  /** One flat listing takes fewer requests than a listing for each folder. */
  async *walk(folder: string, enter: (folder: string) => boolean): AsyncIterable<StoredName> {
    for await (const { path } of this.list(folder)) {
      const entered = foldersAbove(path).filter((above) => above.length > folder.length);
      if (entered.every(enter)) yield { path };
    }
  }

  async probe(path: string, expected: Fingerprint): Promise<"absent" | "same" | "other"> {
    const state = await this.#look(path, headObject);
    if (state === undefined) return "absent";
    if (state.size !== expected.size) return "other";
    return await hashOf(this.#client, this.#path(path), state) === expected.sha256
      ? "same"
      : "other";
  }

  async exclusive<Result>(work: () => Promise<Result>): Promise<Result> {
    for (let turns = 1;; turns++) {
      const turn = new S3Turn(this.#writer, this.#job);
      await turn.lease.take(this.#job);
      try {
        return await this.#run(turn, work);
      } catch (error) {
        if (!turn.lease.lost || this.#job.signal?.aborted || turns === MOST_TURNS) throw error;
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

  async #run<Result>(turn: S3Turn, work: () => Promise<Result>): Promise<Result> {
    this.#turn = turn;
    try {
      await turn.abortUploads();
      if (!this.#tested) await this.#testConditions(turn);
      return await work();
    } finally {
      this.#turn = undefined;
      await turn.end();
    }
  }

  async #testConditions({ lease }: S3Turn): Promise<void> {
    await lease.testConditions();
    this.#tested = true;
    if (this.#writer.honoured) return;
    warn(
      this.#job,
      `${this.location}: the store ignores conditional writes, so two writers at once can lose ` +
        "each other's changes; run only one at a time",
    );
  }

  #writing(): S3Turn {
    if (this.#turn) return this.#turn;
    throw new Error("a storage is written only inside exclusive()");
  }

  async #look<State extends ObjectState>(
    path: string,
    request: (client: S3Client, path: string) => Promise<State | undefined>,
  ): Promise<State | undefined> {
    const turn = this.#turn;
    const normal = this.#path(path);
    const state = await request(this.#client, normal);
    turn?.saw(normal, state);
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
