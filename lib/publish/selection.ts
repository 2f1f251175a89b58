import { foldName, type ListedPackage } from "../archive/listed-package.ts";
import { sourceOf } from "../archive/source-of.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import { globMatcher } from "../deb822/filter/glob.ts";
import { compareVersions } from "../deb822/version.ts";
import type { Suite } from "../repository/suite.ts";

/** Narrows a choice of packages by name. */
export interface PackageFilter {
  /** Only in this component. */
  readonly component?: string;
  /** Only of these architectures or variants; "source" means source packages. */
  readonly architectures?: readonly string[];
}

interface PackageChoice {
  readonly packages?: readonly string[];
  readonly sources?: readonly string[];
}

type Identity = Pick<ListedPackage, "name" | "version">;

/** A user's `NAME[=VERSION]`. Either part may be a glob, and names compare without case. */
export class PackageSpec {
  readonly #name: (name: string) => boolean;
  readonly #version: (version: string) => boolean;

  constructor(readonly text: string, readonly isSource: boolean) {
    const [, name, version] = /^([^=]*)(?:=(.*))?$/s.exec(text)!;
    this.#name = matcher(foldName(name), (a, b) => a === b);
    this.#version = matcher(version ?? "*", (a, b) => compareVersions(a, b) === 0);
  }

  static allOf({ packages = [], sources = [] }: PackageChoice): PackageSpec[] {
    return [
      ...packages.map((text) => new PackageSpec(text, false)),
      ...sources.map((text) => new PackageSpec(text, true)),
    ];
  }

  /** What the spec is compared with. */
  identityOf(listed: ListedPackage): Identity {
    return this.isSource ? sourceOf(listed) : listed;
  }

  hasName(listed: ListedPackage): boolean {
    return this.#name(foldName(this.identityOf(listed).name));
  }

  matches(listed: ListedPackage): boolean {
    return this.hasName(listed) && this.#version(this.identityOf(listed).version);
  }
}

/** The text itself always matches, since another tool's index may have anything in a name. */
function matcher(pattern: string, isEqual: (a: string, b: string) => boolean) {
  const glob = /[*?[]/.test(pattern) && globMatcher(pattern);
  return (text: string): boolean =>
    text === pattern || (glob ? glob.test(text) : isEqual(text, pattern));
}

export function matchesFilter(
  { component, architecture, variant }: ListedPackage,
  filter: PackageFilter,
): boolean {
  const isAsked = (name: string): boolean => name === architecture || name === variant;
  return (filter.component ?? component) === component &&
    (filter.architectures?.some(isAsked) ?? true);
}

/** The packages that the specs name. A spec that names nothing is an error. */
export function selectPackages(
  suite: Suite,
  packages: readonly ListedPackage[],
  specs: readonly PackageSpec[],
  filter: PackageFilter,
): ListedPackage[] {
  const offered = packages.filter((listed) => matchesFilter(listed, filter));
  const faults: AptboxError[] = [];
  const selected = specs.flatMap((spec) => {
    const named = offered.filter((listed) => spec.hasName(listed));
    const matches = named.filter((listed) => spec.matches(listed));
    if (matches.length > 0) return matches;
    const versions = [...new Set(named.map((it) => spec.identityOf(it).version))].join(", ");
    const what = spec.isSource ? "nothing from the source" : "no package";
    faults.push(
      new AptboxError("not-found", `suite ${suite.name} has ${what} ${spec.text}`, {
        file: suite.storage.location,
        hint: versions ? `Its versions there are: ${versions}.` : undefined,
      }),
    );
    return [];
  });
  throwFaults(faults, "nothing was changed");
  return [...new Set(selected)];
}
