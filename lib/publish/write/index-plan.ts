import type { ListedPackage } from "../../archive/listed-package.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { StoredSettings } from "../../repository/settings.ts";

/** One Packages, Sources or Contents file of the next Release. */
export interface PlannedIndex {
  readonly path: string;
  /** In index order. */
  readonly packages: readonly ListedPackage[];
  readonly added: readonly ListedPackage[];
  readonly removed: readonly ListedPackage[];
}

export interface IndexPlan {
  /** The draft's settings, with every component and architecture that is in use. */
  readonly settings: StoredSettings;
  readonly packages: readonly ListedPackage[];
  readonly stanzaIndexes: readonly PlannedIndex[];
  readonly contentsIndexes: readonly PlannedIndex[];
}

/**
 * Decides which indexes a suite has. `Architecture: all` packages go into every architecture's
 * index, for tools that read only that, and into binary-all, for clients of other architectures.
 * A component or architecture stays once it was used, so that its clients get no warning.
 */
export function planIndexes(draft: SuiteDraft): IndexPlan {
  const { layout } = draft;
  const packages = draft.packages();
  const seen = new Set([
    ...draft.settings.architectures,
    ...packages.map((listed) => listed.architecture),
  ]);
  seen.delete("source");
  if (seen.size === 0) seen.add("all");
  const architectures = [...seen].sort();
  const components = [
    ...new Set([...draft.settings.components, ...packages.map((listed) => listed.component)]),
  ].sort();
  const settings = { ...draft.settings, architectures, components };

  const stanzaIndexes: PlannedIndex[] = [];
  const contentsIndexes: PlannedIndex[] = [];
  const plan = (path: string, holds: (listed: ListedPackage) => boolean): PlannedIndex => ({
    path,
    packages: packages.filter(holds),
    added: [...draft.added].filter(holds),
    removed: [...draft.removed].filter(holds),
  });
  for (const component of components) {
    for (const kind of ["source", "deb", "udeb"] as const) {
      const ofKind = (listed: ListedPackage): boolean =>
        listed.kind === kind && listed.component === component;
      const hadUdebs = (architecture: string): boolean =>
        !layout.flat &&
        draft.storedFiles.has(layout.index("udeb", component, architecture));
      if (kind === "udeb" && !packages.some(ofKind) && !architectures.some(hadUdebs)) continue;
      if (kind === "source" || layout.flat) {
        stanzaIndexes.push(plan(layout.index(kind, component, ""), ofKind));
      }
      if (kind === "source") continue;
      for (const architecture of architectures) {
        const holds = (listed: ListedPackage): boolean =>
          ofKind(listed) && (listed.architecture === architecture || listed.architecture === "all");
        const index = plan(layout.index(kind, component, architecture), holds);
        if (!layout.flat) stanzaIndexes.push(index);
        if (settings.contents) {
          contentsIndexes.push({ ...index, path: layout.contents(kind, component, architecture) });
        }
      }
    }
  }
  return { settings, packages, stanzaIndexes, contentsIndexes };
}

export function isUnchanged(index: PlannedIndex): boolean {
  return index.added.length === 0 && index.removed.length === 0;
}
