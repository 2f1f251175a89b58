import { type ByteSource, chunksOf } from "../base/bytes.ts";
import { AptboxError, blame } from "../base/errors.ts";
import { type Compression, compressionOfName } from "../compress/formats.ts";
import { cutOff, Input } from "../compress/input.ts";
import { compressionTypes } from "../config/computed.ts";
import { ARRIVAL_LENGTH, describeArrival } from "../transport/arrival.ts";
import type { Consumer, Fetched, Missing, Unchanged } from "../transport/request.ts";
import { FaultyForms } from "./faulty-forms.ts";
import { refusalAsMissing } from "./refusal.ts";
import type { Remote } from "./fetch-release.ts";
import { decode, extensionOf, type WholeRequest } from "./fetch-whole.ts";
import { report } from "./session.ts";
import { displayUri, locate } from "./sources/repository.ts";

export interface UnlistedRequest
  extends Pick<WholeRequest, "description" | "compressionTypes" | "tags"> {
  /** Relative to the Release, without a compression's extension. */
  readonly path: string;
  /** The most bytes that it may decode to. */
  readonly limit: number;
}

/** Passes on, decoded, the first sound form of an index whose name the Release does not list. */
export function fetchUnlisted(
  remote: Remote,
  request: UnlistedRequest,
  consume: Consumer<unknown>,
): Promise<Fetched | Missing>;
/** With the date of a copy that the caller has, the server may answer that nothing is newer. */
export function fetchUnlisted(
  remote: Remote,
  request: UnlistedRequest,
  consume: Consumer<unknown>,
  ifModifiedSince: Date | undefined,
): Promise<Fetched | Unchanged | Missing>;
export async function fetchUnlisted(
  { session, repository }: Remote,
  request: UnlistedRequest,
  consume: Consumer<unknown>,
  ifModifiedSince?: Date,
): Promise<Fetched | Unchanged | Missing> {
  const { path, limit, tags, description } = request;
  const faulty = new FaultyForms(session, description);
  let reply: Fetched | Unchanged | Missing = {
    status: "missing",
    uri: path,
    reason: "no compression is allowed",
  };
  for (const type of request.compressionTypes ?? compressionTypes(session.config)) {
    const name = path + extensionOf(type);
    const format = compressionOfName(`index${extensionOf(type)}`);
    // The download may exceed `limit` a little, since compression makes a tiny file larger.
    const file = { ...locate(repository, name, tags), limit: limit + 2 ** 16 };
    const read = (bytes: ByteSource) =>
      consume(decodeUnlisted(format, bytes, limit, displayUri(repository, name)));
    reply = await faulty.asMissing(
      refusalAsMissing(session.fetcher.unverifiedThrough({ ...file, ifModifiedSince }, read)),
    );
    if (reply.status !== "missing") break;
  }
  if (reply.status === "fetched") report(session, "get", description, { size: reply.size });
  if (reply.status === "unchanged") report(session, "hit", description);
  return faulty.conclude(reply);
}

/** With no hash to go by, only its looks keep a web page or an empty archive from being the index. */
async function* decodeUnlisted(
  format: Compression | undefined,
  bytes: ByteSource,
  limit: number,
  file: string,
): AsyncGenerator<Uint8Array> {
  const input = new Input(chunksOf(bytes));
  const start = await input.peek(ARRIVAL_LENGTH);
  if (format && start.length === 0) throw blame(cutOff(format), file);
  const arrival = describeArrival(start);
  // An index target may well be JSON.
  if (arrival && !/\.json(?:\.\w+)?$/.test(file)) {
    throw new AptboxError("corrupt", `this is no index: it seems to be ${arrival}`, { file });
  }
  yield* decode(format, input.rest(), limit, file);
}
