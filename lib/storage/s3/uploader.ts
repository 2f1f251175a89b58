import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { decodeText, encodeText } from "../../base/text.ts";
import { contentTypeOf } from "../content-type.ts";
import { BodyBuffers, LARGE_BODIES, PART_SIZE } from "./body-buffers.ts";
import type { S3Client, S3Request } from "./client.ts";
import type { ConditionalWriter } from "./conditional.ts";
import type { OpenUpload } from "./lease-record.ts";
import type { Lease } from "./lease.ts";
import { PartReader } from "./part-reader.ts";
import type { Payload } from "./payload.ts";
import { HASH_HEADER, headObject } from "./reading.ts";
import { escapeXml, textOf } from "./xml.ts";

const MOST_PARTS = 10_000;
const MOST_UPLOADS = 3;
const JOINED_BYTES_PER_MILLISECOND = 20_000;

const IMMUTABLE = /^pool\/|(?:^|\/)by-hash\/|\.[ud]?deb$/;

/** Gives the upload its name on a condition, with the result of `ConditionalWriter.write`. */
export type Finish = (etag: string | null) => Promise<string | undefined>;

/** The uploads of one transaction. */
export class Uploader {
  readonly #client: S3Client;
  readonly #writer: ConditionalWriter;
  readonly #lease: Lease;
  readonly #buffers = new BodyBuffers();

  constructor(writer: ConditionalWriter, lease: Lease) {
    this.#client = writer.client;
    this.#writer = writer;
    this.#lease = lease;
  }

  /**
   * Uploads the parts of a large payload, which no client sees before `Finish` is called. A small
   * payload is sent only then, and with `expires` is refused if the lease has run out by its arrival.
   */
  async stage(path: string, payload: Payload, { expires = false } = {}): Promise<Finish> {
    const headers = {
      "content-type": contentTypeOf(path),
      "cache-control": IMMUTABLE.test(path) ? "public, max-age=31536000, immutable" : "no-cache",
      [HASH_HEADER]: payload.sha256,
    };
    const request = { path, headers, guard: this.#lease.check };
    if (payload.size > PART_SIZE) return await this.#stageParts(request, payload);
    return (etag) =>
      this.#buffers.lend(payload.size, async (buffer) => {
        const body = await new PartReader(payload).next(buffer);
        return this.#writer.write({ ...request, expires, method: "PUT", body }, etag);
      });
  }

  /** Aborts every upload on the lease. One that cannot be aborted stays there for the next writer. */
  async abortAll(): Promise<void> {
    const { uploads } = this.#lease;
    await mapConcurrently([...uploads], 16, async (upload) => {
      const [path, uploadId] = upload;
      await this.#client.send({
        method: "DELETE",
        path,
        query: { uploadId },
        expect: [404],
        tidying: true,
      });
      uploads.delete(upload);
    });
  }

  async #stageParts(
    request: Omit<S3Request, "method"> & { path: string },
    payload: Payload,
    uploads = 1,
  ): Promise<Finish> {
    const client = this.#client;
    const { path, guard } = request;
    const started = await client.send({ ...request, method: "POST", query: { uploads: "" } });
    const uploadId = this.#required(
      textOf(decodeText(started.body), "UploadId"),
      "upload ID",
      path,
    );
    const upload: OpenUpload = [path, uploadId];
    this.#lease.uploads.add(upload);
    await this.#lease.renew();
    const parts = await this.#sendParts(upload, payload);
    const body = encodeText(`<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`);
    const headers = { "content-type": "application/xml" };
    const slow = payload.size / JOINED_BYTES_PER_MILLISECOND;
    const completion = { path, query: { uploadId }, headers, body, guard, slow, expect: [409] };
    return async (etag) => {
      await this.#writer.write({ method: "POST", ...completion }, etag);
      // The reply proves nothing: a 200 is sent before the parts are joined, and a retry gets a 404.
      const state = await headObject(client, path);
      if (state?.sha256 !== payload.sha256) {
        // After a 409, Amazon wants a new upload. That helps only if the condition still holds.
        if ((state?.etag ?? null) !== etag || uploads === MOST_UPLOADS) return undefined;
        return (await this.#stageParts(request, payload, uploads + 1))(etag);
      }
      if (state.etag !== etag) this.#lease.uploads.delete(upload);
      return state.etag;
    };
  }

  async #sendParts([path, uploadId]: OpenUpload, payload: Payload): Promise<string[]> {
    const partSize = Math.max(PART_SIZE, Math.ceil(payload.size / MOST_PARTS));
    const reader = new PartReader(payload);
    const guard = this.#lease.check;
    const listed = new Array<string>(Math.ceil(payload.size / partSize));
    let taken = 0;
    const sendNext = async (buffer: Uint8Array): Promise<void> => {
      const number = ++taken;
      const body = await reader.next(buffer);
      const query = { partNumber: `${number}`, uploadId };
      const { headers } = await this.#client.send({ method: "PUT", path, query, body, guard });
      const etag = escapeXml(this.#required(headers.get("etag"), "ETag", path));
      listed[number - 1] = `<Part><PartNumber>${number}</PartNumber><ETag>${etag}</ETag></Part>`;
    };
    try {
      await mapConcurrently(listed, LARGE_BODIES, () => this.#buffers.lend(partSize, sendNext));
      return listed;
    } finally {
      await reader.close();
    }
  }

  #required(value: string | null | undefined, what: string, path: string): string {
    if (value) return value;
    throw new AptboxError("network", `the store's reply has no ${what}`, {
      file: this.#client.place(path),
    });
  }
}
