import { surplusVersions } from "../archive/retention.ts";
import { foldName, type ListedPackage } from "../archive/listed-package.ts";
import { addDependencies, type Reasons, type UnmetDependency } from "./closure.ts";
import { PackageMatcher, type Selection } from "./selection.ts";
import { Variants } from "./variants.ts";

export interface Selected {
  readonly reasons: Reasons;
  readonly unmet: readonly UnmetDependency[];
  /** The patterns to include that match nothing. */
  readonly unmatched: readonly string[];
}

export function followsDependencies({ withDeps, withRecommends }: Selection): boolean {
  return Boolean(withDeps || withRecommends);
}

/** Chooses among the packages of all suites together. A chosen binary brings its source. */
export function selectPackages(packages: readonly ListedPackage[], selection: Selection): Selected {
  const filter = new PackageMatcher(selection);
  const reasons: Reasons = new Map();
  for (const listed of packages) {
    const essential = selection.withEssential && listed.stanza.get("Essential") === "yes" &&
      !filter.excludes(listed);
    const reason = filter.reasonFor(listed) ?? (essential ? "Essential" : undefined);
    if (reason) reasons.set(listed, reason);
  }
  if (selection.keep !== undefined) {
    dropOldVersions(reasons, selection.keep, new Variants(packages));
  }
  const offered = (kind: string) =>
    packages.filter((listed) => listed.origin.kind === kind && !filter.excludes(listed));
  // The installer's packages depend only on each other.
  const unmet = (followsDependencies(selection) ? ["deb", "udeb"] : [])
    .flatMap((kind) => addDependencies(reasons, offered(kind), selection.withRecommends ?? false));
  addSources(reasons, offered("source"));
  return { reasons, unmet, unmatched: filter.unmatched() };
}

function dropOldVersions(reasons: Reasons, keep: number, variants: Variants): void {
  for (const packages of Map.groupBy(reasons.keys(), ({ origin }) => origin.suite).values()) {
    const indexed = new Set(packages.flatMap(({ origin }) => origin.architecture ?? []));
    const architectures = [...indexed].map((name) => variants.baselineOf(name));
    for (const listed of surplusVersions(packages, keep, architectures)) reasons.delete(listed);
  }
}

function addSources(reasons: Reasons, sources: readonly ListedPackage[]): void {
  if (sources.length === 0) return;
  const builds = new Map<string, string>();
  for (const { name, version, stanza, origin } of reasons.keys()) {
    if (origin.kind === "source") continue;
    const [, source = name, sourceVersion = version] =
      /^([^\s(]+)\s*(?:\(\s*([^\s)]+)\s*\))?/.exec(stanza.get("Source") ?? "") ?? [];
    builds.set(`${foldName(source)} ${sourceVersion}`, name);
  }
  for (const listed of sources) {
    const binary = builds.get(`${foldName(listed.name)} ${listed.version}`);
    if (binary && !reasons.has(listed)) reasons.set(listed, `source of ${binary}`);
  }
}
