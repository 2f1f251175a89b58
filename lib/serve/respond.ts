import { closeSync, createReadStream, fstatSync, openSync } from "node:fs";
import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import { pipeline } from "node:stream/promises";
import { type JobOptions, warn } from "../base/job.ts";
import { readInto } from "../fs/read-chunks.ts";
import { contentTypeOf } from "../storage/content-type.ts";
import { type ByteRange, failedCondition, requestedRange } from "./conditions.ts";
import { locateInTime } from "./locate.ts";

const CHUNK = 256 * 1024;

/** Answers one request from the files in `folder`. */
export async function respond(
  folder: string,
  request: IncomingMessage,
  response: ServerResponse,
  job: JobOptions,
): Promise<void> {
  if (request.method !== "GET" && request.method !== "HEAD") {
    return sendStatus(response, 405, { Allow: "GET, HEAD" });
  }
  const located = await locateInTime(folder, request.url ?? "");
  if ("status" in located) {
    if (located.reason) warn(job, `${printableLine(request)}: ${located.reason}`);
    return sendStatus(response, located.status);
  }
  if ("bytes" in located) return sendBytes(response, located.bytes, located.path);
  if ("redirect" in located) return sendStatus(response, 301, { Location: located.redirect });

  // Headers and body come from one descriptor, so a publish in between cannot mix two files.
  const descriptor = openSync(located.file, "r");
  let streamed = false;
  try {
    const range = startReply(descriptor, located.path, request, response);
    if (range === undefined) return;
    const { start, end } = range;
    if (end - start <= CHUNK) {
      const bytes = readInto(new Uint8Array(end - start), descriptor, start);
      if (bytes.length < end - start) throw new Error("the file shrank while it was being sent");
      response.end(bytes);
      return;
    }
    // A stream reads in the thread pool, so a slow disk does not hold up the other clients.
    streamed = true;
    const options = { fd: descriptor, start, end: end - 1, highWaterMark: CHUNK };
    await pipeline(createReadStream(located.file, options), response).catch(() => {
      // The client went away. The pipeline has closed both ends.
    });
  } finally {
    if (!streamed) closeSync(descriptor);
  }
}

/** Sends the headers. Returns the bytes that must follow, or else ends the reply. */
function startReply(
  descriptor: number,
  path: string,
  request: IncomingMessage,
  response: ServerResponse,
): ByteRange | void {
  const { ino, size, mtimeMs } = fstatSync(descriptor);
  const etag = `"${[ino, size, Math.round(mtimeMs * 1000)].map((n) => n.toString(36)).join("-")}"`;
  const validators = { etag, modified: Math.floor(mtimeMs / 1000) };
  const headers = {
    "ETag": etag,
    // A client that kept a date from the future would be told 304 for every change before it.
    "Last-Modified": new Date(Math.min(mtimeMs, Date.now())).toUTCString(),
    "Cache-Control": "no-cache",
  };
  const failed = failedCondition(request.headers, validators);
  if (failed === 304) {
    response.writeHead(304, headers).end();
    return;
  }
  if (failed) return sendStatus(response, failed);
  const isGet = request.method === "GET";
  const range = isGet ? requestedRange(request.headers, validators, size) : undefined;
  if (range === "unsatisfiable") {
    return sendStatus(response, 416, { "Content-Range": `bytes */${size}` });
  }
  const { start, end } = range ?? { start: 0, end: size };
  response.writeHead(range ? 206 : 200, {
    ...headers,
    ...range && { "Content-Range": `bytes ${start}-${end - 1}/${size}` },
    "Accept-Ranges": "bytes",
    "Content-Length": end - start,
    "Content-Type": contentTypeOf(path),
    "X-Content-Type-Options": "nosniff",
  });
  if (isGet) return { start, end };
  response.end();
}

function sendBytes(response: ServerResponse, bytes: Uint8Array, path: string): void {
  response.writeHead(200, {
    "Cache-Control": "no-cache",
    "Content-Length": bytes.length,
    "Content-Type": contentTypeOf(path),
    "X-Content-Type-Options": "nosniff",
  }).end(bytes);
}

/** A client must not get to write escape sequences to the terminal. */
export function printableLine({ method, url }: IncomingMessage): string {
  return `${method} ${url}`.replace(/[^ -~]/g, "?");
}

export function sendStatus(
  response: ServerResponse,
  status: number,
  headers: Record<string, string> = {},
): void {
  const body = `${status} ${STATUS_CODES[status]}\n`;
  response.writeHead(status, {
    ...headers,
    "Content-Type": "text/plain; charset=utf-8",
    "Content-Length": body.length,
  }).end(body);
}
