import { type ByteSource, chunksOf } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { createHash } from "../../base/hash.ts";
import type { S3Client } from "./client.ts";
import type { Reply } from "./exchange.ts";

/** Where an upload records its hash, so that comparing it later takes no download. */
export const HASH_HEADER = "x-amz-meta-sha256";

// Each range is read whole and retried alone, and a reader that stops leaves no connection open.
const RANGE = 8 * 2 ** 20;

export interface ObjectState {
  readonly etag: string;
  readonly size: number;
  readonly modified: Date;
  /** Only on what aptbox wrote. */
  readonly sha256: string | undefined;
}

export interface StoredObject extends ObjectState {
  readonly bytes: ByteSource;
}

export async function headObject(client: S3Client, path: string): Promise<ObjectState | undefined> {
  const reply = await client.send({ method: "HEAD", path, expect: [404] });
  return reply.status === 404
    ? undefined
    : stateOf(reply, Number(reply.headers.get("content-length")));
}

export async function getObject(
  client: S3Client,
  path: string,
  tidying = false,
): Promise<StoredObject | undefined> {
  const first = await getRange(client, path, 0, tidying);
  if (first.status === 404) return undefined;
  if (first.status === 416) {
    // An empty object has no first byte.
    const state = await headObject(client, path);
    if (state?.size) throw changed(client, path);
    return state && { ...state, bytes: new Uint8Array(0) };
  }
  const state = stateOf(
    first,
    first.status === 206 ? checkRange(client, path, first, 0) : first.body.length,
  );
  const whole = first.body.length === state.size;
  return { ...state, bytes: whole ? first.body : ranges(client, path, first.body, state) };
}

/** The recorded hash, or else one worked out from a download. */
export async function hashOf(client: S3Client, path: string, state: ObjectState): Promise<string> {
  if (state.sha256) return state.sha256;
  const hash = createHash("sha256");
  for await (const chunk of chunksOf((await getObject(client, path))?.bytes ?? [])) {
    hash.update(chunk);
  }
  return hash.hex();
}

async function* ranges(
  client: S3Client,
  path: string,
  first: Uint8Array,
  state: ObjectState,
): AsyncIterable<Uint8Array> {
  yield first;
  for (let at = first.length; at < state.size;) {
    const reply = await getRange(client, path, at);
    if (reply.status > 299 || reply.headers.get("etag") !== state.etag) throw changed(client, path);
    checkRange(client, path, reply, at);
    at += reply.body.length;
    yield reply.body;
  }
}

function getRange(client: S3Client, path: string, start: number, tidying = false): Promise<Reply> {
  const headers = { range: `bytes=${start}-${start + RANGE - 1}` };
  return client.send({ method: "GET", path, headers, expect: [404, 416], tidying });
}

/** Returns the size of the whole object. */
function checkRange(
  client: S3Client,
  path: string,
  { headers, body }: Reply,
  start: number,
): number {
  const range = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(headers.get("content-range") ?? "") ?? [];
  const [, first, last, size] = range.map(Number);
  const describesBody = first === start && last === start + body.length - 1;
  const isValid = first <= last && last < size;
  if (describesBody && isValid) return size;
  throw new AptboxError("network", "the store sent another range than the one asked for", {
    file: client.place(path),
  });
}

function stateOf({ headers }: Reply, size: number): ObjectState {
  return {
    etag: headers.get("etag") ?? "",
    size,
    modified: new Date(headers.get("last-modified") ?? NaN),
    sha256: headers.get(HASH_HEADER) ?? undefined,
  };
}

function changed(client: S3Client, path: string): AptboxError {
  return new AptboxError("network", "it changed while it was being read", {
    file: client.place(path),
    hint: "Run the command again.",
  });
}
