import { AptboxError } from "../base/errors.ts";
import type { ListedPackage } from "../archive/listed-package.ts";
import { alternativesOf } from "../solve/universe.ts";

export const RELATION_FIELDS = [
  "Pre-Depends",
  "Depends",
  "Recommends",
  "Suggests",
  "Enhances",
  "Conflicts",
  "Breaks",
  "Replaces",
];
const NO_OPERATOR = /\(\s*[^\s<=>]/;

/** One relation that APT cannot parse makes `apt update` fail for all of a client's sources. */
export function relationFaults({ name, line, origin, stanza }: ListedPackage): AptboxError[] {
  return (origin.kind === "source" ? [] : RELATION_FIELDS).flatMap((field) => {
    // APT passes over a separator at the end.
    const value = stanza.get(field)?.replace(/[,|]$/, "");
    const bad = (value ? value.split(/[,|]/) : []).find((text) =>
      NO_OPERATOR.test(text) || alternativesOf(text.trim()).length === 0
    );
    if (bad === undefined) return [];
    const relation = JSON.stringify(bad.trim().slice(0, 80));
    const reason = `APT cannot parse ${relation} in the ${field} of ${name}`;
    return new AptboxError("syntax", reason, { file: origin.file, line });
  });
}
