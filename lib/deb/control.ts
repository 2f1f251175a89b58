import { AptboxError } from "../base/errors.ts";
import { decodeText, words } from "../base/text.ts";
import { StanzaParser } from "../deb822/parser.ts";
import { parseRelations } from "../deb822/relations.ts";
import type { Stanza } from "../deb822/stanza.ts";
import { checkPackage } from "./identity.ts";

const FIELD_START = /^((?![#-])[!-9;-~]+)[ \t]*:/;
const RELATION_FIELDS = words(
  "Pre-Depends Depends Recommends Suggests Enhances Conflicts Breaks Replaces Provides",
);

/** A package's control file. */
export interface ControlFile {
  readonly control: Stanza;
  /** From a strict reading: what APT would list but dpkg would not install. */
  readonly warnings: readonly string[];
}

/** Parses a package's control file. Unless strict, it takes the first stanza, however untidy. */
export function parseControl(bytes: Uint8Array, strict: boolean): ControlFile {
  let text = decodeText(bytes);
  if (strict) text = checkedControlText(text, "the control file");
  const parser = new StanzaParser({ sloppy: true });
  // Only the first stanza counts, so a file of very many costs nothing.
  const start = Math.max(text.search(/[^\r\n]/), 0), length = text.slice(start).search(/\n\r*\n/);
  const [control] = parser.push(length < 0 ? text : text.slice(0, start + length + 1))
    .concat(parser.finish());
  if (!control?.get("Package")) {
    throw new AptboxError("syntax", "the control file has no Package field");
  }
  if (strict) {
    checkPackage(control);
    checkRelations(control);
  }
  return { control, warnings: [] };
}

/** One relation that APT cannot parse makes it refuse the whole index. */
function checkRelations(control: Stanza): void {
  for (const field of RELATION_FIELDS) {
    try {
      const value = control.get(field);
      if (value) parseRelations(value);
    } catch (error) {
      if (!(error instanceof AptboxError)) throw error;
      throw new AptboxError("syntax", `in the ${field} field, ${error.reason}`);
    }
  }
}

/**
 * The text with LF line ends, if it is one stanza that dpkg takes. Whatever readers could disagree
 * on is refused, since the text is about to be signed as part of an index.
 */
export function checkedControlText(original: string, what: string): string {
  const text = original.replaceAll("\r\n", "\n").replace(/^\ufeff/, "");
  const lines = text.split("\n").map(withoutCarriageReturns);
  while (lines.length > 0 && lines.at(-1)!.trim() === "") lines.pop();
  const first = Math.max(lines.findIndex((line) => line !== ""), 0);
  const seen = new Set<string>();
  for (let index = first; index < lines.length; index++) {
    const fault = faultOfLine(lines[index], seen);
    if (fault) throw new AptboxError("syntax", `${what} has ${fault} (line ${index + 1})`);
  }
  return lines.slice(first).join("\n") + "\n";
}

function withoutCarriageReturns(line: string): string {
  let end = line.length;
  while (line[end - 1] === "\r") end--;
  return line.slice(0, end);
}

function faultOfLine(line: string, seen: Set<string>): string | undefined {
  if (line === "") return "a second stanza after an empty line";
  if (line.includes("\0")) return "a NUL byte";
  if (line[0] === " " || line[0] === "\t") {
    if (seen.size === 0) return "an indented line that continues no field";
    return /[^ \t\r\v\f]/.test(line) ? undefined : 'a blank line in a field, where " ." belongs';
  }
  const name = FIELD_START.exec(line)?.[1];
  if (!name) return `a line that is no field, ${JSON.stringify(line.slice(0, 40))}`;
  if (seen.has(name.toLowerCase())) return `a second ${name} field`;
  seen.add(name.toLowerCase());
}
