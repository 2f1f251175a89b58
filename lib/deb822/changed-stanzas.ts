// Two states of an index have nearly the same stanzas in nearly the same order. Read side by side,
// most are only compared as bytes, and only the others are decoded and held.

import { type ByteSource, equalBytes } from "../base/bytes.ts";
import { decodeText } from "../base/text.ts";
import { type RawStanza, StanzaSplitter, stanzaViews } from "./raw-stanzas.ts";

const LF = 0x0a;

export interface StanzaText {
  readonly source: ByteSource;
  readonly file?: string;
  /** Default: every stanza. */
  readonly takes?: (stanza: RawStanza) => boolean;
}

export interface StanzaChanges {
  /** The stanzas that only the first text has, and those that only the second has. */
  readonly changed: readonly [RawStanza[], RawStanza[]];
  /** False only if no stanza that both texts have starts with the same line, and so the same name. */
  mayShareName(stanza: RawStanza): boolean;
}

/** A stanza that one text has twice, and the other once, counts as changed. */
export async function changedStanzas(
  first: StanzaText,
  second: StanzaText,
): Promise<StanzaChanges> {
  const shared = new Set<number>();
  const a = new Cursor(first, shared);
  const b = new Cursor(second, shared);
  for (;;) {
    if (a.isDry) await a.refill();
    if (b.isDry) await b.refill();
    const left = a.current;
    const right = b.current;
    if (!left && !right) break;
    if (left && right && equalBytes(left.bytes, right.bytes)) {
      shared.add(fingerprintOf(left.bytes));
      a.advance();
      b.advance();
    } else if (!a.catchesUpWith(b) && !b.catchesUpWith(a)) {
      a.setAside();
      b.setAside();
    }
  }
  return {
    changed: [[...a.unmatched.values()], [...b.unmatched.values()]],
    mayShareName: ({ bytes }) => shared.has(fingerprintOf(bytes)),
  };
}

/** FNV-1a of the first line. A clash costs only a second look. */
function fingerprintOf(bytes: Uint8Array): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = 0; at < bytes.length && bytes[at] !== LF; at++) {
    hash = Math.imul(hash ^ bytes[at], 0x01000193);
  }
  return hash;
}

class Cursor {
  /** By their text. */
  readonly unmatched = new Map<string, RawStanza>();
  readonly #blocks: AsyncIterator<Uint8Array>;
  readonly #splitter = new StanzaSplitter();
  #stanzas: RawStanza[] = [];
  #at = 0;
  #isDone = false;

  /** `shared` has the fingerprints of the stanzas that were found in both texts. */
  constructor(readonly text: StanzaText, readonly shared: Set<number>) {
    this.#blocks = stanzaViews(text.source, text.file);
  }

  get current(): RawStanza | undefined {
    return this.#stanzas[this.#at];
  }

  get isDry(): boolean {
    return !this.#isDone && this.#at >= this.#stanzas.length;
  }

  async refill(): Promise<void> {
    while (this.isDry) {
      const { done, value } = await this.#blocks.next();
      const stanzas = done ? [] : this.#splitter.split(value);
      this.#stanzas = this.text.takes ? stanzas.filter(this.text.takes) : stanzas;
      this.#at = 0;
      this.#isDone = done === true;
    }
  }

  advance(): void {
    this.#at++;
  }

  /** Moves on alone if the other has passed its stanza, which brings the two back in step. */
  catchesUpWith(other: Cursor): boolean {
    const isMatched = this.current !== undefined && other.unmatched.size > 0 &&
      other.unmatched.delete(decodeText(this.current.bytes));
    if (!isMatched) return false;
    this.shared.add(fingerprintOf(this.current!.bytes));
    this.advance();
    return true;
  }

  setAside(): void {
    if (!this.current) return;
    const { bytes, line } = this.current;
    // A copy, since a view would keep its whole block in memory.
    this.unmatched.set(decodeText(bytes), { bytes: new Uint8Array(bytes), line });
    this.advance();
  }
}
