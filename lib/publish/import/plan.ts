// Which of the chosen packages the suite lacks, and where they go. Nothing is fetched to tell.

import {
  describePackage,
  foldName,
  indexArchitecture,
  ListedPackage,
} from "../../archive/listed-package.ts";
import { digestOf, filesOf } from "../../archive/pool-files.ts";
import { nameOf } from "../../base/archive-path.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { counted } from "../../base/text.ts";
import { checkName } from "../../repository/layout.ts";
import { otherBytes } from "../add/add-packages.ts";
import { SuiteDraft } from "../suite-draft.ts";
import type { ImportOptions } from "./options.ts";

export interface ImportPlan {
  /** Upstream's stanzas to add, each in the component that it is to have here. */
  readonly wanted: readonly ListedPackage[];
  /** The suite's packages that stay although upstream has other bytes. */
  readonly skipped: readonly ListedPackage[];
  /** What is chosen and not imported, for the user. */
  readonly notices: readonly string[];
}

/** Leaves the draft as it is. Throws for each package that it has with other bytes. */
export function planImport(
  draft: SuiteDraft,
  chosen: readonly ListedPackage[],
  options: ImportOptions,
): ImportPlan {
  const notices: string[] = [];
  const needsOwnIndex = ({ kind, variant }: ListedPackage) => kind === "udeb" || Boolean(variant);
  const fitting = chosen.filter((listed) => !draft.layout.flat || !needsOwnIndex(listed));
  if (fitting.length < chosen.length) {
    notices.push("Udebs and variant builds are left out: a flat repository has no index for them");
  }
  const placed = withoutRepeats(fitting.map((listed) => inComponent(listed, draft, options)));
  const lacking = placed.filter((listed) =>
    !draft.rivalsOf(listed, listed.component).some((rival) => hasSameBytes(rival, listed))
  );
  const wanted: ListedPackage[] = [];
  const skipped: ListedPackage[] = [];
  const faults: AptboxError[] = [];
  const retained = retainedOf(draft, lacking);
  for (const listed of retained) {
    const isOther = (ours: ListedPackage) => hasSameBytes(ours, listed) === false;
    const rival = draft.rivalsOf(listed, listed.component)[0] ??
      draft.rivalsOf(listed).find(isOther);
    // With no hash in common, only the download can tell.
    const differs = rival !== undefined && isOther(rival);
    if (rival && options.skipExisting) skipped.push(rival);
    else if (differs && !options.replace) faults.push(otherBytes(draft, rival, listed.origin.file));
    else wanted.push(listed);
  }
  throwFaults(faults, `${counted(faults.length, "package")} cannot be added; nothing was changed`);
  if (retained.length < lacking.length) {
    const older = counted(lacking.length - retained.length, "package is", "packages are");
    notices.push(`${older} not imported: the suite keeps the newest ${draft.settings.keep}`);
  }
  return { wanted, skipped, notices };
}

function inComponent(listed: ListedPackage, { layout }: SuiteDraft, options: ImportOptions) {
  const component = layout.flat ? "" : options.toComponent ?? ownComponent(listed);
  return new ListedPackage(listed.stanza, { ...listed.origin, component });
}

/** Debian's security archive has `updates/main`, which its clients know as `main`. */
function ownComponent({ component, origin }: ListedPackage): string {
  try {
    return checkName("component", nameOf(component) || "main");
  } catch (cause) {
    const hint = "Name another with --to-component.";
    throw new AptboxError("usage", (cause as AptboxError).reason, { file: origin.file, hint });
  }
}

/** An `all` package stands in several indexes, and so does a baseline build beside its variants. */
function withoutRepeats(packages: readonly ListedPackage[]): ListedPackage[] {
  const groups = Map.groupBy(packages, (listed) => {
    const { component, kind, name, version } = listed;
    return [component, kind, foldName(name), version, indexArchitecture(listed)].join(" ");
  });
  const faults = [...groups.values()].flatMap(([first, ...rest]) => {
    const other = rest.find((listed) => contentOf(listed) !== contentOf(first));
    if (!other) return [];
    const reason = `${first.origin.file} lists ${describePackage(first)} too, with other bytes`;
    const hint = "One component holds only one of them. Choose with --component or --exclude.";
    return new AptboxError("conflict", reason, { file: other.origin.file, hint });
  });
  throwFaults(faults, `${counted(faults.length, "package")} cannot be added; nothing was changed`);
  return Array.from(groups.values(), ([first]) => first);
}

function contentOf(listed: ListedPackage): string {
  return digestOf(filesOf(listed)[0].digests);
}

/** Undefined if the two stanzas have no strong hash in common. */
function hasSameBytes(ours: ListedPackage, theirs: ListedPackage): boolean | undefined {
  const [a, b] = [ours, theirs].map((listed) => filesOf(listed)[0].digests);
  const hash = (["sha256", "sha512"] as const).find((hash) => a[hash] && b[hash]);
  return hash && a[hash] === b[hash];
}

/** The packages that the suite's own `keep` would not drop at once, tried on a copy of it. */
function retainedOf(draft: SuiteDraft, packages: readonly ListedPackage[]) {
  if (draft.settings.keep === 0) return packages;
  const trial = SuiteDraft.empty(draft.layout);
  trial.settings = draft.settings;
  for (const listed of [...packages, ...draft.packages()]) trial.add(listed);
  trial.applyRetention({});
  return packages.filter((listed) => trial.has(listed));
}
