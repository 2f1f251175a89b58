import { filesOf } from "../../archive/pool-files.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { decodeText } from "../../base/text.ts";
import { releaseGarbage } from "../../host/memory.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import type { Signer } from "../../pgp/signer.ts";
import { type LedgerRow, ledgerRow } from "../../repository/ledger.ts";
import { holdsBytes, placeOf, readStored } from "../../repository/stored-files.ts";
import { signedFiles, type TrustedSuite, verifyRelease } from "../../repository/trust.ts";
import type { SuiteCommit, Writer } from "../../repository/writer.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { IndexPlan } from "./index-plan.ts";
import { buildSuiteFiles } from "./indexes.ts";
import { clientTroubles, suiteRelease } from "./release.ts";
import type { SpliceThread } from "./splice-thread.ts";

export interface CommitOptions extends JobOptions {
  readonly signer: Signer | undefined;
  readonly date?: Date;
  /** Sign again even if nothing changed. */
  readonly refresh: boolean;
  readonly thread: SpliceThread;
}

type ListedFiles = ReadonlyMap<string, ReleaseEntry>;

/** Encodes and signs a draft for the writer. `files` are what its Release lists. */
export async function prepareCommit(
  writer: Writer,
  draft: SuiteDraft,
  plan: IndexPlan,
  options: CommitOptions,
): Promise<{ commit: SuiteCommit; files: ListedFiles }> {
  const { storage } = writer.repository;
  const { layout } = draft;
  releaseGarbage(plan.packages.length);
  const built = await buildSuiteFiles(storage, draft, plan, options);
  for (const path of new Set(built.repaired)) {
    const file = placeOf(storage, path);
    warn(options, `${file} was not the file that the Release lists, and is restored`);
  }
  const files = built.listed;
  const replaced = replacedEntries(draft, files);
  const unlisted = draft.stored && !draft.reusable ? draft.stored.packageIndexes() : [];
  const former = [...replaced, ...unlisted.flatMap(({ forms }) => forms)];
  const obsolete = former.filter(({ path }) => !files.has(path));
  const commit: SuiteCommit = {
    layout,
    owner: "published",
    copies: built.copies,
    indexes: built.replacements,
    release: await nextRelease(writer, draft, plan, files, options),
    notes: await notesOf(draft, plan, files, replaced, currentTime(options)),
    obsolete: [...new Set(obsolete.map(({ path }) => layout.folder + path))],
  };
  return { commit, files };
}

/** Undefined if the stored Release says the same, and has the right signatures. */
async function nextRelease(
  writer: Writer,
  { layout, stored, reusable }: SuiteDraft,
  { settings }: IndexPlan,
  files: ListedFiles,
  options: CommitOptions,
): Promise<ReleaseFiles | undefined> {
  const now = currentTime(options);
  const before = stored?.readableRelease;
  const mayStay = reusable && !options.refresh && settings.validFor === 0;
  if (mayStay && before?.date) {
    const text = suiteRelease(layout, settings, files.values(), before.date);
    const isCurrent = await isInPlace(reusable, text, options);
    if (isCurrent) return undefined;
  }
  const date = writer.dateFor(layout, options.date ?? now);
  for (const trouble of clientTroubles(before, settings, date, now)) {
    warn(options, `suite ${layout.suite}: ${trouble}`);
  }
  const text = suiteRelease(layout, settings, files.values(), date);
  return await signedFiles(text, options.signer, now);
}

/** Whether all three Release files have this text, signed by exactly the signer's keys. */
async function isInPlace(
  suite: TrustedSuite,
  text: Uint8Array,
  options: CommitOptions,
): Promise<boolean> {
  const { storage, layout: { folder }, warrant } = suite;
  const keyring = options.signer?.keyring;
  const isSame = decodeText(text) === suite.release.stanza.text &&
    await holdsBytes(storage, `${folder}Release`, text);
  if (!isSame || warrant === "adopted") return false;
  const detached = await readStored(storage, `${folder}Release.gpg`, LIMITS.releaseFile);
  if (!keyring || warrant === "unsigned") return !detached;
  if (!detached || !suite.facts.releaseFiles.InRelease) return false;
  try {
    const files = { Release: { bytes: text }, "Release.gpg": { bytes: detached } };
    const pair = await verifyRelease(files, { keyring, now: currentTime(options) }, "Release");
    const wanted = keyring.fingerprints.toSorted().join();
    return [pair!, warrant].every(({ ignored, signatures }) =>
      ignored.length === 0 && signatures.map(({ key }) => key.fingerprint).sort().join() === wanted
    );
  } catch (error) {
    if (error instanceof AptboxError) return false;
    throw error;
  }
}

/** What the stored Release lists and the next does not. Another tool's other files stay. */
function replacedEntries(draft: SuiteDraft, files: ListedFiles): ReleaseEntry[] {
  const isReplaced = ({ path, digests }: ReleaseEntry): boolean =>
    draft.reusable
      ? digests.sha256 !== files.get(path)?.digests.sha256
      : draft.layout.supersedes(path);
  return [...draft.storedFiles.values()].filter(isReplaced);
}

/** The files that become ours with this commit, and those whose grace period it starts. */
async function notesOf(
  draft: SuiteDraft,
  plan: IndexPlan,
  files: ListedFiles,
  replaced: readonly ReleaseEntry[],
  now: Date,
): Promise<LedgerRow[]> {
  const { layout, stored, removed, storedFiles } = draft;
  const isAdopted = stored?.warrant === "adopted";
  const inherited = isAdopted ? plan.packages.filter((listed) => !draft.added.has(listed)) : [];
  const adopted = [...inherited, ...isAdopted ? removed : []].flatMap(filesOf);
  const newIndexes = [...files.values()].filter(({ path }) => !storedFiles.has(path))
    .map((entry) => ({ ...entry, path: layout.folder + entry.path }));
  const leaving = [...[...removed].flatMap(filesOf), ...await stored?.indexFiles(replaced) ?? []];
  return [
    ...[...adopted, ...newIndexes].map((file) => ledgerRow(file, "own")),
    ...leaving.map((file) => ledgerRow(file, "retired", now)),
  ];
}
