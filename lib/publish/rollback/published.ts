// Rolls back a published suite. Its signed log says which packages go and which come back, and the
// earlier state's indexes give the stanzas of those that come back.

import {
  type LoggedPackage,
  loggedPackage,
  type PackageChange,
  packageKey,
} from "../../archive/history/change.ts";
import type { SuiteLog } from "../../archive/history/log.ts";
import type { ListedPackage } from "../../archive/listed-package.ts";
import { withoutCompression } from "../../archive/listing.ts";
import { type JobOptions, notice } from "../../base/job.ts";
import { prunedState } from "../../repository/history/states.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import type { TrustedSuite } from "../../repository/trust.ts";
import { attachedEntries, storedAttachments } from "../attachments.ts";
import type { Change } from "../change.ts";
import { requireVouched, trustedState } from "../earlier-state.ts";
import { withStrongHashes } from "../strong-hashes.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { copyFileLists } from "../write/file-lists.ts";
import { isKeyringPackage, restoredSettings, undoneSettings } from "../write/undoable.ts";

export async function draftRollback(
  change: Change,
  draft: SuiteDraft,
  log: SuiteLog,
  number: number,
): Promise<void> {
  const present = draft.stored!;
  const since = await log.changeBetween(number);
  const isUnlisting = await needsNoFiles(log, number, since, draft);
  if (isUnlisting) await requireVouched(change, present, log, number);
  const state = isUnlisting ? undefined : await trustedState(change, present, log, number);
  const isUndone = ({ name }: LoggedPackage) =>
    !isKeyringPackage(name, [draft.settings, (state ?? present).settings]);
  unlist(draft, since.added.filter(isUndone));
  if (state) {
    await requireLists(state, number);
    await relist(draft, since.removed.filter(isUndone), state, number);
    await restoreAttachments(change, draft, state, number);
    if (state.owner === "published") restoreSettings(draft, state.settings, change.options);
    if (draft.settings.contents) await copyFileLists(state, draft);
  }
  draft.rollbackTo = number;
}

/** Whether a state has been pruned, and yet all since then has only added packages. */
async function needsNoFiles(
  log: SuiteLog,
  number: number,
  since: PackageChange,
  { settings }: SuiteDraft,
): Promise<boolean> {
  const hasLost = since.removed.some(({ name }) => !isKeyringPackage(name, [settings]));
  if (hasLost || number === log.latest.state) return false;
  for await (const { isReconfigured } of log.since(number)) if (isReconfigured) return false;
  return await log.ended(number) === undefined;
}

/** An adopted mirror may never have had some of them. */
async function requireLists(state: TrustedSuite, number: number): Promise<void> {
  const lost: string[] = [];
  for (const { path, plain } of state.owner === "published" ? state.packageIndexes() : []) {
    const isThere = plain?.size === 0 || await state.readIndex(path);
    if (!isThere) lost.push(state.layout.copyOf(plain!));
  }
  if (lost.length > 0) throw prunedState(state, number, lost);
}

function unlist(draft: SuiteDraft, packages: readonly LoggedPackage[]): void {
  for (const logged of packages) {
    const isIt = (listed: ListedPackage) =>
      packageKey(loggedPackage(listed)) === packageKey(logged);
    for (const listed of draft.named(logged.name).filter(isIt)) draft.remove(listed);
  }
}

async function relist(
  draft: SuiteDraft,
  wanted: readonly LoggedPackage[],
  state: TrustedSuite,
  number: number,
): Promise<void> {
  if (wanted.length === 0) return;
  const names = new Set(wanted.map(({ name }) => name));
  const keys = new Set(wanted.map(packageKey));
  const { packages } = await withStrongHashes(state);
  for (const listed of packages.filter(({ name }) => names.has(name))) {
    if (keys.delete(packageKey(loggedPackage(listed)))) draft.add(listed);
  }
  if (keys.size === 0) return;
  const indexes = state.packageIndexes().map(({ path }) => state.layout.folder + path);
  throw prunedState(state, number, indexes);
}

async function restoreAttachments(
  { repository }: Change,
  draft: SuiteDraft,
  state: TrustedSuite,
  number: number,
): Promise<void> {
  const entries = attachedEntries(state, repository.suites);
  const attachments = await storedAttachments(state, entries);
  const found = new Set(attachments.map(({ plain }) => plain.path));
  const lost = entries.filter(({ path }) => !found.has(withoutCompression(path)));
  if (lost.length > 0 && state.owner === "published") {
    throw prunedState(state, number, lost.map((entry) => state.layout.copyOf(entry)));
  }
  const listed = new Set(entries.map(({ path }) => path));
  draft.carried = draft.carried.filter(({ path }) => listed.has(path));
  for (const attachment of attachments) draft.attached.set(attachment.plain.path, attachment);
}

function restoreSettings(draft: SuiteDraft, earlier: StoredSettings, job: JobOptions): void {
  const names = undoneSettings(draft.settings, earlier).join(", ");
  draft.settings = restoredSettings(draft.settings, earlier);
  if (names) notice(job, `suite ${draft.layout.suite}: these settings go back too: ${names}`);
}
