import { archivePath } from "../../base/archive-path.ts";
import { readAll } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { decodeText, encodeText } from "../../base/text.ts";
import { LEASE_PATH } from "../own-paths.ts";
import type { S3Client, S3Request } from "./client.ts";
import { getObject, type ObjectState } from "./reading.ts";

const FORMAT = 1;
const LONGEST_LEASE = 600_000;

/** A multipart upload under way: its path and its ID. */
export type OpenUpload = readonly [path: string, id: string];

/** What the lease object holds. */
export interface LeaseRecord {
  /** Random for each taking of the lease. */
  readonly holder: string;
  /** Counts the writes, so that each gets a new ETag. */
  readonly serial: number;
  /** How long the lease lasts from this write. Zero once it is given up. */
  readonly milliseconds: number;
  /** For the next holder to abort, which frees their parts and keeps them from completing late. */
  readonly uploads: readonly OpenUpload[];
}

export async function readLease(
  client: S3Client,
  tidying = false,
): Promise<(LeaseRecord & ObjectState) | undefined> {
  const found = await getObject(client, LEASE_PATH, tidying);
  if (found === undefined) return undefined;
  const file = client.place(LEASE_PATH);
  const record = parseLease(
    await readAll(found.bytes, { limit: LIMITS.s3Reply, what: "the lease", file }),
  );
  if (record) return { ...record, ...found };
  throw new AptboxError("unsupported", "this lease is damaged, or from a newer aptbox", {
    file,
    hint: "Upgrade aptbox, or delete the object while nobody is publishing.",
  });
}

export function leaseRequest(record: LeaseRecord): S3Request & { path: string } {
  return {
    method: "PUT",
    path: LEASE_PATH,
    headers: { "content-type": "application/json", "cache-control": "no-store" },
    body: encodeText(JSON.stringify({ format: FORMAT, ...record })),
    tidying: record.milliseconds === 0,
  };
}

/** Undefined if it is damaged or of another format. */
export function parseLease(bytes: Uint8Array): LeaseRecord | undefined {
  try {
    const { format, holder, serial, milliseconds, uploads } = JSON.parse(decodeText(bytes));
    const valid = format === FORMAT && typeof holder === "string" && Number.isInteger(serial) &&
      Number.isFinite(milliseconds) && milliseconds >= 0 && milliseconds <= LONGEST_LEASE &&
      uploads.every(isOpenUpload);
    return valid ? { holder, serial, milliseconds, uploads } : undefined;
  } catch {
    return undefined;
  }
}

/** Without its ID, the request that aborts an upload would be one that deletes the object. */
function isOpenUpload(upload: unknown): boolean {
  if (!Array.isArray(upload)) return false;
  const [path, id] = upload;
  return typeof path === "string" && archivePath(path) === path && typeof id === "string" &&
    id !== "";
}
