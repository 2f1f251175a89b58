import { indexArchitecture, type ListedPackage } from "../../archive/listed-package.ts";
import type { Stanza } from "../../deb822/stanza.ts";
import type { LandingChange } from "./history.ts";

export interface LandingSuite {
  readonly name: string;
  readonly components: readonly string[];
  readonly architectures: readonly string[];
  readonly hasSources: boolean;
  readonly signed: boolean;
  /** The name of the package that keeps its keys up to date. */
  readonly keyringPackage?: string;
  /** Its plain Packages and Sources indexes that are not empty, by path from the repository's root. */
  readonly indexes: readonly string[];
  /**
   * Undefined if the page is to fetch `indexes` when a visitor asks for them. Suites with the same
   * packages share one array.
   */
  readonly packages: readonly ListedPackage[] | undefined;
  /** The last states of its log, newest first: at most 10. */
  readonly changes?: readonly LandingChange[];
}

/**
 * One package, as an array to keep the page small. The page's script checks `path` and `homepage`
 * before it links to them, as it must for the indexes that it fetches.
 */
type Row = [
  name: string,
  version: string,
  architecture: string,
  path: string,
  summary: string,
  homepage: string,
];

/** Finds the name of the .dsc in a source package's list of files. */
export const DSC_NAME = /[ \t](\S+\.dsc)(?!\S)/;

type Field = readonly [usual: string, anyCase: RegExp];

// Matching the text renders 6,000 packages in about 60% of the time that parsing each stanza takes.
const FILENAME: Field = ["\nFilename:", /\nFilename:([^\n]*)/i];
const DESCRIPTION: Field = ["\nDescription:", /\nDescription:([^\n]*)/i];
const HOMEPAGE: Field = ["\nHomepage:", /\nHomepage:([^\n]*)/i];

/** One string of all rows would take several times the page's size. */
const ROWS_AT_ONCE = 500;

/**
 * The JSON that the page's script reads, in pieces. `lists` holds the rows of each distinct array
 * of packages. Each of `suites` has the number of its list, or else its indexes.
 */
export function* catalogue(suites: readonly LandingSuite[]): Generator<string> {
  const distinct = new Set(suites.map(({ packages }) => packages));
  const lists = [...distinct].filter((packages) => packages !== undefined);
  const described = suites.map(({ name, indexes, packages }) =>
    packages ? { name, list: lists.indexOf(packages) } : { name, indexes }
  );
  yield `{"suites":${inertJson(described)},"lists":[`;
  for (const [number, packages] of lists.entries()) {
    yield number === 0 ? "[" : ",[";
    for (let at = 0; at < packages.length; at += ROWS_AT_ONCE) {
      const rows = packages.slice(at, at + ROWS_AT_ONCE).map(rowOf);
      if (at > 0) yield ",";
      yield inertJson(rows).slice(1, -1);
    }
    yield "]";
  }
  yield "]}";
}

function rowOf(listed: ListedPackage): Row {
  const { name, version, text } = listed;
  const path = listed.kind === "source" ? dscPath(listed.stanza) : firstLine(FILENAME, text);
  const summary = firstLine(DESCRIPTION, text);
  return [name, version, indexArchitecture(listed), path, summary, firstLine(HOMEPAGE, text)];
}

/** The usual spelling is looked for first, which is quicker than a match in any case. */
function firstLine([usual, anyCase]: Field, text: string): string {
  const start = text.indexOf(usual);
  if (start < 0) return anyCase.exec(text)?.[1].trim() ?? "";
  return text.slice(start + usual.length, text.indexOf("\n", start + 1)).trim();
}

function dscPath(stanza: Stanza): string {
  const files = stanza.get("Checksums-Sha256") ?? stanza.get("Files") ?? "";
  const name = DSC_NAME.exec(files)?.[1];
  return name ? `${stanza.get("Directory") || "."}/${name}` : "";
}

/** JSON that cannot end the script element that holds it. */
function inertJson(value: unknown): string {
  return JSON.stringify(value).replaceAll("<", "\\u003c");
}
