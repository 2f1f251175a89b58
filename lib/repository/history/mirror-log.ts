// Adds a mirror's states to its log. The log is written after the switch, and compares its own
// latest state with the new one. So the run after a killed one logs what that one left out.

import type { PackageChange } from "../../archive/history/change.ts";
import { heldFiles } from "../../archive/history/holding.ts";
import {
  formatHead,
  HEAD_NAME,
  type HistoryFile,
  type LogHead,
} from "../../archive/history/log-format.ts";
import { EMPTY_HEAD, type NewEntry, withEntry } from "../../archive/history/next-head.ts";
import { formatState, stateName, type StateRecord } from "../../archive/history/state-record.ts";
import { isIndexPath } from "../../archive/listing.ts";
import { changeBetween } from "../../archive/package-lists.ts";
import { digestOf } from "../../archive/pool-files.ts";
import { releaseDigest, type ReleaseFiles, releaseTexts } from "../../archive/release-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../../base/job.ts";
import { indexFile } from "../../index/index-files.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { HIDDEN_COPIES, type Layout } from "../layout.ts";
import type { StoredRepository } from "../repository.ts";
import { listsOf } from "../stored-lists.ts";
import { STORAGE_WIDTH } from "../stored-files.ts";
import { Suite } from "../suite.ts";
import type { NewFile } from "../writer.ts";
import { hasMirrorRecord, presentRecord, recordedHolding } from "./present-record.ts";
import { sourceOf, suiteFrom } from "./states.ts";
import { mirrorLogFolder, mirrorLogOf } from "./stored-log.ts";

export interface MirrorLogOptions extends JobOptions {
  /** Default: what it was. */
  readonly history?: number;
  /** When the state is to count as having come into force. Default: now. */
  readonly date?: Date;
}

/** The log of one mirrored suite, for the length of one change. */
export class MirrorLog {
  readonly #folder: string;
  /** Stands in for each of the suite's states. */
  readonly #suite: Suite;

  private constructor(
    { storage, records }: StoredRepository,
    layout: Layout,
    /** Undefined for a suite that is new. */
    readonly head: LogHead | undefined,
    readonly isStored: boolean,
    readonly options: MirrorLogOptions,
  ) {
    this.#folder = mirrorLogFolder(layout);
    const release = new AptboxError("not-found", "no Release");
    const facts = { storage, records, layout, releaseFiles: {}, release, unlisted: [] };
    this.#suite = new Suite({ ...facts, owner: "mirror" });
  }

  /** Call before the mirror's record of its files is changed. */
  static async open(
    repository: StoredRepository,
    layout: Layout,
    options: MirrorLogOptions,
  ): Promise<MirrorLog> {
    const stored = repository.at(layout.folder);
    // Deleting its Release ends a mirror.
    const isMirror = stored?.owner === "mirror" && !stored.isBare;
    // The log outlives a damaged one, which this run is to mend.
    const log = isMirror ? await mirrorLogOf(stored) : undefined;
    const head = log?.head ??
      (isMirror && stored.readableRelease ? await firstHead(stored) : undefined);
    return new MirrorLog(repository, layout, head, log !== undefined, options);
  }

  /** Hidden copies of the indexes that `next` replaces, unless upstream's by-hash names keep them. */
  async copiesBefore(next: readonly ReleaseEntry[]): Promise<NewFile[]> {
    const { latest } = this.head ?? {};
    if (!latest) {
      await this.#forgetFormer();
      return [];
    }
    const state = suiteFrom(this.#suite, latest);
    const nameOf = ({ path, digests }: ReleaseEntry) => `${digestOf(digests)} ${path}`;
    const staying = new Set(next.map(nameOf));
    const stays = (file: ReleaseEntry) =>
      staying.has(nameOf({ ...file, path: state.layout.folder + file.path }));
    const indexes = heldFiles(latest.holding!).filter(({ path }) => isIndexPath(path));
    const leaving = [...Map.groupBy(indexes, ({ digests }) => digestOf(digests))]
      .filter(([, twins]) =>
        !twins.every(stays) && !twins.some(({ path }) => path.includes("by-hash/"))
      );
    const copies = await mapConcurrently(leaving, STORAGE_WIDTH, async ([digest, twins]) => {
      const copyOf = await sourceOf(state, twins[0], twins);
      const path = HIDDEN_COPIES + digest;
      return copyOf ? [{ ...twins[0], path, content: { copyOf, shared: true } }] : [];
    });
    // Named ahead of the switch, so that a kill leaves no record that the mirror would not delete.
    const ending = this.#folder + stateName(this.head!.entries.at(-1)!.state);
    await this.#retire([...copies.flat(), { path: ending, size: 0, digests: {} }]);
    return copies.flat();
  }

  /** Logs what the suite serves since its switch. The mirror's record of its files must say so too. */
  async add(
    release: ReleaseFiles,
    facts: Pick<NewEntry, "rollbackTo"> = {},
  ): Promise<void> {
    const { options, head: earlier = EMPTY_HEAD } = this;
    const texts = releaseTexts(undated(release));
    const holding = await recordedHolding(suiteFrom(this.#suite, { release: texts }));
    const latest = { release: texts, holding };
    const state = suiteFrom(this.#suite, latest);
    const before = earlier.latest && suiteFrom(this.#suite, earlier.latest);
    const parent = before && releaseDigest(before.release);
    const isRenewal = sameJson(earlier.latest?.holding, holding);
    if (isRenewal && parent === releaseDigest(state.release)) return await this.settle(latest);

    const now = currentTime(options);
    const { suites } = await state.facts.records.mirrorState();
    const { head, page } = await withEntry(earlier, {
      date: options.date ?? now,
      parent,
      total: suites.get(state.layout.folder)!.selected,
      change: before && await this.#changeBetween(before, state),
      isRenewal: isRenewal || undefined,
      ...facts,
    });
    const number = head.entries.at(-1)!.state;
    const ended = earlier.latest && {
      name: stateName(number - 1),
      bytes: formatState({ ...earlier.latest, ended: now.getTime() }),
    };
    if (ended) {
      await this.#retire([indexFile(this.#folder + ended.name, [ended.bytes], ["sha256"])]);
    }
    await this.#store({ ...head, latest }, [page ?? [], ended ?? []].flat());
  }

  /** For a run that makes no new state. It may still have a new `history`, or new signatures. */
  async settle(latest = this.head?.latest): Promise<void> {
    const { head } = this;
    if (!head) return;
    const { history = head.history } = this.options;
    const isOutdated = history !== head.history ||
      (this.isStored && !sameJson(latest, head.latest));
    if (isOutdated) await this.#store({ ...head, latest }, []);
  }

  /** The log of a mirror that has ended must not pass for this one's, should this run be killed. */
  async #forgetFormer(): Promise<void> {
    const { storage } = this.#suite;
    const former = await storage.stat(this.#folder + HEAD_NAME);
    if (former) await storage.delete([former.path]);
  }

  /** A damaged index is no reason to hold back the mirror that replaces it. */
  async #changeBetween(before: Suite, after: Suite): Promise<PackageChange | undefined> {
    try {
      return await changeBetween(await listsOf(before), await listsOf(after));
    } catch (error) {
      if (!(error instanceof AptboxError) || ["io", "network"].includes(error.code)) throw error;
      warn(
        this.options,
        `the log cannot say what changed in suite ${after.name}: ${error.message}`,
      );
    }
  }

  async #store(head: LogHead, files: readonly HistoryFile[]): Promise<void> {
    const { history = head.history } = this.options;
    const all = [...files, { name: HEAD_NAME, bytes: formatHead({ ...head, history }) }];
    const { storage } = this.#suite;
    await storage.commit(
      all.map(({ name, bytes }) => ({ path: this.#folder + name, content: bytes })),
    );
  }

  /** Makes files the mirror's to delete, a grace period from now. */
  async #retire(files: readonly ReleaseEntry[]): Promise<void> {
    const state = await this.#suite.facts.records.mirrorState();
    const retired = currentTime(this.options).getTime();
    for (const { path, size, digests } of files) {
      state.files.set(path, {
        size,
        digest: digestOf(digests),
        checked: true,
        suites: [],
        retired,
      });
    }
  }
}

/** For a suite that was mirrored before it had a log. Undefined if nothing tells what it holds. */
async function firstHead(stored: Suite): Promise<LogHead | undefined> {
  const { storage, layout: { folder }, facts: { records, releaseFiles } } = stored;
  const record = (await records.mirrorState()).suites.get(folder);
  const isRecorded = record && await hasMirrorRecord(stored);
  if (!isRecorded) return undefined;
  const file = await storage.stat(folder + (releaseFiles.InRelease ? "InRelease" : "Release"));
  const { head } = await withEntry(EMPTY_HEAD, { date: file!.modified, total: record.selected });
  return { ...head, latest: await presentRecord(stored) };
}

function undated(files: ReleaseFiles): ReleaseFiles {
  const present = Object.entries(files).filter(([, file]) => file);
  return Object.fromEntries(present.map(([name, { bytes }]) => [name, { bytes }]));
}

function sameJson(a: StateRecord | StateRecord["holding"], b: typeof a): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
