// Refuses to sign a stanza that would break clients, however it came into the suite.

import { describePackage, type ListedPackage } from "../../archive/listed-package.ts";
import { jointRemovalCommand, removalCommand } from "../../archive/removal-command.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import { aptFault } from "../../deb/apt-fault.ts";
import { quoted } from "../../deb/stanza-fault.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { SuiteDraft } from "../suite-draft.ts";

/** One that can stand in an index's path, and as a word of the Release's Architectures. */
const INDEXABLE_ARCHITECTURE = /^(?!source$)\w[\w.+-]*$/;

/**
 * Only a removal of one such stanza may leave others, or they could not be removed in turn. Returns
 * whether the suite has none.
 */
export function refuseBreakingStanzas(
  repository: StoredRepository,
  draft: SuiteDraft,
  packages: readonly ListedPackage[],
  job: JobOptions,
): boolean {
  const { reusable, layout } = draft;
  const wasChecked = reusable && repository.records.isChecked(layout.folder, reusable.release);
  const unchecked = wasChecked ? [...draft.added] : packages;
  refuseUnindexable(repository, draft, unchecked.filter(isUnindexable));
  const breaking = unchecked.filter(stopsApt);
  if (breaking.length === 0) return true;
  const file = repository.storage.location;
  const isMending = draft.isRemoval &&
    [...draft.removed].some((listed) => stopsApt(listed) || isUnindexable(listed));
  const faults = breaking.map((listed) => {
    const { reason, hint } = aptFault(listed.text, listed.kind)!;
    const flag = isMending ? "" : adoptFlag(repository, draft, listed);
    const subject = `${describePackage(listed)} in suite ${listed.origin.suite}`;
    const command = removalCommand(file, listed) + flag;
    return new AptboxError("syntax", `${subject} stops apt on every client: ${reason}`, {
      file,
      hint: `${hint}\nTake this package out, signing as you always do:\n${command}`,
    });
  });
  const summary = `${counted(faults.length, "package")} cannot be signed; nothing was changed`;
  if (!isMending) throwFaults(faults, summary);
  for (const { reason, hint } of faults) warn(job, `${reason}\n${hint}`);
  return false;
}

function stopsApt({ text, kind }: ListedPackage): boolean {
  return aptFault(text, kind) !== undefined;
}

function isUnindexable({ kind, architecture }: ListedPackage): boolean {
  return kind !== "source" && !INDEXABLE_ARCHITECTURE.test(architecture);
}

/** No suite can be written while one of these is left, so one command has to remove them all. */
function refuseUnindexable(
  repository: StoredRepository,
  draft: SuiteDraft,
  packages: readonly ListedPackage[],
): void {
  if (packages.length === 0) return;
  const file = repository.storage.location;
  const found = packages.map((it) => `${it.name} ${it.version} has ${quoted(it.architecture)}`);
  const reason = `an Architecture field holds one name, but ${[...new Set(found)].join(", ")}`;
  const command = jointRemovalCommand(file, packages) + adoptFlag(repository, draft, packages[0]);
  const hint = `Take every build of these versions out, signing as you always do:\n${command}`;
  throw new AptboxError("syntax", reason, { file, hint });
}

/** What `remove` needs in order to change the suite that a package came from. */
function adoptFlag(
  repository: StoredRepository,
  { stored }: SuiteDraft,
  { origin }: ListedPackage,
): string {
  const isOurs = repository.named(origin.suite)?.owner === "published";
  return isOurs && stored?.warrant !== "adopted" ? "" : " --adopt";
}
