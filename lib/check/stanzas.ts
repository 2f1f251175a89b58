import { ListedPackage } from "../archive/listed-package.ts";
import { removalCommand } from "../archive/removal-command.ts";
import type { AptboxError } from "../base/errors.ts";
import type { SuiteToCheck } from "./discover.ts";
import type { SuiteReport } from "./report.ts";

/** Reports the stanzas that would stop apt. In a suite of ours, the hint is how to remove each. */
export function reportStanzas(
  packages: readonly ListedPackage[],
  faults: ReadonlyMap<ListedPackage, AptboxError>,
  published: SuiteToCheck["published"],
  report: SuiteReport,
): void {
  for (const listed of packages.filter((listed) => faults.has(listed))) {
    const { code, file, message, hint } = faults.get(listed)!;
    const isRemovable = published !== undefined && listed.name !== "";
    const remedy = isRemovable ? removalHint(listed, published) : hint;
    report.faults.push({ code, file, message, hint: remedy });
  }
}

function removalHint(
  { stanza, origin }: ListedPackage,
  { repository, suite }: NonNullable<SuiteToCheck["published"]>,
): string {
  const listed = new ListedPackage(stanza, { ...origin, suite });
  return `Take it out, with your signing key: ${removalCommand(repository, listed)}`;
}
