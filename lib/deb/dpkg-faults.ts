// What makes dpkg 1.21 or 1.22 refuse to unpack a package that APT lists without complaint. Each
// rule was found by running them: see tests/e2e/control-files.test.ts.
import { AptboxError } from "../base/errors.ts";
import { words } from "../base/text.ts";
import type { Stanza } from "../deb822/stanza.ts";
import { parseVersion } from "../deb822/version.ts";
import { quoted, RELATION_HINT, type StanzaFault } from "./stanza-fault.ts";

/** Says what is wrong with a value, in words that follow "the Depends field". */
type Rule = (value: string) => StanzaFault | undefined;

const BLANKS = "[ \\t-\\r]*";
const RELATION = new RegExp(
  `^${BLANKS}[A-Za-z0-9][\\w+.-]*(?::[A-Za-z0-9][A-Za-z0-9-]*)?${BLANKS}` +
    `(?:\\(${BLANKS}(?:(?:<[<=]?|>[>=]?|=)${BLANKS})?([^ \\t-\\r()<=>]+)${BLANKS}\\)${BLANKS})?$`,
);
const FILE_FIELDS = "Filename MSDOS-Filename Size MD5sum";
const VERSION_HINT = 'Write a version such as "1.0-1" or "2:1.0~rc1".';
const REMOVE_HINT = "Remove the field.";

const RULES = new Map<string, Rule>();
addRule("pre-depends depends recommends suggests enhances recommended optional", relationsFault);
addRule("conflicts breaks replaces provides", relationsFault);
addRule("essential protected", yesOrNoFault);
addRule("priority class", priorityFault);
addRule("status config-version triggers-pending triggers-awaited", reservedFault);
addRule(FILE_FIELDS.toLowerCase(), emptyFault);
addRule("version", versionFault);
addRule("multi-arch", lateStartFault);
addRule("conffiles", conffilesFault);

function addRule(fields: string, rule: Rule): void {
  for (const field of words(fields)) RULES.set(field, rule);
}

/** The faults of a control file's fields. */
export function dpkgFieldFaults(control: Stanza): StanzaFault[] {
  const faults = control.fields().flatMap(({ name, value }) => {
    const fault = RULES.get(name.toLowerCase())?.(value);
    return fault ? [{ reason: `the ${name} field ${fault.reason}`, hint: fault.hint }] : [];
  });
  return faults.concat(fileListsFault(control) ?? []);
}

/** dpkg reads these fields as lists, with a word for each part of a split package. */
function fileListsFault(control: Stanza): StanzaFault | undefined {
  const present = words(FILE_FIELDS).filter((field) => control.get(field));
  const lengths = new Set(present.map((field) => words(control.get(field)).length));
  if (lengths.size <= 1) return undefined;
  const reason = `the fields ${present.join(" and ")} differ in their number of words`;
  return { reason, hint: "Remove them: they belong in an index." };
}

/** The faults in how a control file begins and ends, which tidying takes away. */
export function dpkgEdgeFaults(original: string): StanzaFault[] {
  const faults = [startFault(original), endFault(original)].filter((fault) => fault !== undefined);
  return faults.map(({ reason, hint }) => ({ reason: `the control file ${reason}`, hint }));
}

function startFault(text: string): StanzaFault | undefined {
  // dpkg takes the mark for part of the first field's name, so it matters if that field does.
  if (/^\ufeff(?:(?:package|version|architecture)[ \t]*:|\s)/i.test(text)) {
    return { reason: "starts with a byte-order mark", hint: "Save it as UTF-8 without one." };
  }
  if (!/^\n*\r/.test(text)) return undefined;
  return { reason: "starts with an empty line that has a CR", hint: "Remove the line." };
}

function endFault(text: string): StanzaFault | undefined {
  const body = (text.endsWith("\n\x1a") ? text.slice(0, -1) : text).trimEnd();
  const lineEnd = text.indexOf("\n", body.length);
  if (lineEnd < 0) return { reason: "has no newline at its end", hint: "Add one." };
  const rest = text.slice(lineEnd + 1);
  // dpkg overlooks one last character, if that is a blank.
  const isHarmless = /^\n*$/.test(rest.slice(0, -1));
  if (!isHarmless) return { reason: "ends in a line of blanks", hint: "Remove the line." };
  const lastLine = body.slice(body.lastIndexOf("\n") + 1);
  const endsInEmptyField = rest === "" && /^[^ \t:][^:]*:$/.test(lastLine);
  if (!endsInEmptyField) return undefined;
  return { reason: `ends in an empty field, ${quoted(lastLine)}`, hint: REMOVE_HINT };
}

function relationsFault(value: string): StanzaFault | undefined {
  if (value === "") return undefined;
  if (value.startsWith("\n")) return lateStartFault(value);
  for (const item of value.split(/[,|]/)) {
    const fault = itemFault(item);
    if (fault) return fault;
  }
}

function itemFault(item: string): StanzaFault | undefined {
  const shown = quoted(item.trim());
  if (item.trim() === "") {
    return { reason: "has an empty item", hint: 'Remove the spare "," or "|".' };
  }
  if (item.includes("${")) {
    const hint = "Write its value, or have dpkg-gencontrol fill it in.";
    return { reason: `has a variable that was not replaced, in ${shown}`, hint };
  }
  const match = RELATION.exec(item);
  if (!match) return { reason: `has an item that is no relation, ${shown}`, hint: RELATION_HINT };
  return match[1] === undefined ? undefined : versionFault(match[1]);
}

function versionFault(version: string): StanzaFault | undefined {
  try {
    // dpkg takes a sign before the epoch.
    parseVersion(version.replace(/^\+(?=\d+:)|^-(?=0+:)/, ""));
  } catch (error) {
    if (!(error instanceof AptboxError)) throw error;
    const why = error.reason.slice(error.reason.lastIndexOf(": ") + 2);
    return { reason: `has the version ${quoted(version)}: ${why}`, hint: VERSION_HINT };
  }
}

function lateStartFault(value: string): StanzaFault | undefined {
  if (!value.startsWith("\n")) return undefined;
  return { reason: "starts on the line below its name", hint: "Start it after the colon." };
}

function yesOrNoFault(value: string): StanzaFault | undefined {
  if (/^(?:yes|no|)$/i.test(value)) return undefined;
  return { reason: `is ${quoted(value)}`, hint: 'Write "yes" or "no".' };
}

/** dpkg takes a priority that it does not know, but not one that only begins like its own. */
function priorityFault(value: string): StanzaFault | undefined {
  if (!/^(?:required|important|standard|optional|extra)./is.test(value)) return undefined;
  return { reason: `is ${quoted(value)}`, hint: 'Write one word, such as "optional".' };
}

function reservedFault(): StanzaFault {
  return { reason: "belongs to dpkg's record of installed packages", hint: REMOVE_HINT };
}

function emptyFault(value: string): StanzaFault | undefined {
  return value === "" ? { reason: "is empty", hint: REMOVE_HINT } : undefined;
}

function conffilesFault(value: string): StanzaFault | undefined {
  const [first, ...lines] = value.split("\n");
  if (first === "" && lines.every(isConffileLine)) return undefined;
  const hint = "Remove the field, and list the files in DEBIAN/conffiles.";
  return { reason: "is not a list of paths and digests", hint };
}

/** " PATH DIGEST", and perhaps a flag. */
function isConffileLine(line: string): boolean {
  const unflagged = line.replace(/ remove-on-upgrade$/, "").replace(/ obsolete$/, "");
  const path = unflagged.slice(1, Math.max(unflagged.lastIndexOf(" "), 0));
  return line.startsWith(" ") && path.length > 1 && /[^./]|\.(?!\/)/.test(path);
}
