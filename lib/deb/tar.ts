import { LIMITS, overLimit } from "../base/limits.ts";
import {
  BLOCK_SIZE,
  cutOffTar,
  damagedTar,
  parsePaxHeader,
  parseTarHeader,
  type TarHeader,
  type TarOverrides,
  untilNul,
} from "./tar-header.ts";

/** Links, devices, folders and pipes: no data follows them, whatever their size says. */
const WITHOUT_DATA = "123456";
/** A GNU long name or link target, and a local or global PAX header. */
const EXTENSIONS = "LKxg";

/** Receives an entry's data once it is whole. */
export type BodyHandler = (body: Uint8Array) => void;

/**
 * Called for each entry, whose name is valid only during the call. To get the data it returns a
 * handler, having checked that the size is fit to hold in memory.
 */
export type TarVisitor = (entry: TarHeader) => BodyHandler | void;

/** Walks a tar archive that is pushed to it in chunks of any size. It keeps no chunk. */
export class TarReader {
  /** Whether the archive has PAX headers. */
  usesPax = false;
  readonly #visit: TarVisitor;
  #ended = false;
  /** Bytes to pass over once `#gathered` is full. */
  #skip = 0;
  /** A body, or a header that straddles two chunks. */
  #gathered: Uint8Array | undefined;
  #filled = 0;
  #onBody: BodyHandler | undefined;
  #next: TarOverrides | undefined;
  #position = 0;

  constructor(visit: TarVisitor) {
    this.#visit = visit;
  }

  /** Whether the first block of the end marker has been read. */
  get ended(): boolean {
    return this.#ended;
  }

  /** How many bytes have been taken. During a visit, that is where the entry's data starts. */
  get position(): number {
    return this.#position;
  }

  /** For a caller that can seek: moves `position` past data that no handler has asked for. */
  skipData(): void {
    if (this.#gathered) return;
    this.#position += this.#skip;
    this.#skip = 0;
  }

  push(chunk: Uint8Array): void {
    let at = 0;
    while (at < chunk.length && !this.#ended) {
      if (this.#gathered) {
        at += this.#gather(this.#gathered, chunk.subarray(at));
      } else if (this.#skip > 0) {
        const count = Math.min(this.#skip, chunk.length - at);
        this.#skip -= count;
        this.#position += count;
        at += count;
      } else if (at + BLOCK_SIZE <= chunk.length) {
        this.#position += BLOCK_SIZE;
        this.#readHeader(chunk.subarray(at, at += BLOCK_SIZE));
      } else {
        this.#gathered = new Uint8Array(BLOCK_SIZE);
      }
    }
  }

  /** Call after the last chunk. Like dpkg, this takes an archive that lacks its end marker. */
  end(): void {
    if (this.#gathered || this.#skip > 0 || this.#next) throw cutOffTar();
  }

  #gather(gathered: Uint8Array, bytes: Uint8Array): number {
    const part = bytes.subarray(0, gathered.length - this.#filled);
    gathered.set(part, this.#filled);
    this.#filled += part.length;
    this.#position += part.length;
    if (this.#filled === gathered.length) {
      const onBody = this.#onBody;
      this.#gathered = this.#onBody = undefined;
      this.#filled = 0;
      if (onBody) onBody(gathered);
      else this.#readHeader(gathered);
    }
    return part.length;
  }

  #readHeader(block: Uint8Array): void {
    let header = parseTarHeader(block);
    if (!header) {
      this.#ended = true;
    } else if (EXTENSIONS.includes(header.type)) {
      this.#readExtension(header);
    } else {
      if (this.#next) header = { ...header, ...this.#next };
      this.#next = undefined;
      if (header.name.length === 0) throw damagedTar("an entry has no name");
      if (header.size > LIMITS.archiveMember) throw overLimit("a tar entry", LIMITS.archiveMember);
      this.#expectBody(WITHOUT_DATA.includes(header.type) ? 0 : header.size, this.#visit(header));
    }
  }

  #readExtension({ type, size }: TarHeader): void {
    if (size > LIMITS.tarName) throw overLimit("a tar name or extended header", LIMITS.tarName);
    if (type === "x" || type === "g") this.usesPax = true;
    this.#expectBody(size, (body) => {
      if (type === "L") this.#next = { ...this.#next, name: untilNul(body, 0, size) };
      if (type === "K") this.#next = { ...this.#next, linkName: untilNul(body, 0, size) };
      if (type === "x") this.#next = { ...this.#next, ...parsePaxHeader(body) };
    });
  }

  #expectBody(size: number, onBody: BodyHandler | void): void {
    this.#skip = Math.ceil(size / BLOCK_SIZE) * BLOCK_SIZE;
    if (!onBody) return;
    if (size === 0) return onBody(new Uint8Array(0));
    this.#skip -= size;
    this.#gathered = new Uint8Array(size);
    this.#onBody = onBody;
  }
}
