// Rolls back a published suite. Its signed log says which packages go and which come back, and the
// earlier state's indexes give the stanzas of those that come back.

import { loggedPackage, type PackageChange, packageKey } from "../../archive/history/change.ts";
import type { SuiteLog } from "../../archive/history/log.ts";
import { withoutCompression } from "../../archive/listing.ts";
import { type JobOptions, notice } from "../../base/job.ts";
import { prunedState } from "../../repository/history/states.ts";
import { keyringPackageName } from "../../repository/keyring-package.ts";
import { withFields } from "../../repository/release-fields.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import type { TrustedSuite } from "../../repository/trust.ts";
import { attachedEntries, storedAttachments } from "../attachments.ts";
import type { Change } from "../change.ts";
import { trustedState } from "../earlier-state.ts";
import type { RepositoryChange } from "../result.ts";
import { withStrongHashes } from "../strong-hashes.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { copyFileLists } from "../write/file-lists.ts";
import { declaredArchitectures } from "../write/index-plan.ts";

export async function rollBackPublished(
  change: Change,
  draft: SuiteDraft,
  log: SuiteLog,
  number: number,
): Promise<RepositoryChange> {
  const state = await trustedState(change, draft.stored!, log, number);
  const since = await log.changeBetween(number);
  await requireLists(state, number);
  await undoChange(draft, state, since, number);
  await restoreAttachments(change, draft, state, number);
  if (state.owner === "published") restoreSettings(draft, state.settings, change.options);
  if (draft.settings.contents) await copyFileLists(state, draft);
  draft.rollbackTo = number;
  return await change.commit(draft);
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

async function undoChange(
  draft: SuiteDraft,
  state: TrustedSuite,
  since: PackageChange,
  number: number,
): Promise<void> {
  // An earlier keyring package would hand clients a key that has been given up.
  const keyrings = [draft.settings, state.settings]
    .flatMap(({ keyringPackage }) => keyringPackage ? keyringPackageName(keyringPackage) : []);
  const [going, coming] = [since.added, since.removed].map((packages) => {
    const others = packages.filter(({ name }) => !keyrings.includes(name));
    return {
      names: new Set(others.map(({ name }) => name)),
      keys: new Set(others.map(packageKey)),
    };
  });
  for (const listed of draft.packages().filter(({ name }) => going.names.has(name))) {
    if (going.keys.has(packageKey(loggedPackage(listed)))) draft.remove(listed);
  }
  if (coming.keys.size === 0) return;
  const { packages } = await withStrongHashes(state);
  for (const listed of packages.filter(({ name }) => coming.names.has(name))) {
    if (coming.keys.delete(packageKey(loggedPackage(listed)))) draft.add(listed);
  }
  if (coming.keys.size === 0) return;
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

/** A bad `--keep` or `--field` goes back too. Keys, the address and the history are today's matter. */
function restoreSettings(draft: SuiteDraft, earlier: StoredSettings, job: JobOptions): void {
  const present = draft.settings;
  const { suite, keyringPackage, keyringVersion, firstKey, history } = present;
  const restored = {
    ...present,
    ...earlier,
    suite,
    history,
    keyringPackage,
    keyringVersion,
    firstKey,
    url: present.url || earlier.url,
    fields: withFields(earlier.fields, { "Signed-By": present.fields["Signed-By"] ?? "" }),
    // A client that names a component or an architecture would be warned if it went.
    components: [...new Set([...present.components, ...earlier.components])],
    architectures: architecturesFor(present, earlier),
  };
  const names = (Object.keys(restored) as (keyof StoredSettings)[])
    .filter((name) => JSON.stringify(restored[name]) !== JSON.stringify(present[name]))
    .filter((name) => name !== "components" && name !== "architectures");
  draft.settings = restored;
  if (names.length > 0) {
    notice(job, `suite ${suite}: these settings go back too: ${names.join(", ")}`);
  }
}

function architecturesFor(present: StoredSettings, earlier: StoredSettings): readonly string[] {
  const declared = declaredArchitectures(earlier);
  const isCovered = present.architectures.every((name) => declared.includes(name));
  return isCovered
    ? earlier.architectures
    : [...new Set([...present.architectures, ...earlier.architectures])];
}
