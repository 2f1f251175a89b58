import { compareVersions } from "../deb822/version.ts";
import { compareText } from "./listed-package.ts";

interface Versioned {
  readonly name: string;
  readonly version: string;
  readonly architecture: string;
  readonly variant?: string;
  readonly type?: string;
  readonly component?: string;
}

/** The order of an index: by name, then version, oldest first. */
export function compareVersioned(a: Versioned, b: Versioned): number {
  return compareText(a.name, b.name) || compareVersions(a.version, b.version) ||
    compareText(a.variant ?? a.architecture, b.variant ?? b.architecture) ||
    compareText(a.component ?? "", b.component ?? "") || compareText(a.type ?? "", b.type ?? "");
}

/** Pairs each package that went with the one that took its place, the newest with the newest. */
export function diffOf<Package extends Versioned>(
  added: readonly Package[],
  removed: readonly Package[],
): { added: Package[]; removed: Package[]; changed: { from: Package; to: Package }[] } {
  const lineOf = ({ name, architecture, variant, type }: Package): string =>
    [name, variant ?? architecture, type].join(" ");
  const leaving = Map.groupBy(removed.toSorted(compareVersioned), lineOf);
  const unpaired: Package[] = [];
  const changed: { from: Package; to: Package }[] = [];
  for (const to of added.toSorted(compareVersioned).reverse()) {
    const from = leaving.get(lineOf(to))?.pop();
    if (from) changed.push({ from, to });
    else unpaired.push(to);
  }
  return {
    added: unpaired.reverse(),
    removed: [...leaving.values()].flat().sort(compareVersioned),
    changed: changed.reverse(),
  };
}
