import { renameSync } from "node:fs";
import type { ByteSource } from "../base/bytes.ts";
import { decompress, decompressAuto } from "../compress/decompress.ts";
import {
  type Compression,
  compressionOfName,
  detectCompression,
  SIGNATURE_LENGTH,
} from "../compress/formats.ts";
import { Input } from "../compress/input.ts";
import { compressionTypes } from "../config/computed.ts";
import { attempt } from "../fs/attempt.ts";
import type { ReleaseEntry } from "../index/release.ts";
import { removeQuietly } from "../fs/atomic-file.ts";
import type { ExpectedFile, Fetched, Missing } from "../transport/request.ts";
import { fetchListed, type ListedRequest } from "./fetch-listed.ts";
import type { Remote } from "./fetch-release.ts";
import { type LocalIndex, writeIndex } from "./index-file.ts";
import { checked } from "../index/checked.ts";
import { displayUri } from "./sources/repository.ts";
import { isStrongEnough } from "./trust-index.ts";
import { decodeInParallel, HEAD_SIZE, isWorthThreads } from "./xz/parallel.ts";

export interface WholeRequest extends ListedRequest {
  /** The Release's entry for the uncompressed index. */
  readonly entry: ReleaseEntry;
  /** Where to put it. It is not synced to disk. */
  readonly destination: LocalIndex;
  /** How the names of unfinished downloads start. Default: the destination's path. */
  readonly partial?: string;
  /** Extensions without a dot, or `uncompressed`, best first. Default: the configuration's. */
  readonly compressionTypes?: readonly string[];
}

/** One way in which the Release offers an index. */
export interface Form {
  readonly entry: ReleaseEntry;
  /** With its dot; empty for the plain file. */
  readonly extension: string;
}

export function extensionOf(type: string): string {
  return type === "uncompressed" ? "" : `.${type}`;
}

/** The listed forms of an index, best first. */
export function formsOf(remote: Remote, request: WholeRequest): Form[] {
  const { accepted, rules, session } = remote;
  const types = request.compressionTypes ?? compressionTypes(session.config);
  return types.map(extensionOf).flatMap((extension) => {
    const entry = accepted.release?.files.get(request.entry.path + extension);
    const usable = entry && isStrongEnough(entry.digests, accepted, rules);
    return usable ? [{ entry, extension }] : [];
  });
}

/** Downloads the first form that is there, and checks both its bytes and what they decode to. */
export async function fetchWhole(
  remote: Remote,
  request: WholeRequest,
): Promise<Fetched | Missing> {
  const uri = displayUri(remote.repository, request.entry.path);
  let missing: Missing = { status: "missing", uri, reason: "no allowed compression is listed" };
  for (const { entry, extension } of formsOf(remote, request)) {
    const transfer = (file: ExpectedFile) =>
      download(remote, request, file, compressionOfName(`index${extension}`), uri + extension);
    const reply = await fetchListed(remote, entry, request, transfer);
    if (reply.status !== "missing") return reply;
    missing = reply;
  }
  return missing;
}

/** Decodes, hashes and writes while the bytes arrive, unless several threads can share the work. */
async function download(
  { session }: Remote,
  { entry, destination, partial = destination.path }: WholeRequest,
  file: ExpectedFile,
  format: Compression | undefined,
  uri: string,
): Promise<Fetched | Missing> {
  const path = `${partial}.${format ?? "plain"}-part`;
  let keepAsSent = format === destination.compression;
  async function consume(chunks: AsyncIterable<Uint8Array>): Promise<"deferred" | void> {
    const input = new Input(chunks);
    if (format === "xz" && destination.compression === undefined) {
      const head = await input.peek(HEAD_SIZE);
      if (isWorthThreads(head, entry.size)) return "deferred";
    }
    // Some servers send plain text as `.gz`. Stored as sent, it would not decode when read back.
    if (keepAsSent && format === "gzip") {
      keepAsSent = detectCompression(await input.peek(SIGNATURE_LENGTH)) === format;
    }
    // An uncompressed download needs no second check: the fetcher has checked it against `entry`.
    const plain = format
      ? checked(decode(format, input.rest(), entry.size, uri), entry, uri)
      : chunks;
    if (!keepAsSent) return await writeIndex(destination, plain);
    for await (const _ of plain);
  }
  const staging = { path, resume: true, keepRejected: true };
  const reply = await session.fetcher.toFile(file, staging, consume);
  if (reply.status === "missing") return reply;
  if (reply.value === "deferred") await decodeInParallel(path, destination.path, entry, uri);
  if (keepAsSent) attempt(destination.path, () => renameSync(path, destination.path));
  else removeQuietly(path);
  return reply;
}

/** APT reads `.gz` through zlib, which passes plain text through, and some repositories rely on it. */
export function decode(
  format: Compression | undefined,
  source: ByteSource,
  limit: number,
  file?: string,
): AsyncIterable<Uint8Array> {
  const options = { file, limit, borrow: true };
  return format === "gzip" ? decompressAuto(source, options) : decompress(format, source, options);
}
