import { AptboxError } from "../../base/errors.ts";
import type { StoredFile } from "../storage.ts";
import { elements, textOf } from "./xml.ts";

/** One reply to ListObjectsV2. Names are whole keys. */
export interface ListingPage {
  readonly files: StoredFile[];

  /** The token that leads to the next page. */
  readonly next: string | undefined;
}

/** Refuses a page that is not whole, since a missing suite could make `prune` delete its files. */
export function parseListing(xml: string): ListingPage {
  const truncated = textOf(xml, "IsTruncated") === "true";
  const next = truncated ? textOf(xml, "NextContinuationToken") : undefined;
  if (!xml.includes("</ListBucketResult>") || (truncated && !next)) throw badListing();
  const encoded = textOf(xml, "EncodingType") === "url";
  const files = Array.from(elements(xml, "Contents"), (item) => ({
    path: keyOf(textOf(item, "Key"), encoded),
    size: Number(textOf(item, "Size")),
    modified: new Date(textOf(item, "LastModified") ?? NaN),
  }));
  if (files.some(({ size, modified }) => Number.isNaN(size + +modified))) throw badListing();
  return { files, next };
}

function keyOf(text: string | undefined, encoded: boolean): string {
  if (text === undefined) throw badListing();
  try {
    return encoded ? decodeURIComponent(text.replaceAll("+", " ")) : text;
  } catch {
    throw badListing();
  }
}

export function badListing(): AptboxError {
  return new AptboxError("network", "the store's reply is not a valid S3 listing", {
    hint: "Check that AWS_ENDPOINT_URL is the S3 API's address, without the bucket's name.",
  });
}
