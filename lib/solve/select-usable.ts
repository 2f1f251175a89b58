// The choice of a job that signs what it takes, and so cannot take just anything.

import { describePackage, type ListedPackage } from "../archive/listed-package.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import { type JobOptions, warn } from "../base/job.ts";
import { counted } from "../base/text.ts";
import { type Selected, selectPackages } from "./select.ts";
import type { Selection } from "./selection.ts";

const MOST_WARNINGS = 20;

export interface UsableSelection extends Selected {
  /** What is wrong with each package that would have been chosen. */
  readonly leftOut: readonly AptboxError[];
}

/**
 * Refuses a choice that has a package with a fault. With `allowMissing` it chooses again as if that
 * package were not on offer, so that another version or alternative takes its place.
 */
export function selectUsable(
  packages: readonly ListedPackage[],
  options: Selection & { readonly allowMissing?: boolean },
  faultOf: (listed: ListedPackage) => AptboxError | undefined,
): UsableSelection {
  const first = selectPackages(packages, options);
  const unusable = new Set<ListedPackage>();
  // By package, since several indexes may list the same one.
  const faults = new Map<string, AptboxError>();
  let selected = first;
  for (;;) {
    const known = unusable.size;
    for (const listed of selected.reasons.keys()) {
      const fault = faultOf(listed);
      if (!fault) continue;
      unusable.add(listed);
      faults.set(`${describePackage(listed)} ${fault.reason}`, withWayOut(fault, listed));
    }
    if (unusable.size === known) break;
    if (!options.allowMissing) refuse([...faults.values()]);
    selected = selectPackages(packages.filter((listed) => !unusable.has(listed)), options);
  }
  if (selected.reasons.size === 0) refuse([...faults.values()]);
  return { ...selected, unmatched: first.unmatched, leftOut: [...faults.values()] };
}

function refuse(faults: readonly AptboxError[]): void {
  throwFaults(faults, `${counted(faults.length, "package")} cannot be used; nothing was changed`);
}

function withWayOut({ code, reason, file, line }: AptboxError, { name }: ListedPackage) {
  // Upstream chose the name, and the hint may be pasted into a shell.
  const exclusion = /^\w[\w+.-]*$/.test(name) ? `--exclude ${name} or ` : "";
  const hint = `Leave it out with ${exclusion}--allow-missing.`;
  return new AptboxError(code, reason, { file, line, hint });
}

/** Warns of each way in which the choice falls short of what was asked. */
export function warnOfGaps({ leftOut, unmatched, unmet }: UsableSelection, job: JobOptions): void {
  for (const { message } of leftOut) warn(job, `Left out: ${message}`);
  for (const pattern of unmatched) warn(job, `No package matches "${pattern}"`);
  for (const { package: name, field, relation, architecture } of unmet.slice(0, MOST_WARNINGS)) {
    warn(job, `${name} ${field}: ${relation}, which nothing on offer for ${architecture} meets`);
  }
  if (unmet.length > MOST_WARNINGS) {
    warn(job, `${unmet.length - MOST_WARNINGS} more dependencies are not met`);
  }
}
