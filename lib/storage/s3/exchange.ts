import { concatBytes } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { LIMITS, overLimit } from "../../base/limits.ts";

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Uint8Array;
}

/** A request that got no whole reply. It may still have taken effect. */
export interface NoReply {
  readonly reason: string;
  readonly timedOut: boolean;
  readonly cause?: unknown;
}

/** In milliseconds. */
export interface TimeOuts {
  /** Until the reply's headers, and the first part of its body, have come. */
  readonly headers: number;
  /** For each further part of the body. */
  readonly progress: number;
}

// Less than this does not count as progress, so a dripping reply times out too.
const PROGRESS_BYTES = 32 * 1024;

/** Makes one request and reads its whole reply. */
export async function exchange(
  url: URL,
  init: RequestInit,
  timeOuts: TimeOuts,
  signal: AbortSignal | undefined,
): Promise<Reply | NoReply> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  signal?.addEventListener("abort", abort);
  let timer = setTimeout(abort, timeOuts.headers);
  try {
    const response = await fetch(url, { ...init, redirect: "manual", signal: controller.signal });
    const body = await readBody(response, () => {
      clearTimeout(timer);
      timer = setTimeout(abort, timeOuts.progress);
    });
    return { status: response.status, headers: response.headers, body };
  } catch (cause) {
    signal?.throwIfAborted();
    if (cause instanceof AptboxError) throw cause;
    if (controller.signal.aborted) return { reason: "timed out", timedOut: true };
    return { reason: describe(cause), timedOut: false, cause };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}

async function readBody(response: Response, progressed: () => void): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  let counted = 0;
  for await (const chunk of response.body ?? []) {
    chunks.push(chunk);
    length += chunk.length;
    if (length > LIMITS.s3Reply) throw overLimit("the store's reply", LIMITS.s3Reply);
    if (length - counted < PROGRESS_BYTES) continue;
    counted = length;
    progressed();
  }
  return concatBytes(chunks);
}

/** The runtime's words, without the query of a signed URL or advice meant for programmers. */
function describe(error: unknown): string {
  const { message, cause } = error as Error;
  if (cause instanceof Error) return describe(cause);
  return String(message).replace(/\?X-Amz\S+|\.? For more information.*/gs, "");
}
