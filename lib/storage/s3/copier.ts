import { decodeText } from "../../base/text.ts";
import type { S3Client, S3Request } from "./client.ts";
import type { ConditionalWriter } from "./conditional.ts";
import type { Original } from "./payload.ts";
import { headObject, type ObjectState } from "./reading.ts";
import { RefusalError } from "./refusal.ts";
import { textOf } from "./xml.ts";

/** The most that CopyObject takes. */
export const LARGEST_COPY = 5e9;
export const COPIED_PART_SIZE = 32 * 2 ** 20;
const COPIED_BYTES_PER_MILLISECOND = 10_000;

/** Where a write goes, with its headers and the lease's guard. */
export type Destination = Omit<S3Request, "method"> & { readonly path: string };

/** Copies inside the store. What it could not copy, the caller uploads. */
export class Copier {
  readonly #client: S3Client;
  readonly #writer: ConditionalWriter;
  /** The store has shown that it does not copy, so it is not asked again. */
  #refused = false;

  constructor(writer: ConditionalWriter) {
    this.#client = writer.client;
    this.#writer = writer;
  }

  /**
   * Copies to a name that was seen to be free under the lease, and returns what has the name then.
   * Ceph 16 ignores the condition on that name, so the request also expires with the lease.
   */
  async copyObject(to: Destination, original: Original): Promise<ObjectState | undefined> {
    if (this.#refused) return undefined;
    const headers = {
      ...to.headers,
      "x-amz-metadata-directive": "REPLACE",
      ...this.#writer.honoured && { "if-none-match": "*" },
    };
    await this.#send({ ...to, headers, expires: true }, original, original.size);
    // The reply proves nothing: a 200 is sent before the copy is made, and a retry gets a 412.
    const copy = await headObject(this.#client, to.path);
    if (copy === undefined || copy.sha256 !== original.sha256) return copy;
    const isTrue = await this.#isTrueCopy(copy, original);
    if (isTrue) return copy;
    this.#refused = true;
    const { path, guard } = to;
    await this.#client.send({ method: "DELETE", path, guard, expect: [404], expires: true });
    return undefined;
  }

  /** Makes a part of an upload from the bytes at `start`, and returns its ETag. */
  async copyPart(
    to: Destination,
    original: Original,
    { start, size }: { start: number; size: number },
  ): Promise<string | undefined> {
    if (this.#refused) return undefined;
    const headers = { "x-amz-copy-source-range": `bytes=${start}-${start + size - 1}` };
    return textOf(await this.#send({ ...to, headers }, original, size), "ETag");
  }

  /** The hash on a copy is only what we claimed. A store that knows no copying keeps no bytes. */
  async #isTrueCopy(copy: ObjectState, original: Original): Promise<boolean> {
    if (copy.size !== original.size) return false;
    if (copy.etag === original.etag) return true;
    // Parts and encryption give the same bytes another ETag.
    const source = await headObject(this.#client, original.path);
    return source?.etag === original.etag;
  }

  /** Returns the reply's body, or "" if the store said no. */
  async #send(to: Destination, original: Original, size: number): Promise<string> {
    const headers = {
      ...to.headers,
      "x-amz-copy-source": this.#client.copySource(original.path),
      "x-amz-copy-source-if-match": original.etag,
    };
    const slow = size / COPIED_BYTES_PER_MILLISECOND;
    const expect = [404, 412];
    try {
      const reply = await this.#client.send({ ...to, method: "PUT", headers, slow, expect });
      return reply.status < 300 ? decodeText(reply.body) : "";
    } catch (error) {
      if (!(error instanceof RefusalError)) throw error;
      this.#refused = true;
      return "";
    }
  }
}
