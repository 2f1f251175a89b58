import { FetchError } from "../fetch-error.ts";
import { parseHttpDate } from "./date.ts";
import { type ReplyHead, summaryOf } from "./reply.ts";

const TRANSIENT = new Set([408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524, 599]);
const HINTS: Readonly<Record<number, string>> = {
  401: "Give a login in the URI, or in an auth.conf that this user can read.",
  407: "Give a login in the proxy's URI, or in an auth.conf that this user can read.",
  511: "The network wants you to log in first.",
};

/** The error for a status that gives no file. `who` is "the server" or "the proxy". */
export function statusFault(who: string, head: ReplyHead, now: Date): FetchError {
  return new FetchError("network", `${who} answered ${summaryOf(head)}`, {
    httpStatus: head.status,
    transient: TRANSIENT.has(head.status),
    retryAfter: retryAfter(head.headers, now),
    hint: HINTS[head.status],
  });
}

function retryAfter(headers: ReplyHead["headers"], now: Date): number | undefined {
  const text = headers.get("retry-after") ?? "";
  if (/^\d+$/.test(text)) return Number(text);
  // A date is on the server's clock, which may be off.
  const until = parseHttpDate(text);
  const from = parseHttpDate(headers.get("date")) ?? now;
  return until && Math.max(Math.ceil((until.getTime() - from.getTime()) / 1000), 0);
}
