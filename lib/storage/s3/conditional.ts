import { AptboxError } from "../../base/errors.ts";
import type { S3Client, S3Request } from "./client.ts";
import { headObject } from "./reading.ts";

/** Writes that take effect only if the object is still as it was seen, in this store's dialect. */
export class ConditionalWriter {
  /** Whether the store honours conditions. If not, a HEAD before each write checks the ETag. */
  honoured = true;
  /** Ceph 16 refuses an If-Match in quotes, although HTTP requires them. Undefined until known. */
  #quoted: boolean | undefined;

  constructor(readonly client: S3Client) {}

  /**
   * Sends `request` if the object's ETag is `etag`, or with null if there is no object. Returns the
   * new ETag, which may be empty, or undefined if the store said no. After a retry, a no can mean
   * that an earlier try got through.
   */
  async write(
    request: S3Request & { path: string },
    etag: string | null,
  ): Promise<string | undefined> {
    if (!this.honoured) {
      const current = await headObject(this.client, request.path);
      return (current?.etag ?? null) === etag ? this.#send(request, {}) : undefined;
    }
    try {
      if (etag === null) return await this.#send(request, { "if-none-match": "*" });
      for (const quoted of this.#quoted === undefined ? [true, false] : [this.#quoted]) {
        const bare = etag.replace(/^W\/|"/g, "");
        const written = await this.#send(request, { "if-match": quoted ? `"${bare}"` : bare });
        if (written === undefined) continue;
        this.#quoted = quoted;
        return written;
      }
      return undefined;
    } catch (error) {
      if (!(error instanceof AptboxError && error.code === "unsupported")) throw error;
      this.honoured = false;
      return this.write(request, etag);
    }
  }

  async #send(request: S3Request, condition: Record<string, string>): Promise<string | undefined> {
    const headers = { ...request.headers, ...condition };
    // Amazon answers 404 to an If-Match on a deleted object, and for an aborted upload.
    const expect = [404, 412, ...request.expect ?? []];
    const reply = await this.client.send({ ...request, headers, expect });
    return reply.status < 300 ? reply.headers.get("etag") ?? "" : undefined;
  }
}
