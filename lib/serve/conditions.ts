import type { IncomingHttpHeaders } from "node:http";
import { parseHttpDate } from "../transport/http/date.ts";

/** What tells one state of a file from another. */
export interface Validators {
  readonly etag: string;
  /** In whole seconds since 1970. */
  readonly modified: number;
}

/** From `start` up to, but not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** The status that a request's conditions lead to, if any, in the order of RFC 9110, 13.2.2. */
export function failedCondition(
  headers: IncomingHttpHeaders,
  { etag, modified }: Validators,
): 304 | 412 | undefined {
  const match = headers["if-match"];
  const noneMatch = headers["if-none-match"];
  const changed = match === undefined
    ? modified > secondsOf(headers["if-unmodified-since"])
    : !listsTag(match, etag);
  if (changed) return 412;
  const unchanged = noneMatch === undefined
    ? modified <= secondsOf(headers["if-modified-since"])
    : listsTag(noneMatch.replaceAll("W/", ""), etag);
  return unchanged ? 304 : undefined;
}

/** The one range asked for. Undefined means the whole file, which also answers several ranges. */
export function requestedRange(
  headers: IncomingHttpHeaders,
  { etag, modified }: Validators,
  size: number,
): ByteRange | "unsatisfiable" | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.range ?? "") ?? [];
  if (!first && !last) return undefined;
  const ifRange = headers["if-range"]?.toString();
  if (ifRange !== undefined && ifRange !== etag && secondsOf(ifRange) !== modified) return;
  if (first && last && Number(last) < Number(first)) return undefined;
  const start = first ? Number(first) : Math.max(size - Number(last), 0);
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  return start < end ? { start, end } : "unsatisfiable";
}

function listsTag(header: string, etag: string): boolean {
  return header === "*" || header.split(",").some((tag) => tag.trim() === etag);
}

/** NaN, which fails every comparison, for anything but an HTTP date. */
function secondsOf(date: string | undefined): number {
  return Number(parseHttpDate(date)) / 1000;
}
