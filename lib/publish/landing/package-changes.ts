import { diffOf } from "../../archive/package-diff.ts";
import { compareVersions } from "../../deb822/version.ts";
import type { LandingBuild } from "./history.ts";

const VERBS = ["upgraded", "downgraded", "replaced", "added", "removed"] as const;

/** What became of one package, in the words of the landing page and of the Action's summary. */
export interface PackageChange<Build> {
  readonly verb: typeof VERBS[number];
  /** The one that came in, or else the one that went out. */
  readonly build: Build;
  /** Such as "1.0", or "1.0 → 1.1". */
  readonly versions: string;
}

export function packageChanges<Build extends LandingBuild>(
  added: readonly Build[],
  removed: readonly Build[],
): PackageChange<Build>[] {
  const diff = diffOf(added, removed);
  return [
    ...diff.changed.map(({ from, to }) => replacement(from, to)),
    ...diff.added.map((build) => single("added", build)),
    ...diff.removed.map((build) => single("removed", build)),
  ];
}

/** Such as "2 upgraded, 1 removed". */
export function tally(changes: readonly PackageChange<unknown>[]): string {
  const byVerb = Map.groupBy(changes, ({ verb }) => verb);
  const used = VERBS.filter((verb) => byVerb.has(verb));
  return used.map((verb) => `${byVerb.get(verb)!.length} ${verb}`).join(", ");
}

function single<Build extends LandingBuild>(
  verb: PackageChange<Build>["verb"],
  build: Build,
): PackageChange<Build> {
  return { verb, build, versions: build.version };
}

function replacement<Build extends LandingBuild>(from: Build, to: Build): PackageChange<Build> {
  const order = compareVersions(to.version, from.version);
  if (order === 0) return single("replaced", to);
  const verb = order > 0 ? "upgraded" : "downgraded";
  return { verb, build: to, versions: `${from.version} → ${to.version}` };
}
