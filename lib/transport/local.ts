import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { resolve, sep } from "node:path";
import { AptboxError, blame, systemCode } from "../base/errors.ts";
import { percentDecode } from "../base/percent.ts";
import { readRange } from "../fs/read-chunks.ts";
import { FetchError } from "./fetch-error.ts";
import { type FetchReply, type FetchRequest, isUnchanged, type Transport } from "./transport.ts";
import { parseUri, type Uri } from "./uri.ts";

/** file: and copy:. */
export const localTransport: Transport = {
  // deno-lint-ignore require-await
  async open(request) {
    const uri = parseUri(request.uri);
    const file = localPathOf(uri);
    const reply = openLocalFile(file, request);
    return uri.scheme === "file" && reply.status === "ok" ? { ...reply, localPath: file } : reply;
  },
  close() {},
};

export function localPathOf({ scheme, host, path }: Uri): string {
  if (host !== "" && host !== "localhost") {
    throw new AptboxError("usage", "a local URI cannot name a host", {
      hint: `Write ${scheme}:/PATH or ${scheme}:///PATH.`,
    });
  }
  return resolve(percentDecode(sep === "/" ? path : path.replace(/^\/(?=[a-z]:)/i, "")));
}

export function openLocalFile(file: string, request: FetchRequest): FetchReply {
  if (file.includes("\0")) throw new FetchError("unsafe-path", "the path holds a NUL byte");
  let descriptor: number;
  try {
    // Without O_NONBLOCK, opening a named pipe would wait for ever.
    descriptor = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    if (!["ENOENT", "ENOTDIR"].includes(systemCode(error) ?? "")) throw sourceFault(error);
    return { status: "missing", reason: "no such file" };
  }
  const release = () => closeSync(descriptor);
  const stats = fstatSync(descriptor);
  if (!stats.isFile() || isUnchanged(request, stats.mtime)) {
    release();
    if (stats.isFile()) return { status: "unchanged" };
    throw new FetchError("io", "this is not a regular file");
  }
  const { size, mtime: modified } = stats;
  const offset = request.offset <= size ? request.offset : 0;
  const body = (async function* () {
    try {
      yield* readRange(descriptor, offset, size, request.signal);
    } catch (error) {
      throw request.signal.aborted ? error : sourceFault(error);
    }
  })();
  return { status: "ok", uri: request.uri, body, release, offset, size, modified };
}

/** An unreadable source is the mirror's fault, so that the next one is tried. */
function sourceFault(cause: unknown): FetchError {
  return new FetchError("io", blame(cause, "").reason, { cause });
}
