import { changeOf } from "../../archive/history/change.ts";
import { isListedIn } from "../../archive/listing.ts";
import { filesOf } from "../../archive/pool-files.ts";
import { currentTime, warn } from "../../base/job.ts";
import { releaseGarbage } from "../../host/memory.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { type LedgerRow, ledgerRow } from "../../repository/ledger.ts";
import { placeOf } from "../../repository/stored-files.ts";
import type { SuiteCommit, Writer } from "../../repository/writer.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { IndexPlan } from "./index-plan.ts";
import { buildSuiteFiles } from "./indexes.ts";
import { type SigningOptions, warnOfTroubles } from "./next-release.ts";
import { type NextState, nextState } from "./next-state.ts";
import { suiteRelease } from "./release.ts";
import type { SpliceThread } from "./splice-thread.ts";
import { undoableIn } from "./undoable.ts";

export interface CommitOptions extends SigningOptions {
  readonly thread: SpliceThread;
  /** Tells a run that changes several suites from any other. */
  readonly run?: string;
}

type ListedFiles = ReadonlyMap<string, ReleaseEntry>;

interface PreparedCommit extends Pick<NextState, "log" | "previousState"> {
  readonly commit: SuiteCommit;
  /** What its Release lists. */
  readonly files: ListedFiles;
}

/** Encodes and signs a draft for the writer. */
export async function prepareCommit(
  writer: Writer,
  draft: SuiteDraft,
  plan: IndexPlan,
  options: CommitOptions,
): Promise<PreparedCommit> {
  const { storage } = writer.repository;
  const { layout } = draft;
  releaseGarbage(plan.packages.length);
  const built = await buildSuiteFiles(storage, draft, plan, options);
  const files = built.listed;
  const textAt = (date: Date) => suiteRelease(layout, plan.settings, files.values(), date);
  const facts = {
    total: plan.packages.length,
    change: () => changeOf(draft.added, draft.removed),
    history: plan.settings.history,
    rollbackTo: draft.rollbackTo,
    run: options.run,
    ...undoableIn(draft),
  };
  const suite = { layout, stored: draft.stored, files: built };
  const { release, notes, ...logged } = await nextState(writer, suite, textAt, facts, options);
  for (const path of new Set(built.repaired)) {
    const file = placeOf(storage, path);
    warn(options, `${file} was not the file that the Release lists, and is restored`);
  }
  const replaced = replacedEntries(draft, files);
  const unlisted = draft.stored && !draft.reusable ? draft.stored.packageIndexes() : [];
  const former = [...replaced, ...unlisted.flatMap(({ forms }) => forms)];
  const obsolete = former.filter(({ path }) => !files.has(path));
  const commit: SuiteCommit = {
    layout,
    owner: "published",
    copies: built.copies,
    indexes: built.replacements,
    release,
    notes: [...notes, ...await notesOf(draft, plan, files, replaced, currentTime(options))],
    obsolete: [...new Set(obsolete.map(({ path }) => layout.folder + path))],
  };
  return { commit, files, ...logged };
}

/** For a dry run: the warnings that signing the draft would give. */
export function warnOfDraft(
  writer: Writer,
  draft: SuiteDraft,
  { settings }: IndexPlan,
  options: CommitOptions,
): void {
  const date = writer.dateFor(draft.layout, options.date ?? currentTime(options));
  warnOfTroubles(draft, suiteRelease(draft.layout, settings, [], date), options);
}

/** What the stored Release lists and the next does not. What another tool listed of other suites stays. */
function replacedEntries(draft: SuiteDraft, files: ListedFiles): ReleaseEntry[] {
  const attached = new Set(draft.storedAttached.map(({ path }) => path));
  const isReplaced = (entry: ReleaseEntry): boolean =>
    draft.reusable || attached.has(entry.path)
      ? !isListedIn(files, entry)
      : draft.layout.supersedes(entry.path);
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
  const newIndexes = [...files.values()].filter((entry) => !isListedIn(storedFiles, entry))
    .map((entry) => ({ ...entry, path: layout.folder + entry.path }));
  const leaving = [...[...removed].flatMap(filesOf), ...await stored?.indexFiles(replaced) ?? []];
  return [
    ...[...adopted, ...newIndexes].map((file) => ledgerRow(file, "own")),
    ...leaving.map((file) => ledgerRow(file, "retired", now)),
  ];
}
