// What in one stanza makes apt 2.6 or apt 3 fail, or complain of the whole list, when it is asked
// for another package. Each rule was found by running them: see tests/e2e/control-files.test.ts.
import { encodeText, words } from "../base/text.ts";
import { AptFieldReader } from "./apt-fields.ts";
import { isLongerThan, LONGEST_WORD, relationFault, tooLong } from "./apt-relations.ts";
import { quoted, type StanzaFault } from "./stanza-fault.ts";

export type { StanzaFault };

type Values = readonly (string | undefined)[];

/** Raise it when `aptFault` learns of another fault, so that every suite is checked again. */
export const APT_FAULT_RULES = 1;

/** The most bytes that both apts read as one stanza. */
export const LONGEST_STANZA = {
  deb: 1_048_638,
  udeb: 1_048_638,
  translation: 1_048_638,
  source: 1_638_462,
} as const;

/** In the order in which APT chains them. */
const DEPENDENCIES = words(
  "Pre-Depends Depends Conflicts Breaks Recommends Suggests Replaces Enhances",
);
const FLAGS = words("Essential Important Protected");
const WORDS = words("Package Version Architecture Section");
const NAMES = [
  ...DEPENDENCIES,
  ...FLAGS,
  ...WORDS,
  ...words("Provides Source Multi-Arch Phased-Update-Percentage Description-md5"),
];
const FIRST_FLAG = NAMES.indexOf(FLAGS[0]);
const PACKAGE = NAMES.indexOf("Package");
const VERSION = NAMES.indexOf("Version");
const ARCHITECTURE = NAMES.indexOf("Architecture");
const PROVIDES = NAMES.indexOf("Provides");
const SOURCE = NAMES.indexOf("Source");
const MULTI_ARCH = NAMES.indexOf("Multi-Arch");
const PHASING = NAMES.indexOf("Phased-Update-Percentage");
const DESCRIPTION_MD5 = NAMES.indexOf("Description-md5");
const READER = new AptFieldReader(NAMES);

const FLAG_WORD = /^(?:yes|no|true|false|with|without|on|off|enable|disable)$/i;
const FLAG_NUMBER = /^[ \t-\r]*(?:\+?(?:0x)?0*[01]|-(?:0x)?0+)$/i;
const DIGEST = /^[ -~]{32}$/;
const MULTI_ARCH_VALUES = words("same foreign allowed no");
const NO_PACKAGE: StanzaFault = {
  reason: "the Package field is missing or empty",
  hint: 'Start the stanza with a line such as "Package: hello".',
};

/**
 * Why an index with this stanza would stop APT for every client, if it would. What harms only the
 * stanza's own package is no fault here.
 */
export function aptFault(text: string, kind: keyof typeof LONGEST_STANZA): StanzaFault | undefined {
  if (isLongerThan(LONGEST_STANZA[kind], text)) return oversizeFault(text, LONGEST_STANZA[kind]);
  const values = READER.read(text);
  if (!Array.isArray(values)) return values;
  // APT looks into a source's fields only when it is asked for that source.
  if (kind === "source") return undefined;
  if (!values[PACKAGE]) return NO_PACKAGE;
  const fault = flagFault(values) ?? phasingFault(values[PHASING]) ??
    digestFault(values[DESCRIPTION_MD5]);
  // APT reads no version from a translation.
  if (fault || kind === "translation") return fault;
  const mayBeLong = isLongerThan(LONGEST_WORD, text);
  return (mayBeLong ? longWordFault(values) : undefined) ?? versionFault(values);
}

/** For a stanza of more than `limit` bytes. It names the longest field. */
export function oversizeFault(text: string, limit: number): StanzaFault {
  const fields = text.split(/\n(?![ \t])/);
  const longest = fields.reduce((a, b) => b.length > a.length ? b : a);
  const name = longest.slice(0, 60).split(/[:\n]/, 1)[0];
  return {
    reason: `the ${name} field makes the stanza longer than the ${limit} bytes that APT can read`,
    hint: "Shorten the field, and ship long text as a file in the package.",
  };
}

function flagFault(values: Values): StanzaFault | undefined {
  for (let index = 0; index < FLAGS.length; index++) {
    const value = values[FIRST_FLAG + index];
    if (!value || FLAG_WORD.test(value) || FLAG_NUMBER.test(value)) continue;
    return valueFault(FLAGS[index], value, 'Write "yes" or "no", or remove the field.');
  }
}

function phasingFault(value: string | undefined): StanzaFault | undefined {
  if (!value) return undefined;
  // APT reads the number at the start, and passes over a value that has none.
  const percentage = parseInt(value, 10);
  const isOutOfRange = percentage < 0 || percentage > 100;
  if (!isOutOfRange) return undefined;
  return valueFault("Phased-Update-Percentage", value, "Write a number from 0 to 100.");
}

/** apt 2.6 checks the length, but not the digits. */
function digestFault(value: string | undefined): StanzaFault | undefined {
  if (!value || DIGEST.test(value) || encodeText(value).length === 32) return undefined;
  return valueFault("Description-md5", value, "Write 32 hexadecimal digits, or remove the field.");
}

function longWordFault(values: Values): StanzaFault | undefined {
  const isTooLong = (word = ""): boolean => isLongerThan(LONGEST_WORD, word);
  const field = WORDS.find((name) => isTooLong(values[NAMES.indexOf(name)]));
  if (field) return tooLong(field);
  return values[SOURCE]?.split(/[ ()]/).some(isTooLong) ? tooLong("Source") : undefined;
}

/** The faults that APT does not come to if the Version field is empty. */
function versionFault(values: Values): StanzaFault | undefined {
  if (values[VERSION] === "") return undefined;
  // With no such field at all, APT fails or not by the lengths of this stanza and its neighbour.
  if (values[VERSION] === undefined) {
    return { reason: "the Version field is missing", hint: 'Add a line such as "Version: 1.0-1".' };
  }
  return dependencyFault(values) ?? providesFault(values[PROVIDES]) ?? multiArchFault(values);
}

function dependencyFault(values: Values): StanzaFault | undefined {
  let last = -1;
  for (let index = 0; index < DEPENDENCIES.length; index++) {
    const value = values[index];
    if (!value) continue;
    const fault = relationFault(DEPENDENCIES[index], value);
    if (fault) return fault;
    last = index;
  }
  // APT takes the next field's first item for the missing alternative, and crashes without one.
  if (last < 0 || !values[last]!.endsWith("|")) return undefined;
  const hint = 'Remove the "|", or add the alternative.';
  return { reason: `the ${DEPENDENCIES[last]} field ends in "|"`, hint };
}

function providesFault(value: string | undefined): StanzaFault | undefined {
  if (value === "") return { reason: "the Provides field is empty", hint: "Remove the field." };
  return value === undefined ? undefined : relationFault("Provides", value);
}

function multiArchFault(values: Values): StanzaFault | undefined {
  const value = values[MULTI_ARCH];
  if (!value) return undefined;
  if (!MULTI_ARCH_VALUES.includes(value)) {
    return valueFault("Multi-Arch", value, "Write same, foreign, allowed or no, in lower case.");
  }
  if (value !== "same" || values[ARCHITECTURE] !== "all") return undefined;
  return {
    reason: 'the Multi-Arch field is "same" in a package for all architectures',
    hint: 'Write "foreign", or remove the field.',
  };
}

function valueFault(field: string, value: string, hint: string): StanzaFault {
  return {
    reason: `the ${field} field has a value that APT does not know, ${quoted(value)}`,
    hint,
  };
}
