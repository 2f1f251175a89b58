// The one place where a file that clients could fetch is deleted for good. A file goes only if
// aptbox wrote or adopted it, every suite was read, none lists it (nor a snapshot, nor a state within
// its suite's history), the grace period has run since one last did, and it still has the bytes that
// aptbox knew.

import { digestsOf } from "../archive/pool-files.ts";
import { mapConcurrently } from "../base/concurrency.ts";
import { AptboxError, unlessFaulty } from "../base/errors.ts";
import { currentTime, type JobOptions } from "../base/job.ts";
import type { Storage, StoredFile } from "../storage/storage.ts";
import { keptFiles } from "./history/kept-files.ts";
import { mirrorLogOf } from "./history/stored-log.ts";
import { Layout } from "./layout.ts";
import { addNotes, type Ledger, type LedgerRow, readLedger, rewriteLedger } from "./ledger.ts";
import { forgetSuites, type MirrorState, saveState } from "./mirror-state.ts";
import { copyRows, NAMED_BY_CONTENT, ownRows, retiredRows } from "./own-files.ts";
import { markerOf, type Owner, type Records } from "./records.ts";
import { presenceOf, STORAGE_WIDTH } from "./stored-files.ts";
import { Survey } from "./survey.ts";

export interface CollectOptions extends JobOptions {
  /** Seconds for which a file must have been unlisted. Default: a day. */
  readonly grace?: number;
  readonly dryRun?: boolean;
}

export interface Collection {
  readonly deleted: readonly StoredFile[];
  /** The files of ours that no suite of ours lists, and that stay for now. */
  readonly waiting: readonly string[];
}

/** A stored file that is aptbox's to delete, with all that the records say of it. */
interface Candidate {
  readonly path: string;
  /** The digests that aptbox knew it by. An empty one stands for any bytes. */
  readonly digests: Set<string>;
  /** Undefined if no command took it out, so that its grace period starts now. */
  retired?: number;
  /** The owner of a suite that lists it, "published" if there is such a one or a snapshot. */
  user?: Owner;
  /** An earlier state that is kept needs it. Its grace period runs meanwhile. */
  isKept?: boolean;
  /** It is deleted, or has turned out to be someone else's. */
  isGone?: boolean;
}

/** In seconds. */
export const DEFAULT_GRACE = 86400;
/** Beyond this many notes, they are folded into one even if none has changed. */
const MANY_NOTES = 100;
export function checkGrace({ grace = 0 }: CollectOptions): void {
  if (!(grace >= 0)) throw new AptboxError("usage", "the grace period must be 0 or more seconds");
}

/** Collects what any command has left. The caller holds the lock, unless it is a dry run. */
export async function collectAll(survey: Survey, options: CollectOptions): Promise<Collection> {
  const { repository } = survey;
  const { storage, records } = repository;
  const now = currentTime(options);
  const state = await records.mirrorState();
  const mirrors = repository.suites.filter(({ owner, isBare }) => owner === "mirror" && !isBare);
  const mirrored = new Set(mirrors.map(({ layout }) => layout.folder));
  const hasForgotten = forgetSuites(state, (folder) => mirrored.has(folder), now);
  repository.reconcile(now);

  const ledger = await readLedger(storage);
  const collector = new Collector(survey, options);
  await collector.consider([...ownRows(survey, ledger, retiredRows(state)), ...copyRows(survey)]);
  const collection = await collector.collect();
  if (options.dryRun) return collection;

  const rows = [...collector.rowsAfter(ledger, state), ...collector.handedOver(state)];
  const isOutdated = ledger.notes.length > MANY_NOTES || !saysTheSame(rows, ledger.rows);
  if (isOutdated) await rewriteLedger(storage, ledger, rows);
  if (collector.updateMirrorState(state) || hasForgotten) await saveState(storage, state);
  await storage.commit(records.takeChanges());
  const isOver = (folder: string): boolean =>
    Boolean(repository.at(folder)) || !collection.waiting.some((path) => path.startsWith(folder));
  await storage.delete([...records.unfinished].filter(isOver).map(markerOf));
  return collection;
}

/** Collects what a mirror has stopped using. It reads no suite unless a file is due. */
export async function collectMirrored(
  storage: Storage,
  records: Records,
  options: CollectOptions,
): Promise<Collection> {
  const state = await records.mirrorState();
  const retired = retiredRows(state);
  const deadline = deadlineOf(options);
  const isDueBy = (end: number) => retired.some(([, , , time = 0]) => time <= end);
  const isAnyDue = isDueBy(deadline) && isDueBy(await historyDeadline(storage, state, options));
  if (!isAnyDue) {
    const changes = options.dryRun ? [] : records.takeChanges();
    if (changes.length > 0) await storage.commit(changes);
    return { deleted: [], waiting: [...new Set(retired.map(([path]) => path))] };
  }
  const survey = await Survey.of(storage, records);
  survey.repository.reconcile(currentTime(options));
  const collector = new Collector(survey, options);
  // A published suite may have listed the same file later than the mirror did.
  const ledger = await readLedger(storage);
  const isRetired = ([path]: LedgerRow): boolean => state.files.get(path)?.suites.length === 0;
  const noted = new Set(ledger.rows.map(([path]) => path));
  await collector.consider(ownRows(survey, ledger, retired).filter(isRetired), noted);
  const collection = await collector.collect();
  if (options.dryRun) return collection;
  await addNotes(storage, collector.handedOver(state));
  if (collector.updateMirrorState(state)) await saveState(storage, state);
  await storage.commit(records.takeChanges());
  return collection;
}

/** What was retired after this is kept by every mirrored suite's history, and is not worth a survey. */
async function historyDeadline(
  storage: Storage,
  { suites }: MirrorState,
  options: CollectOptions,
): Promise<number> {
  const logs = await mapConcurrently([...suites.keys()], STORAGE_WIDTH, (folder) => {
    return unlessFaulty(mirrorLogOf({ storage, name: folder, layout: new Layout(folder, false) }));
  });
  const shortest = Math.min(...logs.map((log) => log?.head.history ?? 0));
  const isKeeping = shortest > 0 && logs.length > 0;
  return isKeeping ? currentTime(options).getTime() - shortest * 1000 : Infinity;
}

/** With no grace, another machine's clock that is a little ahead must not hold files back. */
function deadlineOf(options: CollectOptions): number {
  const { grace = DEFAULT_GRACE } = options;
  return grace === 0 ? Infinity : currentTime(options).getTime() - grace * 1000;
}

function saysTheSame(a: readonly LedgerRow[], b: readonly LedgerRow[]): boolean {
  const summary = (rows: readonly LedgerRow[]): Map<string, number> => {
    const latest = new Map<string, number>();
    for (const [path, , , time = 0] of rows) {
      latest.set(path, Math.max(time, latest.get(path) ?? 0));
    }
    return latest;
  };
  const first = summary(a);
  const second = summary(b);
  return first.size === second.size && [...first].every(([path, at]) => second.get(path) === at);
}

class Collector {
  /** By real path, so that all the names of a file share one fate. */
  readonly #candidates = new Map<string, Candidate>();
  readonly #byName = new Map<string, Candidate>();
  #leftovers: ReadonlySet<string> = new Set();
  readonly #storage: Storage;
  readonly #now: number;

  constructor(readonly survey: Survey, readonly options: CollectOptions) {
    this.#storage = survey.repository.storage;
    this.#now = currentTime(options).getTime();
  }

  /** `leftovers` are further files of ours, which are not this collector's to delete. */
  async consider(rows: readonly LedgerRow[], leftovers = this.#leftovers): Promise<void> {
    this.#leftovers = leftovers;
    for (const [path, digest, , retired] of rows) {
      const [real] = this.survey.realPaths(path);
      // A name in another case is the same file only if the disk says so.
      const exists = this.survey.names.has(path) || (real && await this.#storage.stat(path));
      if (!exists) continue;
      const candidate = this.#candidates.get(real) ?? { path, digests: new Set() };
      candidate.digests.add(digest);
      if (retired !== undefined) candidate.retired = Math.max(retired, candidate.retired ?? 0);
      this.#candidates.set(real, candidate);
      this.#byName.set(path, candidate);
    }
  }

  async collect(): Promise<Collection> {
    const { survey, options } = this;
    const isLeftover = (path: string) => this.#byName.has(path) || this.#leftovers.has(path);
    const spare = (path: string, user: Owner): void => {
      for (const candidate of this.#candidatesAt(path)) {
        if (candidate.user !== "published") candidate.user = user;
      }
    };
    for await (const { suite, files } of survey.usedFiles(isLeftover, options)) {
      for (const { path } of files) {
        spare(path, suite.owner === "snapshot" ? "published" : suite.owner);
      }
    }
    for (const suite of survey.repository.suites) {
      const { log, states } = await keptFiles(suite, this.#now);
      for (const path of log) spare(path, suite.owner);
      for (const candidate of states.flatMap((path) => this.#candidatesAt(path))) {
        candidate.isKept = true;
      }
    }
    // A mirror that is under way, or has failed, uses files before it has a Release.
    const { records } = survey.repository;
    const { files } = await records.mirrorState();
    for (const [path, { suites }] of files) if (suites.length > 0) spare(path, "mirror");

    const deadline = deadlineOf(options);
    const all = [...this.#candidates.values()];
    for (const candidate of all) {
      const since = Math.max(candidate.retired ?? this.#now, records.lostAt);
      candidate.retired = candidate.user ? undefined : since;
    }
    const due = all.filter(({ retired = Infinity, user, isKept }) =>
      !user && !isKept && retired <= deadline
    );
    const intact = await mapConcurrently(due, STORAGE_WIDTH, (it) => this.#ifIntact(it));
    const deleted = intact.filter((file) => file !== undefined);
    if (!options.dryRun) await this.#storage.delete(deleted.map(({ path }) => path));
    for (const candidate of due) candidate.isGone = true;
    const waiting = all.filter(({ isGone, user }) => !isGone && (user ?? "foreign") === "foreign");
    return { deleted, waiting: waiting.map(({ path }) => path) };
  }

  #candidatesAt(path: string): Candidate[] {
    return this.survey.realPaths(path).flatMap((real) => this.#candidates.get(real) ?? []);
  }

  /** What the ledger has to say from now on. */
  rowsAfter(ledger: Ledger, state: MirrorState): LedgerRow[] {
    const rows = ledger.rows.filter(([path, , tenure]) =>
      tenure === "borrowed" && this.survey.names.has(path) && !this.#byName.has(path)
    );
    const noted = new Set(ledger.rows.map(([path]) => path));
    for (const [path, { digests, retired, isGone }] of this.#byName) {
      const isNeeded = noted.has(path) || (retired !== undefined && !state.files.has(path));
      const isCopyInUse = retired === undefined && NAMED_BY_CONTENT.test(path);
      if (isGone || !isNeeded || isCopyInUse) continue;
      for (const digest of digests) {
        rows.push(retired === undefined ? [path, digest, "own"] : [path, digest, "own", retired]);
      }
    }
    return rows;
  }

  /** The files that leave the mirror's state for a published suite, which may end without a note. */
  handedOver({ files }: MirrorState): LedgerRow[] {
    return [...this.#byName]
      .filter(([path, { user }]) => user === "published" && files.get(path)?.suites.length === 0)
      .flatMap(([path, { digests }]) => [...digests].map((it): LedgerRow => [path, it, "own"]));
  }

  /** A file that a published suite lists becomes that suite's to retire. True if anything changed. */
  updateMirrorState({ files }: MirrorState): boolean {
    let changed = false;
    for (const [path, record] of files) {
      if (record.suites.length > 0) continue;
      const candidate = this.#byName.get(path);
      const isKept = candidate && !candidate.isGone && candidate.user !== "published";
      const retired = candidate?.retired;
      changed ||= !isKept || record.retired !== retired;
      if (isKept) files.set(path, { ...record, retired });
      else files.delete(path);
    }
    return changed;
  }

  /** Undefined if the file has other bytes than aptbox knew: then someone else has written it. */
  async #ifIntact({ path, digests }: Candidate): Promise<StoredFile | undefined> {
    const stored = await this.#storage.stat(path);
    const known = [...digests].filter(Boolean);
    if (!stored || known.length === 0) return stored;
    for (const digest of known) {
      const file = { path, size: stored.size, digests: digestsOf(digest) };
      const presence = await presenceOf(this.#storage, file);
      if (presence === "same") return stored;
    }
  }
}
