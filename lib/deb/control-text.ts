// Tidies the lines of a control file, a .dsc or a .changes file, so that every reader of the index
// finds the same fields in them.
import { AptboxError } from "../base/errors.ts";
import { encodeText } from "../base/text.ts";
import { quoted, type StanzaFault } from "./stanza-fault.ts";

/** Control text that is safe in an index. */
export interface TidyText {
  /** One stanza with LF line ends, and without comments or fields of odd names. */
  readonly text: string;
  /** The lines that were dropped or mended, and that dpkg would have rejected. */
  readonly rejections: readonly StanzaFault[];
}

const PLAIN_NAME = /^(?![#-])[!-9;-~]+$/;
const BLANKS = /^[ \t\r\v\f]*$/;
const INDENT_HINT = "Indent the line if it continues a field, or else remove it.";

/**
 * Refuses lines that readers would take in different ways. In a package's control file, a line that
 * can be left out is, and is reported. In an upload only a comment is.
 */
export function tidyControlText(original: string, kind: "package" | "upload"): TidyText {
  const lines = original.replace(/^\ufeff/, "").split("\n").map(withoutCarriageReturns);
  // Old DOS editors end a file with Ctrl-Z.
  if (lines.at(-1) === "\x1a") lines.pop();
  while (lines.length > 0 && lines.at(-1)!.trim() === "") lines.pop();
  const tidier = new Tidier(kind);
  for (const line of lines) tidier.add(line);
  return { text: tidier.kept.join("\n") + "\n", rejections: tidier.rejections };
}

function withoutCarriageReturns(line: string): string {
  let end = line.length;
  while (line[end - 1] === "\r") end--;
  return line.slice(0, end);
}

class Tidier {
  readonly kept: string[] = [];
  readonly rejections: StanzaFault[] = [];
  readonly #isPackage: boolean;
  readonly #seen = new Set<string>();
  #lineNumber = 0;
  /** The field that an indented line would continue. */
  #field: { readonly name: string; readonly isKept: boolean } | undefined;
  #hasEnded = false;

  constructor(kind: "package" | "upload") {
    this.#isPackage = kind === "package";
  }

  add(line: string): void {
    this.#lineNumber++;
    if (line.includes("\0")) throw this.#refusal("a NUL byte", "Remove it.");
    if (line.includes("\x1a") && this.#isPackage) {
      throw this.#refusal("a Ctrl-Z, which ends a line for dpkg alone", "Remove it.");
    }
    if (line === "") this.#addEmpty();
    else if (line[0] === "#") this.#addComment(line);
    else if (this.#hasEnded) {
      const hint = 'Remove the empty line, or in a description write " ." in its place.';
      throw this.#refusal("a second stanza after an empty line", hint);
    } else if (BLANKS.test(line)) this.#addBlank();
    else if (line[0] === " " || line[0] === "\t") this.#addContinuation(line);
    else this.#addField(line);
  }

  #addEmpty(): void {
    if (this.kept.length > 0) this.#hasEnded = true;
    else if (this.#field) this.#reject("an empty line after a comment", "Remove it.");
  }

  /** dpkg knows no comments, but takes "#Name: value" for a field that it does not know. */
  #addComment(line: string): void {
    if (!this.#isPackage) return;
    const name = nameOf(line) ?? "";
    const passesForField = isNameForDpkg(name);
    const isRepeated = this.#seen.has(folded(name));
    if (!passesForField || isRepeated || this.#hasEnded) {
      this.#reject(`a comment, ${quoted(line)}`, "Remove it.");
    }
    if (!passesForField) return;
    this.#seen.add(folded(name));
    this.#field = { name, isKept: false };
  }

  #addBlank(): void {
    if (!this.#field) return this.#reject("a line of blanks before its first field", "Remove it.");
    const { name, isKept } = this.#field;
    const hint = 'Remove the line, or in a description write " ." in its place.';
    this.#reject(`a blank line in the ${name.slice(0, 60)} field`, hint);
    if (isKept && folded(name) === "description") this.kept.push(" .");
  }

  #addContinuation(line: string): void {
    if (!this.#field) {
      throw this.#refusal("an indented line that continues no field", "Remove the indentation.");
    }
    if (this.#field.isKept) this.kept.push(line);
  }

  #addField(line: string): void {
    const name = nameOf(line);
    const isKept = name !== undefined && PLAIN_NAME.test(name);
    // APT joins a line with no colon to the next field's name, and so loses that field.
    if (name === undefined || /^[\r\v\f]/.test(line) || (!isKept && !this.#isPackage)) {
      throw this.#refusal(`a line that is no field, ${quoted(line)}`, INDENT_HINT);
    }
    if (this.#seen.has(folded(name))) {
      throw this.#refusal(`a second ${name.slice(0, 60)} field`, "Merge the two, or remove one.");
    }
    this.#seen.add(folded(name));
    this.#field = { name, isKept };
    if (isKept) this.kept.push(line);
    if (!this.#isPackage || isNameForDpkg(name)) return;
    const hint = isKept ? "Give it a name of two letters or more." : INDENT_HINT;
    this.#reject(`a field with the name ${quoted(name)}`, hint);
  }

  #reject(what: string, hint: string): void {
    if (!this.#isPackage) throw this.#refusal(what, hint);
    this.rejections.push({ reason: this.#describe(what), hint });
  }

  #refusal(what: string, hint: string): AptboxError {
    return new AptboxError("syntax", this.#describe(what), { hint });
  }

  #describe(what: string): string {
    const file = this.#isPackage ? "the control file" : "the file";
    return `${file} has ${what} (line ${this.#lineNumber})`;
  }
}

/** What stands before the line's first colon, without the blanks at its end. */
function nameOf(line: string): string | undefined {
  let end = line.indexOf(":");
  if (end < 0) return undefined;
  while (end > 0 && BLANKS.test(line[end - 1])) end--;
  return line.slice(0, end);
}

function isNameForDpkg(name: string): boolean {
  const hasTwoBytes = name.length > 1 || encodeText(name).length > 1;
  return hasTwoBytes && !/^-|[ \t-\r]/.test(name);
}

/** Only ASCII letters have a case for APT and dpkg. */
function folded(name: string): string {
  return PLAIN_NAME.test(name) ? name.toLowerCase() : name.replace(/[A-Z]+/g, lowered);
}

function lowered(letters: string): string {
  return letters.toLowerCase();
}
