import { Buffer } from "node:buffer";
import { LIMITS } from "../../base/limits.ts";
import { type FetchError, limitFault, transientFault } from "../fetch-error.ts";

const EMPTY: Buffer = Buffer.alloc(0);
const USUAL_BLOCK = 1024;
const BLANK_LINE = /\n\r?\n/;
const LF = 0x0a;
const CR = 0x0d;

/** Reads lines and runs of bytes from a source of chunks. Lines are Latin-1. */
export class ByteReader {
  readonly #next: () => Promise<Buffer | undefined>;
  #chunk = EMPTY;
  #at = 0;
  #lineBudget: number = LIMITS.httpHeaders;

  /** `next` gives undefined at the end. */
  constructor(next: () => Promise<Buffer | undefined>) {
    this.#next = next;
  }

  /** The bytes that can be read without waiting. */
  get buffered(): number {
    return this.#chunk.length - this.#at;
  }

  /** Starts a group of lines, such as a reply's headers, which share one limit. */
  startLines(): void {
    this.#lineBudget = LIMITS.httpHeaders;
  }

  /** The lines up to a blank one, if they are short and have arrived: the usual case, in one step. */
  takeBlock(): string | undefined {
    if (!(this.#chunk[this.#at] > CR)) return undefined;
    const text = this.#chunk.toString("latin1", this.#at, this.#at + USUAL_BLOCK);
    const end = text.search(BLANK_LINE);
    if (end < 0) return undefined;
    const length = end + (text[end + 1] === "\r" ? 3 : 2);
    this.#spend(length);
    this.#at += length;
    return text.slice(0, end + 1);
  }

  #takeLine(): string | undefined {
    const end = this.#chunk.indexOf(LF, this.#at);
    if (end < 0) return undefined;
    const start = this.#at;
    this.#at = end + 1;
    this.#spend(this.#at - start);
    const stop = end > start && this.#chunk[end - 1] === CR ? end - 1 : end;
    return this.#chunk.toString("latin1", start, stop);
  }

  async readLine(): Promise<string> {
    let start = "";
    for (;;) {
      const rest = this.#takeLine();
      if (rest === "") return start.replace(/\r$/, "");
      if (rest !== undefined) return start + rest;
      this.#spend(this.buffered);
      start += this.#chunk.toString("latin1", this.#at);
      this.#at = this.#chunk.length;
      if (!await this.fill()) throw closedEarly();
    }
  }

  /** Between 1 and `most` bytes, or undefined at the end. */
  async read(most = Infinity): Promise<Buffer | undefined> {
    while (this.buffered === 0) if (!await this.fill()) return undefined;
    return this.take(most);
  }

  /** Up to `most` of the bytes that have arrived. */
  take(most = Infinity): Buffer {
    const start = this.#at;
    this.#at = Math.min(start + most, this.#chunk.length);
    return this.#chunk.subarray(start, this.#at);
  }

  /** Exactly `length` bytes. */
  async *readRun(length: number): AsyncGenerator<Buffer, void> {
    while (length > 0) {
      const chunk = await this.read(length);
      if (!chunk) throw closedEarly();
      length -= chunk.length;
      yield chunk;
    }
  }

  async *readToEnd(): AsyncGenerator<Buffer, void> {
    for (let chunk; (chunk = await this.read());) yield chunk;
  }

  /** Waits for more bytes if there are none, and tells whether there are any. */
  async fill(): Promise<boolean> {
    if (this.buffered > 0) return true;
    const chunk = await this.#next();
    this.#chunk = chunk ?? EMPTY;
    this.#at = 0;
    return chunk !== undefined;
  }

  #spend(length: number): void {
    if ((this.#lineBudget -= length) >= 0) return;
    throw limitFault("the head of the reply", LIMITS.httpHeaders);
  }
}

function closedEarly(): FetchError {
  return transientFault("the server closed the connection before the end of its reply");
}
