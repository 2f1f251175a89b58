// Cuts a stanza into fields where APT does, which for untidy text is not where `Stanza` does.
import { isBlank } from "../deb822/stanza.ts";
import { quoted, type StanzaFault } from "./stanza-fault.ts";

const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const LOWER_CASE = 0x20;
const LONGEST_NAME = 31;

/** Finds the values of a few fields, and passes over the others without copying them. */
export class AptFieldReader {
  readonly #names: readonly string[];
  /** For each length and first letter, the positions of the names that have both. */
  readonly #candidates = new Array<number[] | undefined>((LONGEST_NAME + 1) << 5).fill(undefined);

  constructor(names: readonly string[]) {
    this.#names = names;
    names.forEach((name, position) => {
      (this.#candidates[keyOf(name.length, name.charCodeAt(0))] ??= []).push(position);
    });
  }

  /** The trimmed values, in the order of the names. Of a repeated field the last counts. */
  read(text: string): (string | undefined)[] | StanzaFault {
    const values = new Array<string | undefined>(this.#names.length);
    let start = 0;
    while (text.charCodeAt(start) === LF || text.charCodeAt(start) === CR) start++;
    if (isBlank(text.charCodeAt(start))) start = nextField(text, start);
    while (start < text.length) {
      if (text.charCodeAt(start) === LF) return /[^\r\n]/.test(text.slice(start)) ? SPLIT : values;
      // A name runs to the next colon, even if that is on a later line or in the next stanza.
      const colon = text.indexOf(":", start);
      if (colon < 0) return lineWithoutColon(text.slice(start).split("\n", 1)[0]);
      const end = nextField(text, colon);
      const position = this.#positionOf(text, start, colon);
      if (position >= 0) values[position] = trimmed(text, colon + 1, end);
      start = end;
    }
    return values;
  }

  #positionOf(text: string, start: number, end: number): number {
    while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
    if (end - start > LONGEST_NAME) return -1;
    const candidates = this.#candidates[keyOf(end - start, text.charCodeAt(start))];
    if (candidates === undefined) return -1;
    for (let index = 0; index < candidates.length; index++) {
      if (hasNameAt(text, start, this.#names[candidates[index]])) return candidates[index];
    }
    return -1;
  }
}

const SPLIT: StanzaFault = {
  reason: "an empty line cuts the stanza in two",
  hint: 'Remove the line, or in a description write " ." in its place.',
};

function lineWithoutColon(line: string): StanzaFault {
  return {
    reason: `the line ${quoted(line)} is no field, and would swallow the next package`,
    hint: "Remove the line, or indent it if it continues a field.",
  };
}

function keyOf(length: number, initial: number): number {
  return (length << 5) | (initial & 0x1f);
}

function hasNameAt(text: string, start: number, name: string): boolean {
  for (let index = 0; index < name.length; index++) {
    const found = text.charCodeAt(start + index);
    const wanted = name.charCodeAt(index);
    if (found === wanted) continue;
    const isOtherCase = wanted > 0x40 && (found ^ LOWER_CASE) === wanted;
    if (!isOtherCase) return false;
  }
  return true;
}

/** Where the next line that is empty or not indented starts, after any carriage returns. */
function nextField(text: string, at: number): number {
  for (;;) {
    at = text.indexOf("\n", at) + 1;
    if (at === 0) return text.length;
    if (at < text.length && text.charCodeAt(at) > SPACE) return at;
    while (at < text.length && text.charCodeAt(at) === CR) at++;
    if (at === text.length) return at;
    const first = text.charCodeAt(at);
    if (first === LF || !isBlank(first)) return at;
  }
}

/** APT keeps a newline at the start of a value, unless a space follows it. */
function trimmed(text: string, start: number, end: number): string {
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  for (; start < end; start++) {
    const code = text.charCodeAt(start);
    const isKept = code === LF ? text.charCodeAt(start + 1) !== SPACE : !isBlank(code);
    if (isKept) break;
  }
  return text.slice(start, end);
}
