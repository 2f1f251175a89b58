import { AptboxError } from "../base/errors.ts";
import { placedStanza, type Stanza } from "./stanza.ts";

/** Options for reading deb822 text. */
export interface ParseOptions {
  /** The name that errors give. */
  readonly file?: string;
  /** Pass over lines that are no field, as APT does in indexes, instead of refusing them. */
  readonly sloppy?: boolean;
  /** Let a line of only spaces end a stanza, as dpkg does. For APT it continues the field. */
  readonly spacesEndStanza?: boolean;
}

/** A paragraph that waits for the blank lines and comments after it. */
interface HeldStanza {
  text: string;
  line: number;
  before: string;
  after: string;
}

const BLANK = /\r*(?:\n|$)/y;
const SPACES = /[ \t\r]*(?:\n|$)/y;

/** Turns blocks of whole paragraphs into stanzas. The last is held until what follows it is known. */
export class StanzaParser {
  readonly #options: ParseOptions;
  #line: number;
  #top = "";
  #held: HeldStanza | undefined;

  constructor(options: ParseOptions, firstLine = 1) {
    this.#options = options;
    this.#line = firstLine;
  }

  push(text: string): Stanza[] {
    const stanzas: Stanza[] = [];
    let at = 0;
    if (!this.#held && this.#top === "" && text[0] === "\ufeff") this.#skip(text[at++]);
    let start = at;
    let startLine = this.#line;
    let hasField = false;
    let colon = -1;
    const endParagraph = (end: number): void => {
      if (!hasField) return this.#skip(text.slice(start, end));
      const before = this.#held ? "" : this.#top;
      stanzas.push(...this.finish());
      this.#held = { text: text.slice(start, end), line: startLine, before, after: "" };
    };
    while (at < text.length) {
      const next = text.indexOf("\n", at) + 1 || text.length;
      const first = text.charCodeAt(at);
      if (first <= 0x20 && this.#isSeparator(text, at, hasField)) {
        endParagraph(at);
        this.#skip(text.slice(at, next));
        start = next;
        startLine = this.#line + 1;
        hasField = false;
      } else if (first === 0x20 || first === 0x09) {
        if (!hasField) this.#refuse("an indented line continues no field", text.slice(at, next));
      } else if (first !== 0x23) {
        if (colon < at) colon = text.indexOf(":", at);
        if (colon < 0) colon = text.length;
        if (colon > at && colon < next) hasField = true;
        else this.#refuse('expected "Name: value"', text.slice(at, next));
      }
      at = next;
      this.#line++;
    }
    endParagraph(text.length);
    return stanzas;
  }

  finish(): Stanza[] {
    if (!this.#held) return [];
    const { text, line, before, after } = this.#held;
    return [placedStanza(text, { line, before, after })];
  }

  #isSeparator(text: string, at: number, inStanza: boolean): boolean {
    const pattern = inStanza && !this.#options.spacesEndStanza ? BLANK : SPACES;
    pattern.lastIndex = at;
    return pattern.test(text);
  }

  #skip(text: string): void {
    if (this.#held) this.#held.after += text;
    else this.#top += text;
  }

  #refuse(reason: string, line: string): void {
    if (this.#options.sloppy) return;
    const shown = JSON.stringify(line.slice(0, 60).trimEnd().replace(/\/\/\S*@/, "//"));
    throw new AptboxError("syntax", `${reason}: ${shown}`, {
      file: this.#options.file,
      line: this.#line,
    });
  }
}
