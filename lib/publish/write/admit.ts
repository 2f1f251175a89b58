import type { ListedPackage } from "../../archive/listed-package.ts";
import { poolFilesOf } from "../../archive/pool-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { warn } from "../../base/job.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { type LedgerRow, ledgerRow } from "../../repository/ledger.ts";
import { type Presence, presenceOf, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { Writer } from "../../repository/writer.ts";
import { type PlacedFile, type Pool, storePlaced } from "../add/pool.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { type ChangelogRequest, storeChangelogs } from "./changelogs.ts";
import type { IndexPlan } from "./index-plan.ts";

export interface PlannedDraft {
  readonly draft: SuiteDraft;
  readonly plan: IndexPlan;
}

interface AdmitOptions {
  readonly pool: Pool;
  readonly refresh: boolean;
  /** What gets written in the suites' folders, from the storage's root. */
  readonly indexes: readonly string[];
}

/** The files that a change brings in. They are stored once it is signed, as a signer may fail. */
export class Arrivals {
  readonly #due = new Map<string, PlacedFile>();
  readonly #changelogs: ChangelogRequest[] = [];

  constructor(readonly writer: Writer) {}

  /**
   * Has the writer check all that the drafts newly list. The files of promoted and adopted packages
   * are hashed where they lie.
   */
  async admit(planned: readonly PlannedDraft[], options: AdmitOptions): Promise<void> {
    const { writer } = this;
    const { pool, refresh, indexes } = options;
    const drafts = planned.map(({ draft }) => draft);
    const promoted = drafts.flatMap(({ added }) => [...added].filter((it) => !pool.has(it)));
    const adopted = planned.filter(({ draft }) => draft.stored?.warrant === "adopted");
    const unchecked = [...promoted, ...adopted.flatMap(({ plan }) => plan.packages)];
    const placed = pool.takeFiles(drafts);
    const inPlace = new Map(unchecked.flatMap(poolFilesOf).map((file) => [file.path, file]));
    for (const path of placed.keys()) inPlace.delete(path);
    const lacking = await lackingOf(writer, [...inPlace.values()]);
    for (const file of placed.values()) {
      if (file.presence === "same") continue;
      lacking.set(file, file.presence);
      this.#due.set(file.path, file);
    }
    const files = [...placed.values(), ...inPlace.values()];
    await writer.admit({ files, lacking, coming: this.#due, indexes });
    if (writer.options.dryRun) return;

    await writer.announce(notesOf(writer, placed, promoted));
    for (const { draft, plan } of planned.filter(({ plan }) => plan.settings.changelogs)) {
      // While a suite had no Release, nothing kept its changelogs from `prune`.
      const isAll = refresh || !draft.stored?.settings.changelogs || draft.stored.isBare;
      const packages = isAll ? plan.packages : [...draft.added];
      const replaced = [...draft.removed].filter((listed) => draft.rivalsOf(listed).length > 0);
      const request = { packages, replaced, atHand: placed };
      // Those of a whole suite cannot wait, or every suite's packages would stay in memory.
      if (refresh) await storeChangelogs(writer, request);
      else this.#changelogs.push(request);
    }
  }

  async store(): Promise<void> {
    for (const request of this.#changelogs) await storeChangelogs(this.writer, request);
    await storePlaced(this.writer, [...this.#due.values()]);
  }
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

/** Which files become ours, and which are only borrowed. `promoted` come from other suites. */
function notesOf(
  { repository, options }: Writer,
  placed: ReadonlyMap<string, PlacedFile>,
  promoted: readonly ListedPackage[],
): LedgerRow[] {
  const foreign = repository.suites.filter(({ owner }) => owner === "foreign").map((it) => it.name);
  const notes: LedgerRow[] = [];
  for (const file of placed.values()) {
    if (!file.isNew) continue;
    if (file.presence === "absent") notes.push(ledgerRow(file, "own"));
    else if (foreign.length > 0) notes.push(ledgerRow(file, "borrowed"));
  }
  const borrowed = promoted.filter(({ origin }) => foreign.includes(origin.suite));
  for (const file of borrowed.flatMap(poolFilesOf)) notes.push(ledgerRow(file, "borrowed"));
  const shared = notes.find(([, , tenure]) => tenure === "borrowed")?.[0];
  if (shared) {
    warn(options, `${shared} was there already; if it is another tool's, that may delete it`);
  }
  return notes;
}
