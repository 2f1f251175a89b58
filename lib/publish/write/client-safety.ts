import { describePackage, type ListedPackage } from "../../archive/listed-package.ts";
import { removalCommand } from "../../archive/removal-command.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import { aptFault } from "../../deb/apt-fault.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { SuiteDraft } from "../suite-draft.ts";

/**
 * Refuses to sign a stanza that stops apt, however it came into the suite. Only a change that
 * removes one and adds none may leave others, or there would be no way to remove them in turn.
 */
export function refuseBreakingStanzas(
  { storage: { location }, suites }: StoredRepository,
  draft: SuiteDraft,
  packages: readonly ListedPackage[],
  job: JobOptions,
): void {
  const breaks = ({ text, kind }: ListedPackage): boolean => aptFault(text, kind) !== undefined;
  const breaking = packages.filter(breaks);
  if (breaking.length === 0) return;
  const isMending = draft.added.size === 0 && [...draft.removed].some(breaks);
  const faults = breaking.map((listed) => {
    const { reason, hint } = aptFault(listed.text, listed.kind)!;
    const { suite } = listed.origin;
    const isOurs = suites.find(({ name }) => name === suite)?.owner === "published";
    const needsAdoption = !isMending && (!isOurs || draft.stored?.warrant === "adopted");
    const command = removalCommand(location, listed) + (needsAdoption ? " --adopt" : "");
    const problem = `${describePackage(listed)} in suite ${suite} stops apt on every client`;
    return new AptboxError("syntax", `${problem}: ${reason}`, {
      file: location,
      hint: `${hint}\nTake this package out, signing as you always do:\n${command}`,
    });
  });
  const summary = `${counted(faults.length, "package")} cannot be signed; nothing was changed`;
  if (!isMending) throwFaults(faults, summary);
  for (const { reason, hint } of faults) warn(job, `${reason}\n${hint}`);
}
