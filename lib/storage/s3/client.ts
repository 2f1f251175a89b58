import { Buffer } from "node:buffer";
import { AwsV4Signer } from "aws4fetch";
import { sleep } from "../../base/concurrency.ts";
import { AptboxError, blame } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import type { Clock } from "./clock.ts";
import { exchange, type NoReply, type Reply, type TimeOuts } from "./exchange.ts";
import { mayPass, type Refusal, refusalError, refusalIn } from "./refusal.ts";
import { bucketUrl, REGION_NAME, type S3Settings } from "./settings.ts";

/** In milliseconds. */
export interface Timing {
  /** How long a request may make no progress. */
  readonly stall: number;
  /** The first pause between tries. It doubles each time. */
  readonly backoff: number;
  /** How long the lease lasts unless it is renewed. */
  readonly lease: number;
  /** Times the lease and the signatures. Time-outs and pauses between tries are in real time. */
  readonly clock: Clock;
}

/** A period on the store's clock. */
export interface Validity {
  readonly from: number;
  readonly seconds: number;
}

export interface S3Request {
  readonly method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** Below the prefix. Undefined addresses the bucket. */
  readonly path?: string;
  readonly query?: Readonly<Record<string, string>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
  /** The error statuses that are an answer, and not a fault. */
  readonly expect?: readonly number[];
  /** Runs before each try, and throws to call it off. */
  readonly guard?: () => Promise<Validity>;
  /** Has the store refuse the request if it arrives after the period that `guard` gave. */
  readonly expires?: boolean;
  /** Extra time for the store's own work, in milliseconds. */
  readonly slow?: number;
  /** Part of clearing up: it goes out even after a cancellation, and gives up sooner. */
  readonly tidying?: boolean;
}

const TRIES = 7;
const TIME_OUTS = 3;
const TIDYING_TRIES = 3;
const LONGEST_PAUSE = 20_000;
// fetch does not report an upload's progress, so it gets time by size, and thrice that each time-out.
const UPLOAD_BYTES_PER_MILLISECOND = 256;

/** Signs, sends and retries requests to one bucket. */
export class S3Client {
  readonly #signingKeys = new Map<string, ArrayBuffer>();
  #region: string;
  #clockOffset: number | undefined;
  /** The most time-outs that one upload has met. Later ones start with that much extra time. */
  #slowness = 0;
  /** A bucket with Object Lock requires Content-MD5. It is computed only once one has asked. */
  #needsMd5 = false;

  constructor(
    readonly settings: S3Settings,
    readonly timing: Timing,
    readonly signal: AbortSignal | undefined,
  ) {
    this.#region = settings.region;
  }

  /** The store's time or a little before it, so that this machine's clock may be wrong. */
  now(): number {
    const { clock } = this.timing;
    return this.#clockOffset === undefined ? clock.date() : clock.elapsed() + this.#clockOffset;
  }

  place(path: string | undefined): string {
    return path ? `${this.settings.location}/${path}` : this.settings.location;
  }

  /** How a copy request names its source. */
  copySource(path: string): string {
    return `/${this.settings.bucket}${this.#encodedKey(path)}`;
  }

  async send(request: S3Request): Promise<Reply> {
    const signal = request.tidying ? undefined : this.signal;
    const file = this.place(request.path);
    const slowness = this.#slowness;
    const mostTries = request.tidying ? TIDYING_TRIES : TRIES;
    const mostTimeOuts = request.tidying ? 1 : TIME_OUTS;
    let timedOut = 0;
    for (let tries = 1;; tries++) {
      const validity = await request.guard?.();
      const region = this.#region;
      const needsMd5 = this.#needsMd5;
      const { url, init } = await this.#sign(request, request.expires ? validity : undefined);
      const timeOuts = this.#timeOuts(request, slowness + timedOut);
      const outcome = await exchange(url, init, timeOuts, signal)
        .catch((error) => Promise.reject(signal?.aborted ? error : blame(error, file)));
      const last = tries === mostTries;
      if ("reason" in outcome) {
        if (outcome.timedOut) timedOut++;
        if (last || timedOut === mostTimeOuts) throw unreachable(url, outcome, file);
      } else {
        if (request.body) this.#slowness = Math.max(this.#slowness, slowness + timedOut);
        const refusal = refusalIn(request.method, outcome);
        const skewed = this.#learn(outcome.headers, refusal);
        if (!refusal || isExpected(request, refusal)) return outcome;
        const late = request.expires && validity &&
          this.now() + 1000 >= validity.from + validity.seconds * 1000;
        const mended = region !== this.#region || needsMd5 !== this.#needsMd5 ||
          (refusal.status === 403 && (skewed || late));
        const isWorthRetrying = mended || mayPass(refusal);
        if (last || !isWorthRetrying) throw refusalError(refusal, file);
      }
      await sleep(this.#pause(tries, outcome), signal);
    }
  }

  async #sign(request: S3Request, validity?: Validity): Promise<{ url: URL; init: RequestInit }> {
    const { method, path, body } = request;
    const { settings } = this;
    const key = path === undefined ? "" : this.#encodedKey(path);
    const query = Object.entries({
      ...request.query,
      ...validity && { "X-Amz-Expires": `${validity.seconds}` },
    })
      .map(([name, value]) => `${name}=${encode(value)}`).join("&");
    const { url, headers } = await new AwsV4Signer({
      ...settings.keys,
      method,
      url: `${bucketUrl(settings, this.#region)}${key}${query && "?"}${query}`,
      headers: {
        ...request.headers,
        // A signature that expires does not cover the body.
        ...body && (validity || this.#needsMd5) && { "content-md5": md5Of(body) },
        ...!validity && { "x-amz-content-sha256": hashHex("sha256", body ?? new Uint8Array(0)) },
      },
      service: "s3",
      region: this.#region,
      cache: this.#signingKeys,
      datetime: new Date(validity?.from ?? this.now()).toISOString().replace(/[:-]|\.\d+/g, ""),
      signQuery: validity !== undefined,
    }).sign();
    // This header is added after signing, since proxies rewrite it.
    headers.set("accept-encoding", "identity");
    return { url, init: { method, headers, body: body as BodyInit | undefined } };
  }

  #encodedKey(path: string): string {
    return `/${(this.settings.prefix + path).split("/").map(encode).join("/")}`;
  }

  /** Notes the store's time, region and demands. True if our idea of the time was far off. */
  #learn(headers: Headers, refusal: Refusal | undefined): boolean {
    const region = headers.get("x-amz-bucket-region") ?? refusal?.region;
    if (region && REGION_NAME.test(region)) this.#region = region;
    if (refusal?.status === 400 && refusal.message?.includes("Content-MD5")) this.#needsMd5 = true;
    const date = Date.parse(headers.get("date") ?? "");
    if (Number.isNaN(date)) return false;
    const skewed = Math.abs(date - this.now()) > 60_000;
    const offset = date - this.timing.clock.elapsed();
    // Dates are rounded down and arrive late, so the largest offset is the truest.
    this.#clockOffset = skewed ? offset : Math.max(offset, this.#clockOffset ?? offset);
    return skewed;
  }

  #timeOuts({ body, slow = 0, tidying }: S3Request, slowness: number): TimeOuts {
    const progress = this.timing.stall / (tidying ? 3 : 1);
    const extra = (slow + (body?.length ?? 0) / UPLOAD_BYTES_PER_MILLISECOND) *
      3 ** Math.min(slowness, 3);
    return { headers: progress + extra, progress };
  }

  #pause(tries: number, outcome: Reply | NoReply): number {
    const asked = "headers" in outcome ? Number(outcome.headers.get("retry-after")) * 1000 : 0;
    const backoff = this.timing.backoff * 2 ** (tries - 1) * (0.5 + Math.random());
    return Math.min(Math.max(asked || 0, backoff), LONGEST_PAUSE);
  }
}

function isExpected({ expect }: S3Request, { status, code }: Refusal): boolean {
  return code !== "NoSuchBucket" && expect?.includes(status) === true;
}

/** Everything but RFC 3986's unreserved characters: S3 would read a bare + as a space. */
function encode(text: string): string {
  if (!text.isWellFormed()) {
    throw new AptboxError("unsupported", `S3 takes only UTF-8 names, not ${JSON.stringify(text)}`);
  }
  return encodeURIComponent(text)
    .replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);
}

function unreachable(url: URL, { reason, cause }: NoReply, file: string): AptboxError {
  return new AptboxError("network", `no reply from ${url.host}: ${reason}`, {
    file,
    hint: "Check the network, AWS_ENDPOINT_URL and AWS_REGION, then run the command again.",
    cause,
  });
}

/** In base64, as Content-MD5 wants it. */
function md5Of(body: Uint8Array): string {
  return Buffer.from(hashHex("md5", body), "hex").toString("base64");
}
