import { statSync } from "node:fs";
import { type ByteSource, totalLength } from "../../base/bytes.ts";
import { AptboxError, blame } from "../../base/errors.ts";
import { createHash } from "../../base/hash.ts";
import { readChunks } from "../../fs/read-chunks.ts";
import { changedFile, checkUnchanged, isInMemory } from "../content.ts";
import { storagePath } from "../own-paths.ts";
import type { Content, Fingerprint, LocalFile } from "../storage.ts";
import type { S3Client } from "./client.ts";
import { getObject, hashOf, headObject } from "./reading.ts";

const CHUNK = 2 ** 20;

/** An object that the store may copy by itself. */
export interface Original extends Fingerprint {
  readonly path: string;
  readonly etag: string;
}

/** Bytes to upload, which are not read until they are needed. */
export interface Payload extends Fingerprint {
  /** A chunk may be overwritten by the next. */
  open(): Promise<ByteSource> | ByteSource;
  /** The error for bytes that turn out to be others. */
  changed(): AptboxError;
  /** Set for a shared copy. */
  readonly original?: Original;
}

export async function payloadOf(client: S3Client, content: Content): Promise<Payload> {
  if (isInMemory(content)) {
    const chunks = content instanceof Uint8Array ? [content] : content;
    const hash = createHash("sha256");
    for (const chunk of chunks) hash.update(chunk);
    const changed = () =>
      new AptboxError("mismatch", "the bytes changed while they were being stored");
    return { size: totalLength(chunks), sha256: hash.hex(), open: () => chunks, changed };
  }
  if ("file" in content) {
    const { size, sha256 } = content;
    return { size, sha256, open: () => readLocal(content), changed: () => changedFile(content) };
  }
  const path = storagePath(content.copyOf, client.place(""));
  const file = client.place(path);
  const state = await headObject(client, path);
  if (!state) throw new AptboxError("not-found", "no such file", { file });
  const { size, etag } = state;
  const sha256 = await hashOf(client, path, state);
  return {
    size,
    sha256,
    original: content.shared ? { path, etag, size, sha256 } : undefined,
    open: async () => (await getObject(client, path))?.bytes ?? [],
    changed: () =>
      new AptboxError("mismatch", "it does not have the hash recorded with it", { file }),
  };
}

function* readLocal(local: LocalFile): Iterable<Uint8Array> {
  try {
    checkUnchanged(local, statSync(local.file));
    yield* readChunks(local.file, { buffer: new Uint8Array(Math.min(CHUNK, local.size + 1)) });
  } catch (error) {
    throw blame(error, local.file);
  }
}
