import type { ListedPackage } from "../archive/listed-package.ts";
import type { Suite } from "../repository/suite.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import { compareVersions } from "../deb822/version.ts";

/** Narrows a choice of packages by name. */
export interface PackageFilter {
  /** Only in this component. */
  readonly component?: string;
  /** Only of these architectures; "source" means source packages. */
  readonly architectures?: readonly string[];
}

/** Whether a package is meant by `NAME` or `NAME=VERSION`. */
export function matchesSpec(listed: ListedPackage, spec: string): boolean {
  if (spec === listed.name) return true;
  return spec.startsWith(`${listed.name}=`) &&
    compareVersions(listed.version, spec.slice(listed.name.length + 1)) === 0;
}

export function matchesFilter(
  listed: ListedPackage,
  { component, architectures }: PackageFilter,
): boolean {
  return (component ?? listed.component) === listed.component &&
    (architectures?.includes(listed.architecture) ?? true);
}

/** The packages that the specs name. A spec that names nothing is an error. */
export function selectPackages(
  suite: Suite,
  packages: readonly ListedPackage[],
  specs: readonly string[],
  filter: PackageFilter,
): ListedPackage[] {
  const byName = Map.groupBy(
    packages.filter((listed) => matchesFilter(listed, filter)),
    (listed) => listed.name,
  );
  const faults: AptboxError[] = [];
  const selected = specs.flatMap((spec) => {
    const named = byName.get(spec.split("=")[0]) ?? [];
    const matches = named.filter((listed) => matchesSpec(listed, spec));
    if (matches.length > 0) return matches;
    const versions = [...new Set(named.map((listed) => listed.version))].join(", ");
    faults.push(
      new AptboxError("not-found", `suite ${suite.name} has no package ${spec}`, {
        file: suite.storage.location,
        hint: versions ? `Its versions there are: ${versions}.` : undefined,
      }),
    );
    return [];
  });
  throwFaults(faults, "nothing was changed");
  return [...new Set(selected)];
}
