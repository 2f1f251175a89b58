// The fields of a published Release that come from the user, or from an adopted Release.

import { AptboxError } from "../base/errors.ts";
import { words } from "../base/text.ts";
import type { Stanza } from "../deb822/stanza.ts";

/** By name. An empty Suite or Codename stands for leaving that field out. */
export type ReleaseFields = Readonly<Record<string, string>>;

/** The fields that aptbox writes itself, in lower case, each with the flag that sets it. */
const OWN_FIELDS = new Map([
  ["origin", "--origin"],
  ["label", "--label"],
  ["description", "--description"],
  ["valid-until", "--valid-for"],
  ["architectures", "--arch"],
  ["components", "--component"],
  ...words("date acquire-by-hash md5sum sha1 sha256 sha512 no-support-for-architecture-all")
    .map((name): [string, string] => [name, ""]),
]);

const SPELLINGS = words(
  "Suite Codename Version Changelogs Snapshots NotAutomatic ButAutomaticUpgrades Signed-By",
);
const NAME = /^[A-Za-z][\w-]{0,99}$/;
const LONGEST_VALUE = 4096;

/** What apt warns of on every client if a field holds anything else. */
const FORMS: Readonly<Record<string, readonly [form: RegExp, expected: string]>> = {
  "NotAutomatic": [/^(yes|no)$/, "yes or no"],
  "ButAutomaticUpgrades": [/^(yes|no)$/, "yes or no"],
  "Signed-By": [/^[0-9A-F]{40}!?(, ?[0-9A-F]{40}!?)*$/i, "fingerprints, with commas between them"],
};

function isOwn(name: string): boolean {
  return OWN_FIELDS.has(name.toLowerCase()) || /^x-aptbox-/i.test(name);
}

function spelled(name: string): string {
  return SPELLINGS.find((known) => known.toLowerCase() === name.toLowerCase()) ?? name;
}

/** Refuses what could become a second field, or contradict one of aptbox's own. */
export function checkFields(fields: ReleaseFields): void {
  for (const [name, given] of Object.entries(fields)) {
    if (!NAME.test(name)) {
      const hint = "Start with a letter, and use only letters, digits and hyphens.";
      throw new AptboxError("usage", `${JSON.stringify(name)} cannot name a field`, { hint });
    }
    if (isOwn(name)) {
      const flag = OWN_FIELDS.get(name.toLowerCase());
      const hint = flag ? `Give ${flag} instead.` : undefined;
      throw new AptboxError("usage", `aptbox writes the field ${name} itself`, { hint });
    }
    const value = given.trim();
    const isLine = !/[\p{Cc}\p{Zl}\p{Zp}]/u.test(value) && value.length <= LONGEST_VALUE;
    const [form, expected] = Object.hasOwn(FORMS, spelled(name)) ? FORMS[spelled(name)] : [];
    if (isLine && (value === "" || (form?.test(value) ?? true))) continue;
    const wanted = expected ?? `one line of at most ${LONGEST_VALUE} characters`;
    throw new AptboxError("usage", `the field ${name} must be ${wanted}`);
  }
}

/** Names compare without case, and an empty value removes its field. */
export function withFields(stored: ReleaseFields, given: ReleaseFields = {}): ReleaseFields {
  const fields = new Map(Object.entries(stored).map((field) => [field[0].toLowerCase(), field]));
  for (const [name, value] of Object.entries(given)) {
    const key = name.toLowerCase();
    const isKept = value.trim() !== "" || key === "suite" || key === "codename";
    if (isKept) fields.set(key, [spelled(name), value.trim()]);
    else fields.delete(key);
  }
  return Object.fromEntries(fields.values());
}

/** The fields of another tool's Release that stay. Its Signed-By names that tool's keys. */
export function adoptedFields(stanza: Stanza): ReleaseFields {
  const kept = stanza.without("Signed-By").fields()
    .filter(({ name }) => NAME.test(name) && !isOwn(name))
    .map(({ name, value }) => [name, value.replace(/\s+/g, " ")]);
  // APT stops at a Codename that appears, as it does at one that changes.
  return withFields({ Suite: "", Codename: "" }, Object.fromEntries(kept));
}

/** The fields that a suite hands on to a new one: all but its names. */
export function inheritedFields(fields: ReleaseFields): ReleaseFields {
  const { Suite: _suite, Codename: _codename, ...others } = fields;
  return others;
}

/** The names that apt takes for a suite without a warning. With none, it takes any. */
export function releaseNames(suite: string, fields: ReleaseFields): string[] {
  return [fields.Suite ?? suite, fields.Codename ?? suite].filter(Boolean);
}

/** An adopted suite may stand in a dated folder, and answer only to the name of a link to that. */
export function nameForClients(
  suite: string,
  answersTo: readonly (string | undefined)[],
  secondNames: readonly string[],
): string {
  return [suite, ...secondNames].find((name) => answersTo.includes(name)) ?? suite;
}
