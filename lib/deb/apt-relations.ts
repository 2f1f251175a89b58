// Which relation fields APT can read. It checks the punctuation, but not names or versions.
import { encodeText, MOST_BYTES_PER_UNIT } from "../base/text.ts";
import { isBlank } from "../deb822/stanza.ts";
import { quoted, RELATION_HINT, type StanzaFault } from "./stanza-fault.ts";

/** APT aborts on a longer name, version or section. */
export const LONGEST_WORD = 65_534;

/**
 * APT complains of a "|" in Provides. One in the others crashes it once a later stanza, of any
 * source, has the name before the "|" for a second architecture.
 */
const TAKES_NO_ALTERNATIVES = ["Conflicts", "Breaks", "Replaces", "Provides"];

const COMMA = 0x2c;
const BAR = 0x7c;
const OPEN = 0x28;
const OPERATOR = /<[<=]?|>[>=]?|!?=|/y;
const ITEM = String.raw`[\w+.:-]+(?: \([<=>]{1,2} [\w+.:~-]+\))?`;
const ORDINARY = new RegExp(String.raw`^${ITEM}(?:(?:,| \|) ${ITEM})*$`);
const ORDINARY_LIST = new RegExp(`^${ITEM}(?:, ${ITEM})*$`);
/** These patterns take stack for each item, so they get no long field. */
const LONGEST_ORDINARY = 4096;
const SOURCE_ONLY_HINT =
  "Only a source package may have one. Remove it, or have dpkg-gencontrol apply it.";
const ENDS_NAME = new Uint8Array(128);
for (const character of " \t\n\v\f\r,|()[]<>") ENDS_NAME[character.charCodeAt(0)] = 1;

/** Whether a text takes more than `limit` bytes. Only one that may is encoded. */
export function isLongerThan(limit: number, text: string): boolean {
  if (text.length * MOST_BYTES_PER_UNIT <= limit) return false;
  return text.length > limit || encodeText(text).length > limit;
}

export function tooLong(field: string): StanzaFault {
  return {
    reason: `the ${field} field has a name or version of more than ${LONGEST_WORD} bytes`,
    hint: "Shorten it.",
  };
}

/** What stops APT in a trimmed relation field, apart from a "|" at its end. */
export function relationFault(field: string, value: string): StanzaFault | undefined {
  if (isOrdinary(field, value)) return undefined;
  for (let start = afterBlanks(value, 0); start < value.length;) {
    let at = endOfName(value, start);
    if (at === start) return unexpected(field, value, start, at);
    if (isLongerThan(LONGEST_WORD, value.slice(start, at))) return tooLong(field);
    at = afterBlanks(value, at);
    if (at < value.length && value.charCodeAt(at) === OPEN) {
      const inside = afterBlanks(value, at + 1);
      const close = value.indexOf(")", inside);
      if (close < 0) return itemFault(field, 'has no ")" in', value.slice(start), RELATION_HINT);
      const fault = constraintFault(field, value, start, inside, close);
      if (fault) return fault;
      at = afterBlanks(value, close + 1);
    }
    if (at === value.length) return undefined;
    const separator = value.charCodeAt(at);
    if (separator !== COMMA && separator !== BAR) return unexpected(field, value, start, at);
    if (separator === BAR && TAKES_NO_ALTERNATIVES.includes(field)) {
      return { reason: `the ${field} field has a "|"`, hint: "Put commas between the names." };
    }
    start = afterBlanks(value, at + 1);
  }
}

/** True of nearly every field in Debian's index, and quicker than going through its items. */
function isOrdinary(field: string, value: string): boolean {
  if (field === "Provides" || value.length > LONGEST_ORDINARY) return false;
  return (TAKES_NO_ALTERNATIVES.includes(field) ? ORDINARY_LIST : ORDINARY).test(value);
}

function endOfName(value: string, at: number): number {
  for (; at < value.length; at++) {
    const code = value.charCodeAt(at);
    if (code < ENDS_NAME.length && ENDS_NAME[code] === 1) break;
  }
  return at;
}

function afterBlanks(value: string, at: number): number {
  while (at < value.length && isBlank(value.charCodeAt(at))) at++;
  return at;
}

/** The item begins at `start`, and its constraint runs from `inside` to the ")" at `close`. */
function constraintFault(
  field: string,
  value: string,
  start: number,
  inside: number,
  close: number,
): StanzaFault | undefined {
  OPERATOR.lastIndex = inside;
  const operator = OPERATOR.exec(value)![0];
  const versionStart = afterBlanks(value, inside + operator.length);
  const item = value.slice(start, close + 1);
  if (versionStart === close) {
    return itemFault(field, "has no version in", item, "Add one, or remove the brackets.");
  }
  if (isLongerThan(LONGEST_WORD, value.slice(versionStart, close))) return tooLong(field);
  if (field === "Provides" && operator !== "" && operator !== "=") {
    return itemFault(field, "has no exact version in", item, 'Use "=", as in "awk (= 1.0)".');
  }
  // apt 2.6 takes "a (=1), b", but not "b, a (=1)".
  const endsTooSoon = value.length - inside <= 3 && !isLongerThan(3, value.slice(inside));
  if (!endsTooSoon) return undefined;
  const hint = 'Write an operator, a space and the version, as in "(= 1)".';
  return itemFault(field, "ends in a constraint that is too short for APT,", item, hint);
}

/** For the character at `at`, which has no place in the item that begins at `start`. */
function unexpected(field: string, value: string, start: number, at: number): StanzaFault {
  const length = value.slice(at).search(/[,|]|$/);
  const item = value.slice(start, at + length).trim();
  const rest = value.slice(at, at + length);
  if (at + length === start) {
    const hint = 'Remove the spare "," or "|". A variable that was empty may have left it.';
    return { reason: `the ${field} field has an empty item`, hint };
  }
  if (rest.startsWith("[")) {
    return itemFault(field, "has a list of architectures in", item, SOURCE_ONLY_HINT);
  }
  if (/^<!?[a-z]/.test(rest)) {
    return itemFault(field, "has a build profile in", item, SOURCE_ONLY_HINT);
  }
  return itemFault(field, "has an item that is no relation,", item, RELATION_HINT);
}

function itemFault(field: string, what: string, item: string, hint: string): StanzaFault {
  return { reason: `the ${field} field ${what} ${quoted(item)}`, hint };
}
