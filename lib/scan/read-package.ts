import type { ByteSource } from "../base/bytes.ts";
import { Digester, type Digests, type HashName } from "../base/hash.ts";
import { readDeb } from "../deb/deb.ts";
import { READ_SIZE, readThrough, readWhole } from "./local-file.ts";

/** What to find out about each package. */
export interface ScanQuery {
  readonly hashes: readonly HashName[];
  readonly contents?: boolean;
  readonly verify?: boolean;
  readonly strict?: boolean;
}

/** What was found, as plain data that can cross threads and be cached. */
export interface ScanResult {
  readonly control: string;
  readonly digests: Digests;
  readonly warnings: readonly string[];
  readonly fileList?: Uint8Array;
}

/** Told of each chunk read. It may throw to cancel, or return a promise to let other work run. */
export type OnChunk = (bytes: number) => Promise<void> | undefined;

/** Reads packages one after another, through one buffer. */
export class PackageReader {
  readonly #buffer = new Uint8Array(READ_SIZE);
  readonly #query: ScanQuery;
  readonly #onChunk: OnChunk;

  constructor(query: ScanQuery, onChunk: OnChunk) {
    this.#query = query;
    this.#onChunk = onChunk;
  }

  /** One pass over the file feeds the hashes and the archive reader. */
  async read(file: string, size: number): Promise<ScanResult> {
    const digester = new Digester(this.#query.hashes);
    let source: ByteSource;
    if (size < READ_SIZE) {
      source = readWhole(file, size, this.#buffer);
      digester.update(source);
      await this.#onChunk(size);
    } else {
      source = this.#digesting(readThrough(file, size, this.#buffer), digester);
    }
    const { control, warnings, fileList } = await readDeb(source, this.#query);
    return { control: control.text, digests: digester.digests(), warnings, fileList };
  }

  async *#digesting(chunks: Iterable<Uint8Array>, digester: Digester): AsyncIterable<Uint8Array> {
    for (const chunk of chunks) {
      digester.update(chunk);
      await this.#onChunk(chunk.length);
      yield chunk;
    }
  }
}
