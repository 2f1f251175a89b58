import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, notice } from "../../base/job.ts";
import { LEASE_PATH } from "../own-paths.ts";
import type { S3Client, Validity } from "./client.ts";
import type { ConditionalWriter } from "./conditional.ts";
import { leaseRequest, type OpenUpload, readLease } from "./lease-record.ts";

const RENEWALS_PER_LEASE = 5;
const REFUSALS = 4;

/**
 * The right to be a bucket's only writer: an object that is taken, renewed and given up by conditional
 * writes. It is never deleted, since not every store can make a deletion conditional.
 */
export class Lease {
  /** Another writer has got in, so the work under this lease must be done again. */
  lost = false;
  /** The open uploads, recorded with each renewal. They start as those of the last holder. */
  uploads = new Set<OpenUpload>();
  readonly #client: S3Client;
  readonly #writer: ConditionalWriter;
  readonly #holder = crypto.randomUUID();
  #serial = 0;
  #etag: string | null = null;
  /** On the store's clock. */
  #renewedAt = 0;
  #lastWrite: Promise<unknown> = Promise.resolve();
  #renewal: Promise<void> | undefined;
  #stopRenewing: (() => void) | undefined;

  constructor(writer: ConditionalWriter) {
    this.#writer = writer;
    this.#client = writer.client;
  }

  /** Waits until the lease is free or has run out, and takes it. */
  async take(job: JobOptions): Promise<void> {
    const client = this.#client;
    const { clock, lease } = client.timing;
    let watched = { etag: "", since: 0 };
    for (let waits = 0;;) {
      const found = await readLease(client);
      if (found && found.etag !== watched.etag) {
        watched = { etag: found.etag, since: clock.elapsed() };
      }
      const watchedFor = clock.elapsed() - watched.since;
      // Last-Modified is rounded down, so the lease may be up to a second younger than it says.
      const datedAge = client.now() - Number(found?.modified) - 1000 || 0;
      const age = Math.max(watchedFor, datedAge);
      if (!found || age >= found.milliseconds) {
        this.#etag = found?.etag ?? null;
        this.uploads = new Set(found?.uploads);
        const isTaken = await this.#write(lease);
        if (isTaken) break;
        continue;
      }
      if (waits++ === 0) {
        notice(job, `Waiting for another writer to finish with ${client.place("")}`);
      }
      await clock.sleep(Math.min(waits * 50, 500) * (0.5 + Math.random()), client.signal);
    }
    // A renewal that fails here fails again in `check`, where it can be reported.
    const renew = () => this.#renewOnce().catch(() => {});
    this.#stopRenewing = clock.repeat(lease / RENEWALS_PER_LEASE, renew);
  }

  /** Tries two writes that must fail, to learn whether the store honours conditions. */
  testConditions(): Promise<void> {
    return this.#inOrder(async () => {
      for (const wrong of [null, "0".repeat(32)]) {
        const etag = await this.#writer.write(this.#request(this.#client.timing.lease), wrong);
        if (etag === undefined) continue;
        this.#writer.honoured = false;
        this.#etag = etag;
      }
    });
  }

  /** Proves that no other writer has held the lease since it was taken. */
  renew(): Promise<void> {
    return this.#inOrder(async () => {
      const isHeld = !this.lost && await this.#write(this.#client.timing.lease);
      if (!isHeld) throw this.lose();
    });
  }

  /** Renews if it is due, and gives the period in which nobody else can take the lease. */
  readonly check = async (): Promise<Validity> => {
    const { lease } = this.#client.timing;
    const isDue = this.#client.now() - this.#renewedAt > lease / 3;
    if (this.lost || isDue) await this.#renewOnce();
    return { from: this.#renewedAt, seconds: Math.max(Math.floor(lease / 1000) - 1, 1) };
  };

  lose(): AptboxError {
    this.lost = true;
    return new AptboxError(
      "network",
      "another writer changed the repository while this command ran",
      {
        file: this.#client.place(""),
        hint: "Run the command again.",
      },
    );
  }

  async release(): Promise<void> {
    this.#stopRenewing?.();
    const wasHeld = await this.#inOrder(() => this.#write(0));
    if (!wasHeld) this.lost = true;
  }

  #renewOnce(): Promise<void> {
    return this.#renewal ??= this.renew().finally(() => this.#renewal = undefined);
  }

  #inOrder<Result>(write: () => Promise<Result>): Promise<Result> {
    const written = this.#lastWrite.then(write, write);
    this.#lastWrite = written;
    return written;
  }

  #request(milliseconds: number): ReturnType<typeof leaseRequest> {
    return leaseRequest({
      holder: this.#holder,
      serial: ++this.#serial,
      milliseconds,
      uploads: [...this.uploads],
    });
  }

  /** False if someone else has written the lease. */
  async #write(milliseconds: number): Promise<boolean> {
    for (let refusals = 0; refusals < REFUSALS; refusals++) {
      const sentAt = this.#client.now();
      const etag = await this.#writer.write(this.#request(milliseconds), this.#etag);
      if (etag) this.#etag = etag;
      else {
        // A write of ours may have got through although its reply did not.
        const found = await readLease(this.#client, milliseconds === 0);
        if ((found?.etag ?? null) === this.#etag) continue;
        if (found?.holder !== this.#holder) return false;
        this.#etag = found.etag;
        if (found.serial !== this.#serial) continue;
      }
      this.#renewedAt = sentAt;
      return true;
    }
    const reason = "the store refuses conditional writes whose condition holds";
    throw new AptboxError("unsupported", reason, { file: this.#client.place(LEASE_PATH) });
  }
}
