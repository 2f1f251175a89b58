import { closeSync, fstatSync, openSync, statSync } from "node:fs";
import { dirname, sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import { blame, systemCode } from "../base/errors.ts";
import { cutOffTar } from "../deb/tar-header.ts";
import { indexTar, type TarIndex } from "../deb/tar-index.ts";
import { attempt } from "../fs/attempt.ts";
import { readInto, readRange } from "../fs/read-chunks.ts";
import { cached } from "./cached.ts";
import { FetchError } from "./fetch-error.ts";
import { localPathOf } from "./local.ts";
import type { FetchReply, FetchRequest, Transport } from "./transport.ts";
import { parseUri } from "./uri.ts";

/** Enough for a header with a long name, and little to waste on the data after it. */
const HEADER_READ = 4096;
const READS_PER_PAUSE = 256;

/**
 * `tar:/ARCHIVE/PATH`: a member of a local tar archive, read in place. A fault of the archive is no
 * `FetchError`, since neither a retry nor another form of the file would help.
 */
export class TarTransport implements Transport {
  readonly #signal: AbortSignal | undefined;
  readonly #archives = new Map<string, Archive>();

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal;
  }

  async open(request: FetchRequest): Promise<FetchReply> {
    this.#signal?.throwIfAborted();
    const path = localPathOf(parseUri(request.uri));
    if (path.includes("\0")) throw new FetchError("unsafe-path", "the path holds a NUL byte");
    const known = [...this.#archives.keys()].find((file) => path.startsWith(file + sep));
    const file = known ?? fileAbove(path);
    if (file === undefined) return { status: "missing", reason: "no such archive" };
    const archive = cached(this.#archives, file, () => new Archive(file, this.#signal));
    const index = await archive.index;
    const member = index.get(path.slice(file.length + 1).replaceAll(sep, "/"));
    if (member === undefined) return { status: "missing", reason: "no such file in the archive" };
    const { start, size } = member;
    const offset = request.offset <= size ? request.offset : 0;
    const body = archive.read(start + offset, start + size, request.signal);
    const { modified } = archive;
    return { status: "ok", uri: request.uri, body, release() {}, offset, size, modified };
  }

  close(): void {
    for (const archive of this.#archives.values()) archive.close();
    this.#archives.clear();
  }
}

/** Held open, so that the index still fits if another file takes the name. */
class Archive {
  readonly index: Promise<TarIndex>;
  /** Stands for the members' times, which a reproducible archive does not have. */
  readonly modified: Date;
  readonly #file: string;
  readonly #descriptor: number;

  constructor(file: string, signal: AbortSignal | undefined) {
    this.#file = file;
    this.#descriptor = attempt(file, () => openSync(file, "r"));
    this.modified = fstatSync(this.#descriptor).mtime;
    this.index = this.#readIndex(signal);
  }

  async *read(start: number, end: number, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    let position = start;
    try {
      for await (const chunk of readRange(this.#descriptor, start, end, signal)) {
        position += chunk.length;
        yield chunk;
      }
      if (position < end) throw cutOffTar();
    } catch (error) {
      throw signal.aborted ? error : blame(error, this.#file);
    }
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  async #readIndex(signal: AbortSignal | undefined): Promise<TarIndex> {
    const buffer = new Uint8Array(HEADER_READ);
    let reads = 0;
    try {
      return await indexTar(async (position) => {
        if (++reads % READS_PER_PAUSE === 0) await setImmediate();
        signal?.throwIfAborted();
        return readInto(buffer, this.#descriptor, position);
      });
    } catch (error) {
      throw signal?.aborted ? error : blame(error, this.#file);
    }
  }
}

/** The regular file that `path` leads through, if any. */
function fileAbove(path: string): string | undefined {
  for (let above = dirname(path); above !== dirname(above); above = dirname(above)) {
    try {
      return statSync(above).isFile() ? above : undefined;
    } catch (error) {
      const isAbsent = ["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(systemCode(error) ?? "");
      if (!isAbsent) throw blame(error, above);
    }
  }
  return undefined;
}
