import { formPaths } from "../../archive/listing.ts";
import { poolFilesOf } from "../../archive/pool-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { warn } from "../../base/job.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { type LedgerRow, ledgerRow } from "../../repository/ledger.ts";
import { type Presence, presenceOf, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { Writer } from "../../repository/writer.ts";
import type { Pool } from "../add/pool.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { IndexPlan } from "./index-plan.ts";

/**
 * Has the writer check all that a draft newly lists, and then stores the files that come from
 * outside. Those of promoted and adopted packages are hashed where they lie.
 */
export async function admitDraft(
  writer: Writer,
  draft: SuiteDraft,
  plan: IndexPlan,
  pool: Pool | undefined,
): Promise<void> {
  const { storage, suites } = writer.repository;
  const placed = pool?.takeFiles(draft) ?? new Map<string, never>();
  const isAdopted = draft.stored?.warrant === "adopted";
  const unchecked = isAdopted ? plan.packages : pool ? [] : [...draft.added];
  const inPlace = new Map(unchecked.flatMap(poolFilesOf).map((file) => [file.path, file]));
  for (const path of placed.keys()) inPlace.delete(path);

  const lacking = new Map<ReleaseEntry, Presence>();
  for (const file of placed.values()) {
    if (file.presence !== "same") lacking.set(file, file.presence);
  }
  let done = 0;
  await mapConcurrently([...inPlace.values()], STORAGE_WIDTH, async (file) => {
    writer.options.signal?.throwIfAborted();
    const presence = await presenceOf(storage, file);
    if (presence !== "same") lacking.set(file, presence);
    const progress = { task: "Checking packages", done: ++done, total: inPlace.size };
    writer.options.onEvent?.({ type: "progress", ...progress });
  });
  const files = [...placed.values(), ...inPlace.values()];
  await writer.admit({ files, lacking, coming: placed, indexes: indexPaths(draft, plan) });
  if (writer.options.dryRun) return;

  const foreign = suites.filter(({ owner }) => owner === "foreign").map(({ name }) => name);
  const notes: LedgerRow[] = [];
  for (const file of placed.values()) {
    if (!file.isNew) continue;
    if (file.presence === "absent") notes.push(ledgerRow(file, "own"));
    else if (foreign.length > 0) notes.push(ledgerRow(file, "borrowed"));
  }
  const borrowed = [...pool ? [] : draft.added].filter(({ origin }) =>
    foreign.includes(origin.suite)
  );
  for (const file of borrowed.flatMap(poolFilesOf)) notes.push(ledgerRow(file, "borrowed"));
  const shared = notes.find(([, , tenure]) => tenure === "borrowed")?.[0];
  if (shared) {
    warn(
      writer.options,
      `${shared} was there already; if it is another tool's, that may delete it`,
    );
  }
  await writer.announce(notes);
  await pool?.store(writer, [...placed.values()].filter(({ presence }) => presence !== "same"));
}

function indexPaths({ layout }: SuiteDraft, plan: IndexPlan): string[] {
  const indexes = [...plan.stanzaIndexes, ...plan.contentsIndexes];
  const forms = indexes.flatMap(({ path }) => formPaths(path));
  return [...forms, layout.settingsFile, layout.fileLists("")].map((path) => layout.folder + path);
}
