import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { decodeText, encodeText } from "../../base/text.ts";
import { contentTypeOf } from "../content-type.ts";
import { BodyBuffers, LARGE_BODIES, PART_SIZE } from "./body-buffers.ts";
import type { S3Client } from "./client.ts";
import type { ConditionalWriter } from "./conditional.ts";
import { COPIED_PART_SIZE, Copier, type Destination, LARGEST_COPY } from "./copier.ts";
import type { OpenUpload } from "./lease-record.ts";
import type { Lease } from "./lease.ts";
import { PartReader } from "./part-reader.ts";
import type { Original, Payload } from "./payload.ts";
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
  readonly #copier: Copier;
  readonly #buffers = new BodyBuffers();

  constructor(writer: ConditionalWriter, lease: Lease) {
    this.#client = writer.client;
    this.#writer = writer;
    this.#lease = lease;
    this.#copier = new Copier(writer);
  }

  /**
   * Uploads the parts of a large payload, which no client sees before `Finish` is called. A small
   * payload is sent only then, and with `expires` is refused if the lease has run out by its arrival.
   *
   * CopyObject cannot be called off, and some stores ignore its conditions. So it is used only for a
   * free name, and in a commit only for a payload so small that it cannot outlast the lease.
   */
  async stage(
    path: string,
    payload: Payload,
    { expires = false, inCommit = false } = {},
  ): Promise<Finish> {
    const headers = {
      "content-type": contentTypeOf(path),
      "cache-control": IMMUTABLE.test(path) ? "public, max-age=31536000, immutable" : "no-cache",
      [HASH_HEADER]: payload.sha256,
    };
    const request = { path, headers, guard: this.#lease.check };
    const { original, size, sha256 } = payload;
    const upload = () => this.#stageUpload(request, payload, expires);
    if (!original || size > (inCommit ? PART_SIZE : LARGEST_COPY)) return await upload();
    return async (etag) => {
      const found = etag === null && await this.#copier.copyObject(request, original);
      if (found) return found.sha256 === sha256 ? found.etag : undefined;
      const finish = await upload();
      return await finish(etag);
    };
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

  async #stageUpload(request: Destination, payload: Payload, expires: boolean): Promise<Finish> {
    if (payload.size > PART_SIZE) return await this.#stageParts(request, payload);
    return (etag) =>
      this.#buffers.lend(payload.size, async (buffer) => {
        const body = await new PartReader(payload).next(buffer);
        return this.#writer.write({ ...request, expires, method: "PUT", body }, etag);
      });
  }

  async #stageParts(request: Destination, payload: Payload, uploads = 1): Promise<Finish> {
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
    const copied = payload.original && await this.#copyParts(upload, payload.original);
    const etags = copied ?? await this.#sendParts(upload, payload);
    const parts = etags.map((etag, index) =>
      `<Part><PartNumber>${index + 1}</PartNumber><ETag>${escapeXml(etag)}</ETag></Part>`
    );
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

  /** Returns the parts' ETags, or undefined unless the store copied them all. */
  async #copyParts(
    [path, uploadId]: OpenUpload,
    original: Original,
  ): Promise<string[] | undefined> {
    const partSize = Math.max(COPIED_PART_SIZE, Math.ceil(original.size / MOST_PARTS));
    const count = Math.ceil(original.size / partSize);
    const starts = Array.from({ length: count }, (_, index) => index * partSize);
    const guard = this.#lease.check;
    const etags = await mapConcurrently(starts, LARGE_BODIES, (start, index) => {
      const query = { partNumber: `${index + 1}`, uploadId };
      const size = Math.min(partSize, original.size - start);
      return this.#copier.copyPart({ path, query, guard }, original, { start, size });
    });
    return etags.every((etag) => etag !== undefined) ? etags : undefined;
  }

  /** Returns the parts' ETags. */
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
      listed[number - 1] = this.#required(headers.get("etag"), "ETag", path);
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
