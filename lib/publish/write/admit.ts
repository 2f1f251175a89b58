import { poolFilesOf } from "../../archive/pool-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { warn } from "../../base/job.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { type LedgerRow, ledgerRow } from "../../repository/ledger.ts";
import { type Presence, presenceOf, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { Writer } from "../../repository/writer.ts";
import type { PlacedFile, Pool } from "../add/pool.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { storeChangelogs } from "./changelogs.ts";
import type { IndexPlan } from "./index-plan.ts";

export interface PlannedDraft {
  readonly draft: SuiteDraft;
  readonly plan: IndexPlan;
}

interface AdmitOptions {
  readonly pool?: Pool;
  readonly refresh: boolean;
  /** What gets written in the suites' folders, from the storage's root. */
  readonly indexes: readonly string[];
}

/**
 * Has the writer check all that the drafts newly list, and only then stores the files that come
 * from outside. Those of promoted and adopted packages are hashed where they lie.
 */
export async function admitDrafts(
  writer: Writer,
  planned: readonly PlannedDraft[],
  { pool, refresh, indexes }: AdmitOptions,
): Promise<void> {
  const { options } = writer;
  const drafts = planned.map(({ draft }) => draft);
  const placed = pool?.takeFiles(drafts) ?? new Map<string, PlacedFile>();
  const unchecked = planned.flatMap(({ draft, plan }) =>
    draft.stored?.warrant === "adopted" ? plan.packages : pool ? [] : [...draft.added]
  );
  const inPlace = new Map(unchecked.flatMap(poolFilesOf).map((file) => [file.path, file]));
  for (const path of placed.keys()) inPlace.delete(path);
  const lacking = await lackingOf(writer, [...inPlace.values()]);
  const due = [...placed.values()].filter(({ presence }) => presence !== "same");
  for (const file of due) lacking.set(file, file.presence);
  const files = [...placed.values(), ...inPlace.values()];
  await writer.admit({ files, lacking, coming: placed, indexes });
  if (options.dryRun) return;

  await writer.announce(notesOf(writer, placed, pool ? [] : drafts));
  for (const { draft, plan } of planned.filter(({ plan }) => plan.settings.changelogs)) {
    // While a suite had no Release, nothing kept its changelogs from `prune`.
    const isAll = refresh || !draft.stored?.settings.changelogs || draft.stored.isBare;
    const packages = isAll ? plan.packages : [...draft.added];
    const replaced = [...draft.removed].filter((listed) => draft.rivalsOf(listed).length > 0);
    await storeChangelogs(writer, { packages, replaced, atHand: placed });
  }
  await pool?.store(writer, due);
}

async function lackingOf(
  { repository, options }: Writer,
  files: readonly ReleaseEntry[],
): Promise<Map<ReleaseEntry, Presence>> {
  const lacking = new Map<ReleaseEntry, Presence>();
  let done = 0;
  await mapConcurrently(files, STORAGE_WIDTH, async (file) => {
    options.signal?.throwIfAborted();
    const presence = await presenceOf(repository.storage, file);
    if (presence !== "same") lacking.set(file, presence);
    const progress = { task: "Checking packages", done: ++done, total: files.length };
    options.onEvent?.({ type: "progress", ...progress });
  });
  return lacking;
}

/** Which files become ours, and which are only borrowed. `promoted` took theirs from other suites. */
function notesOf(
  { repository, options }: Writer,
  placed: ReadonlyMap<string, PlacedFile>,
  promoted: readonly SuiteDraft[],
): LedgerRow[] {
  const foreign = repository.suites.filter(({ owner }) => owner === "foreign").map((it) => it.name);
  const notes: LedgerRow[] = [];
  for (const file of placed.values()) {
    if (!file.isNew) continue;
    if (file.presence === "absent") notes.push(ledgerRow(file, "own"));
    else if (foreign.length > 0) notes.push(ledgerRow(file, "borrowed"));
  }
  const borrowed = promoted.flatMap(({ added }) => [...added])
    .filter(({ origin }) => foreign.includes(origin.suite));
  for (const file of borrowed.flatMap(poolFilesOf)) notes.push(ledgerRow(file, "borrowed"));
  const shared = notes.find(([, , tenure]) => tenure === "borrowed")?.[0];
  if (shared) {
    warn(options, `${shared} was there already; if it is another tool's, that may delete it`);
  }
  return notes;
}
