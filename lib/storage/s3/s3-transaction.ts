import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import type { Content, Replacement } from "../storage.ts";
import { SMALL_BODY } from "./body-buffers.ts";
import type { S3Client } from "./client.ts";
import type { ConditionalWriter } from "./conditional.ts";
import { Lease } from "./lease.ts";
import { type Payload, payloadOf } from "./payload.ts";
import { headObject, type ObjectState } from "./reading.ts";
import { type Finish, Uploader } from "./uploader.ts";

const WIDTH = 16;

/** The writing side of a bucket, for as long as its lease is held. Paths come in normalised. */
export class S3Transaction {
  readonly lease: Lease;
  readonly #client: S3Client;
  readonly #uploader: Uploader;
  readonly #job: JobOptions;
  /** The ETag that each object had when this transaction first looked, or null if it was missing. */
  readonly #seen = new Map<string, string | null>();
  /** The last `add` under way for each path. */
  readonly #adding = new Map<string, Promise<boolean>>();

  constructor(writer: ConditionalWriter, job: JobOptions) {
    this.lease = new Lease(writer);
    this.#client = writer.client;
    this.#uploader = new Uploader(writer, this.lease);
    this.#job = job;
  }

  /** Notes the version of an object that the caller has read. A commit replaces no other. */
  saw(path: string, state: ObjectState | undefined): void {
    if (!this.#seen.has(path)) this.#seen.set(path, state?.etag ?? null);
  }

  /** Calls for one path take turns: both would succeed where the store ignores the condition. */
  async add(path: string, content: Content): Promise<boolean> {
    const add = () => this.#add(path, content);
    const added = this.#adding.get(path)?.then(add, add) ?? add();
    this.#adding.set(path, added);
    try {
      return await added;
    } finally {
      if (this.#adding.get(path) === added) this.#adding.delete(path);
    }
  }

  async #add(path: string, content: Content): Promise<boolean> {
    const payload = await payloadOf(this.#client, content);
    // Looking first saves a large upload, and Ceph 16 ignores the condition on one in parts
    // and on a copy.
    const looksFirst = payload.size > SMALL_BODY || payload.original !== undefined;
    const existing = looksFirst && await headObject(this.#client, path);
    if (existing) return false;
    const finish = await this.#uploader.stage(path, payload);
    const written = await finish(null);
    if (written === undefined) {
      const taken = await headObject(this.#client, path);
      if (!taken) throw await this.#explain(path);
      this.#seen.set(path, taken.etag);
      return false;
    }
    await this.#settle(path, payload, written);
    return true;
  }

  /**
   * Each write is conditional on an ETag that was read before the lease was last renewed. So
   * however late it arrives, it cannot replace what a later writer wrote. The switch also expires
   * with the lease, since a later writer may have deleted the files that it leads to.
   */
  async commit(replacements: readonly Replacement[]): Promise<void> {
    const last = replacements.findLast(({ content }) => content !== undefined);
    const steps = await mapConcurrently(
      replacements,
      WIDTH,
      (step) => this.#prepare(step, step === last),
    );
    if (steps.length > 0) await this.lease.renew();
    for (const step of steps) await step();
  }

  /** A deletion has no condition that every store honours, so it expires with the lease instead. */
  async delete(paths: readonly string[]): Promise<void> {
    await mapConcurrently(paths, WIDTH, async (path) => {
      await this.#client.send({
        method: "DELETE",
        path,
        expect: [404],
        guard: this.lease.check,
        expires: true,
      });
      this.#seen.set(path, null);
    });
  }

  abortUploads(): Promise<void> {
    return this.#tidy("an unfinished upload stays in the bucket", () => this.#uploader.abortAll());
  }

  async end(): Promise<void> {
    await this.abortUploads();
    await this.#tidy(
      "the next writer must wait for the lease to run out",
      () => this.lease.release(),
    );
  }

  async #prepare({ path, content }: Replacement, expires: boolean): Promise<() => Promise<void>> {
    const old = await headObject(this.#client, path);
    this.saw(path, old);
    if (this.#seen.get(path) !== (old?.etag ?? null)) throw this.lease.lose();
    if (content === undefined) {
      return () => this.delete(this.#seen.get(path) === null ? [] : [path]);
    }
    const payload = await payloadOf(this.#client, content);
    // If-Modified-Since counts in seconds, and the store sets the time.
    const early = Number(old?.modified) + 1000 - this.#client.now();
    if (early > 0) {
      await this.#client.timing.clock.sleep(Math.min(early, 1000), this.#client.signal);
    }
    const finish = await this.#uploader.stage(path, payload, { expires, inCommit: true });
    return () => this.#replace(path, payload, finish);
  }

  async #replace(path: string, payload: Payload, finish: Finish): Promise<void> {
    await this.#settle(path, payload, await finish(this.#seen.get(path) ?? null));
  }

  /** Notes the ETag that a write gave. If none came back, the object's hash tells what happened. */
  async #settle(path: string, payload: Payload, etag: string | undefined): Promise<void> {
    this.#seen.set(path, etag || await this.#etagIfWritten(path, payload));
  }

  async #etagIfWritten(path: string, payload: Payload): Promise<string> {
    const state = await headObject(this.#client, path);
    if (state?.sha256 === payload.sha256) return state.etag;
    const untouched = (state?.etag ?? null) === (this.#seen.get(path) ?? null);
    throw untouched ? await this.#explain(path) : this.lease.lose();
  }

  /** The error for a write that had no effect. Throws instead if the cause is that the lease is lost. */
  async #explain(path: string): Promise<AptboxError> {
    await this.lease.renew();
    return new AptboxError("network", "the store did not keep the upload", {
      file: this.#client.place(path),
      hint: "Run the command again.",
    });
  }

  async #tidy(consequence: string, act: () => Promise<void>): Promise<void> {
    try {
      await act();
    } catch (error) {
      if (error instanceof AptboxError) warn(this.#job, `${error.message}; ${consequence}`);
      else if (!this.#job.signal?.aborted) throw error;
    }
  }
}
