import { foldName, type ListedPackage } from "../archive/listed-package.ts";

/** The architecture variants among some packages, such as amd64v3, and what their clients see. */
export class Variants {
  /** The baseline architecture of each variant. */
  readonly baselines = new Map<string, string>();

  constructor(packages: readonly ListedPackage[]) {
    const architectures = new Set(packages.map(({ architecture }) => architecture));
    architectures.add("all");
    for (const { architecture, variant, origin } of packages) {
      // A variant's index may list baseline builds only. No package is of the index's architecture.
      const name = variant ?? origin.architecture ?? architecture;
      const isVariant = architecture !== "all" && !architectures.has(name);
      if (isVariant) this.baselines.set(name, architecture);
    }
  }

  /** The variant whose clients alone see this stanza. */
  of({ variant, origin }: ListedPackage): string | undefined {
    const name = variant ?? origin.architecture ?? "";
    return this.baselines.has(name) ? name : undefined;
  }

  baselineOf(architecture: string): string {
    return this.baselines.get(architecture) ?? architecture;
  }

  /** A variant's index takes the place of the baseline's for each name that it lists. */
  seenBy(variant: string, packages: readonly ListedPackage[]): ListedPackage[] {
    const keyOf = ({ name, origin }: ListedPackage) => `${origin.suite} ${foldName(name)}`;
    const covered = new Set(
      packages.filter(({ origin }) => origin.architecture === variant).map(keyOf),
    );
    const isReplaced = (listed: ListedPackage) =>
      listed.origin.architecture === this.baselineOf(variant) && covered.has(keyOf(listed));
    return packages.filter((listed) =>
      (this.of(listed) ?? variant) === variant && !isReplaced(listed)
    );
  }
}
