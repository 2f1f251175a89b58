import { foldName, indexArchitecture, type ListedPackage } from "../../archive/listed-package.ts";
import type { PackageKind } from "../../archive/listing.ts";
import { words } from "../../base/text.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import type { SuiteDraft } from "../suite-draft.ts";

/**
 * What a suite of only `all` packages declares, as APT prints a notice on a client whose own is not
 * declared. Each gets a Packages index, which other tools insist on.
 */
export const EVERY_ARCHITECTURE = words(
  "all alpha amd64 arm64 armel armhf hppa hurd-amd64 hurd-i386 i386 loong64 m68k mips mips64el " +
    "mipsel powerpc ppc64 ppc64el riscv64 s390x sh4 sparc64 x32",
);

/** One Packages, Sources or Contents file of the next Release. */
export interface PlannedIndex {
  readonly path: string;
  /** Further paths that get the same content. */
  readonly repeats?: readonly string[];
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

type Members = Pick<PlannedIndex, "packages" | "added" | "removed">;

export function declaredArchitectures({ architectures }: StoredSettings): readonly string[] {
  return architectures.join() === "all" ? EVERY_ARCHITECTURE : architectures;
}

/**
 * Decides which indexes a suite has. `Architecture: all` packages go into every architecture's
 * index, for tools that read only that, and into binary-all, for clients of other architectures.
 * A component or architecture stays once it was used, so that its clients get no warning.
 */
export function planIndexes(draft: SuiteDraft): IndexPlan {
  const { layout } = draft;
  const packages = draft.packages();
  const settings = settingsInUse(draft, packages);
  const { architectures, components } = settings;
  const implied = declaredArchitectures(settings).filter((name) => !architectures.includes(name));
  const all = { packages, added: [...draft.added], removed: [...draft.removed] };
  const stanzaIndexes: PlannedIndex[] = [];
  const contentsIndexes: PlannedIndex[] = [];

  function planBinaries(kind: PackageKind, component: string, members: Members): void {
    const pathFor = (architecture: string): string => layout.index(kind, component, architecture);
    const hadIndex = !layout.flat && architectures.some((it) => draft.storedFiles.has(pathFor(it)));
    if (kind === "udeb" && members.packages.length === 0 && !hadIndex) return;
    if (layout.flat) stanzaIndexes.push({ ...members, path: pathFor("") });
    for (const architecture of architectures) {
      const seen = seenBy(architecture, members);
      const path = pathFor(architecture);
      if (!layout.flat) stanzaIndexes.push({ ...seen, path, repeats: implied.map(pathFor) });
      if (!settings.contents) continue;
      contentsIndexes.push({ ...seen, path: layout.contents(kind, component, architecture) });
    }
  }
  for (const component of components) {
    const ofKind = (kind: PackageKind): Members =>
      narrowed(all, (listed) => listed.kind === kind && listed.component === component);
    stanzaIndexes.push({ ...ofKind("source"), path: layout.index("source", component, "") });
    for (const kind of ["deb", "udeb"] as const) planBinaries(kind, component, ofKind(kind));
  }
  return { settings, packages, stanzaIndexes, contentsIndexes };
}

function settingsInUse(draft: SuiteDraft, packages: readonly ListedPackage[]): StoredSettings {
  const architectures = new Set(draft.settings.architectures);
  const components = new Set(draft.settings.components);
  for (const listed of packages) {
    architectures.add(listed.architecture).add(indexArchitecture(listed));
    components.add(listed.component);
  }
  architectures.delete("source");
  if (architectures.size === 0) architectures.add("all");
  return {
    ...draft.settings,
    architectures: [...architectures].sort(),
    components: [...components].sort(),
  };
}

function narrowed(members: Members, holds: (listed: ListedPackage) => boolean): Members {
  const { packages, added, removed } = members;
  return {
    packages: packages.filter(holds),
    added: added.filter(holds),
    removed: removed.filter(holds),
  };
}

/** A variant's index takes the place of its baseline's, so it has what was not built for the variant. */
function seenBy(architecture: string, members: Members): Members {
  const isOwn = (listed: ListedPackage): boolean =>
    listed.architecture === "all" || indexArchitecture(listed) === architecture;

  function select(packages: readonly ListedPackage[]): ListedPackage[] {
    const builds = packages.filter(({ variant }) => variant === architecture);
    const baseline = builds[0]?.architecture ?? baselineByName(architecture);
    const id = ({ name, version }: ListedPackage): string => `${foldName(name)} ${version}`;
    const built = new Set(builds.map(id));
    return packages.filter((listed) =>
      isOwn(listed) || (indexArchitecture(listed) === baseline && !built.has(id(listed)))
    );
  }
  const { packages, added, removed } = members;
  const isVariant = baselineByName(architecture) !== undefined ||
    [packages, removed].some((list) => list.some(({ variant }) => variant === architecture));
  if (!isVariant) return narrowed(members, isOwn);
  const before = new Set(select([...new Set(packages).difference(new Set(added)), ...removed]));
  const after = new Set(select(packages));
  return {
    packages: [...after],
    added: [...after.difference(before)],
    removed: [...before.difference(after)],
  };
}

/** For a variant that has no package of its own, or none any more. */
function baselineByName(architecture: string): string | undefined {
  return /^(amd64)v\d$/.exec(architecture)?.[1];
}

export function isUnchanged(index: PlannedIndex): boolean {
  return index.added.length === 0 && index.removed.length === 0;
}
