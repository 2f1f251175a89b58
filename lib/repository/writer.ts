// The one way in which a suite changes, for every job:
//
// 1. `begin`, then `admit`: refuse what may not be written. Clients see nothing of this.
// 2. `store`: the packages' files, under names that nothing lists yet.
// 3. `commit`: by-hash copies, then indexes, then Release.gpg, Release and InRelease.
//
// A kill at any point leaves a client the old state or the new one.

import { type PoolFile, unhashed } from "../archive/pool-files.ts";
import type { ReleaseFiles } from "../archive/release-files.ts";
import { mapConcurrently, sleep } from "../base/concurrency.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../base/job.ts";
import { counted } from "../base/text.ts";
import { formatReleaseDate } from "../index/release-date.ts";
import { parseSloppyRelease, type Release, type ReleaseEntry } from "../index/release.ts";
import type { Content, Replacement, Storage } from "../storage/storage.ts";
import {
  refuseCaseClash,
  refuseFilesInUse,
  refuseForeignPaths,
  refuseOtherName,
  refuseReservedPaths,
} from "./guards.ts";
import type { Layout } from "./layout.ts";
import { abandonedIndexes, copiesIn, frozenFiles, usedFiles } from "./leaving.ts";
import { addNotes, type LedgerRow, ledgerRow } from "./ledger.ts";
import { markerOf, type Owner } from "./records.ts";
import { releaseSteps } from "./release-steps.ts";
import { frozenRefusal, type StoredRepository } from "./repository.ts";
import { placeOf, type Presence, presenceOf, STORAGE_WIDTH } from "./stored-files.ts";
import type { Suite } from "./suite.ts";

export interface WriterOptions extends JobOptions {
  /** Refuse what a real run would refuse, as far as that takes no writing. */
  readonly dryRun?: boolean;
  /** Only what makes, restores or ends a snapshot may touch one. */
  readonly isForSnapshots?: boolean;
}

/** A file and its bytes, by its path from the storage's root. */
export interface NewFile extends ReleaseEntry {
  readonly content: Content;
}

/** What a change is about to list and to write, by paths from the storage's root. */
export interface Admission {
  /** The files of packages. */
  readonly files?: readonly ReleaseEntry[];
  /** Those of `files` that are not in place. */
  readonly lacking?: ReadonlyMap<ReleaseEntry, Presence>;
  /** Those of `lacking` that the caller has. Default: all, as for a download. */
  readonly coming?: ReadonlyMap<string, unknown>;
  /** The other files that will be written or deleted. */
  readonly indexes?: readonly string[];
  /** Those of `indexes` whose present bytes are not the suites' own. */
  readonly overwritten?: readonly string[];
}

/** The next state of one suite. */
export interface SuiteCommit {
  readonly layout: Layout;
  readonly owner: Exclude<Owner, "foreign">;
  /** By-hash copies and patches, which no client asks for before the switch. */
  readonly copies: readonly NewFile[];
  /** Files that keep their names, in order. */
  readonly indexes: readonly Replacement[];
  /** Every one of its Release files from now on. Undefined leaves them as they are. */
  readonly release: ReleaseFiles | undefined;
  /** For the collector: the files that become ours, and those that the suite stops listing. */
  readonly notes?: readonly LedgerRow[];
  /** Indexes that the new Release does not name, which go after the switch. */
  readonly obsolete?: readonly string[];
  /** Whether it is known that none of its stanzas stops apt. */
  readonly isChecked?: boolean;
}

/** Changes some suites of a repository. The caller holds the storage's lock. */
export class Writer {
  readonly #storage: Storage;
  /** The admitted files that are not in place yet. */
  readonly #awaited = new Map<string, { file: ReleaseEntry; presence: Presence }>();
  /** Files that take the place of other bytes, which they may do only at the switch. */
  readonly #mended: Replacement[] = [];
  /** The folders in which a killed change was beginning or ending a suite. */
  readonly #begunEarlier: ReadonlySet<string>;

  private constructor(
    readonly repository: StoredRepository,
    readonly layouts: readonly Layout[],
    readonly options: WriterOptions,
  ) {
    this.#storage = repository.storage;
    this.#begunEarlier = new Set(repository.records.unfinished);
  }

  static async begin(
    repository: StoredRepository,
    layouts: readonly Layout[],
    options: WriterOptions,
  ): Promise<Writer> {
    for (const layout of layouts) await refuseOtherName(repository, layout);
    const snapshot = layouts.map(({ folder }) => repository.at(folder))
      .find((suite) => suite?.owner === "snapshot");
    if (snapshot && !options.isForSnapshots) throw frozenRefusal(snapshot);
    const now = currentTime(options);
    repository.reconcile(now);
    // Nothing tells which by-hash copies a lost Release listed, so every grace period starts anew.
    const stored = layouts.map(({ folder }) => repository.at(folder));
    const hasLost = stored.some((suite) => suite?.isBare && suite.owner === "published");
    if (hasLost) repository.records.lostAt = now.getTime();
    return new Writer(repository, layouts, options);
  }

  /** The Date for a suite's next Release. APT ignores one that is older than the one it has. */
  dateFor({ folder }: Layout, wanted: Date): Date {
    const stored = this.repository.at(folder)?.readableRelease?.date?.getTime();
    // No client took an ended suite's Date if that is still to come, so it binds nobody.
    const former = this.repository.records.lastDate(folder);
    const isBinding = former <= currentTime(this.options).getTime();
    return new Date(Math.max(wanted.getTime(), stored ?? (isBinding ? former : 0)));
  }

  /** The same, but after the stored one's: a client that has both must know which is in force. */
  async laterDateFor(layout: Layout, wanted: Date): Promise<Date> {
    const stored = this.repository.at(layout.folder)?.readableRelease?.date?.getTime() ?? 0;
    const date = this.dateFor(layout, new Date(Math.max(wanted.getTime(), stored + 1000)));
    const ahead = date.getTime() - currentTime(this.options).getTime();
    // Otherwise a run of these would get ahead of the clients' clocks.
    if (!this.options.now && ahead > 0 && ahead <= 1000) await sleep(ahead, this.options.signal);
    return date;
  }

  /** Refuses what may not be listed or written. Each lacking file must then be stored. */
  async admit(admission: Admission): Promise<void> {
    for (const [file, presence] of admission.lacking ?? []) this.expect(file, presence);
    if (admission.coming) this.#requireStored(admission.coming);
    await this.vet(admission);
  }

  /** The refusals of `admit` alone, for more files than can be held. Each is then given to `expect`. */
  async vet(admission: Admission): Promise<void> {
    const { files = [], lacking = new Map(), indexes = [], overwritten = [] } = admission;
    const { repository, layouts, options } = this;
    const replaced = [...overwritten];
    for (const [file, presence] of lacking) if (presence === "other") replaced.push(file.path);
    refuseReservedPaths(this.#storage, files, indexes);
    const written = [...lacking.keys()].map(({ path }) => path);
    await refuseForeignPaths(repository, layouts, [...written, ...indexes]);
    await this.vetNames(() => [...files, ...indexes.map(unhashed)]);
    await refuseFilesInUse(repository, layouts, replaced, options);
  }

  /** Refuses names that the disk would confuse. `files` is called more than once. */
  async vetNames(files: () => Iterable<PoolFile>): Promise<void> {
    if (!this.options.dryRun) await refuseCaseClash(this.#storage, files);
  }

  /** Notes a vetted file that must be stored before the commit. */
  expect(file: ReleaseEntry, presence: Presence): void {
    this.#awaited.set(file.path, { file, presence });
  }

  /** Says that files are about to be written, so that a kill leaves none that nobody may delete. */
  async announce(notes: readonly LedgerRow[] = []): Promise<void> {
    const { records } = this.repository;
    for (const { folder } of this.layouts) {
      if (this.repository.at(folder) || records.unfinished.has(folder)) continue;
      await this.#storage.add(markerOf(folder), []);
      records.unfinished.add(folder);
    }
    await addNotes(this.#storage, await this.#withoutMirrored(notes));
  }

  /** A mirror's file is not another tool's. If the mirror borrowed it, a note says so already. */
  async #withoutMirrored(notes: readonly LedgerRow[]): Promise<readonly LedgerRow[]> {
    if (!notes.some(([, , tenure]) => tenure === "borrowed")) return notes;
    const { files } = await this.repository.records.mirrorState();
    return notes.filter(([path, , tenure]) => tenure !== "borrowed" || !files.get(path)?.checked);
  }

  /** Stores an admitted file. False if it has to wait for the switch. */
  async store(path: string, content: Content): Promise<boolean> {
    const { file, presence } = this.#awaited.get(path)!;
    const isAdded = presence === "absent" && await this.#storage.add(path, content);
    if (presence === "other") this.#mended.push({ path, content });
    const isTaken = presence === "absent" && !isAdded &&
      await presenceOf(this.#storage, file) !== "same";
    if (isTaken) {
      const place = { file: this.#storage.location };
      throw new AptboxError("conflict", `something else wrote ${path} meanwhile`, place);
    }
    this.#awaited.delete(path);
    return presence === "absent";
  }

  /** Stores a file that no index lists, such as a changelog. It replaces another at the switch. */
  async storeUnlisted({ path, content }: NewFile): Promise<void> {
    const isAdded = await this.#storage.add(path, content);
    if (!isAdded) this.#mended.push({ path, content });
  }

  /** Stores some of a commit's copies ahead of it, so that the suite can be read. */
  async storeCopies(copies: readonly NewFile[]): Promise<void> {
    await this.#addCopies(copies);
  }

  /** Throws if an admitted file is still lacking, unless it is among those `coming`. */
  #requireStored(coming: ReadonlyMap<string, unknown> = new Map()): void {
    const lacking = [...this.#awaited.values()].filter(({ file }) => !coming.has(file.path));
    const faults = lacking.map(({ file, presence }) => {
      const [code, reason] = presence === "absent"
        ? ["not-found", "a package lists this file, but it is missing"] as const
        : ["mismatch", "this is not the file that its package lists"] as const;
      const hint = "Publish the package again to put the file back, or remove the package.";
      return new AptboxError(code, reason, { file: placeOf(this.#storage, file.path), hint });
    });
    throwFaults(faults, `${counted(faults.length, "file")} cannot be listed; nothing was changed`);
  }

  /** Switches each suite in turn. `alongside` are files at the root, which go with the first. */
  async commit(
    commits: readonly SuiteCommit[],
    alongside: readonly Replacement[] = [],
  ): Promise<void> {
    this.#requireStored();
    const { records } = this.repository;
    const superseded = await Promise.all(commits.map((commit) => this.#superseded(commit)));
    for (const commit of commits) this.#record(commit);
    const hasFiles = commits.some(({ indexes, release }) => indexes.length > 0 || release);
    await this.announce([...commits.flatMap(({ notes = [] }) => notes), ...superseded.flat()]);
    // A marker that a failed removal left would hide the loss of that suite's Release.
    const stale = [...records.unfinished].filter((folder) => this.repository.at(folder));
    if (stale.length > 0) await this.#storage.delete(stale.map(markerOf));
    for (const folder of stale) records.unfinished.delete(folder);
    // The record goes first: whichever Release a kill leaves, it then names the owner.
    let first = [...hasFiles ? records.takeChanges() : [], ...this.#mended.splice(0), ...alongside];
    for (const { layout, copies, indexes, release, obsolete = [] } of commits) {
      const misfits = await this.#addCopies(copies);
      const [last, afterwards] = release
        ? await releaseSteps(this.repository, layout, release)
        : [[], []];
      for (const steps of [[...first, ...misfits, ...indexes, ...last], afterwards]) {
        if (steps.length > 0) await this.#storage.commit(steps);
      }
      first = [];
      await this.#tidy(layout, obsolete);
    }
  }

  /** For files at the root that may name a suite only once it is there. */
  async replaceRootFiles(files: readonly Replacement[]): Promise<void> {
    if (files.length > 0) await this.#storage.commit(files);
  }

  /** Ends a suite. Its by-hash copies and packages stay, for clients in mid-update, until `prune`. */
  async drop(
    suite: Suite,
    files: readonly PoolFile[],
    alongside: readonly Replacement[],
  ): Promise<void> {
    const { records } = this.repository;
    const { folder } = suite.layout;
    const now = currentTime(this.options);
    const isOurs = suite.owner === "published" || suite.owner === "snapshot";
    const copies = isOurs
      ? await copiesIn(this.#storage, suite.layout, this.#suitesBelow(folder))
      : [];
    const abandoned = await abandonedIndexes(this.repository.at(folder)!);
    const own = suite.owner === "snapshot" ? await frozenFiles(suite) : [];
    const retired = [...files, ...await suite.indexFiles(), ...copies, ...own];
    await addNotes(this.#storage, retired.map((file) => ledgerRow(file, "retired", now)));
    await this.#storage.add(markerOf(folder), []);
    records.unfinished.add(folder);
    records.end(folder, suite.readableRelease?.date?.getTime());
    // InRelease goes last, as clients read it first; then the record, which names its owner till then.
    const releases = ["Release", "Release.gpg", "InRelease"].map((name) => folder + name);
    const deletions = releases.map((path) => ({ path, content: undefined }));
    await this.#storage.commit([...alongside, ...deletions, ...records.takeChanges()]);
    const isIndex = (path: string): boolean =>
      isOurs || suite.layout.supersedes(path.slice(folder.length));
    const named = own.map(({ path }) => path).filter((path) => !path.includes("/by-hash/"));
    await this.#tidy(suite.layout, [...suite.ownPaths().filter(isIndex), ...abandoned, ...named]);
  }

  #suitesBelow(folder: string): Suite[] {
    return this.repository.suites
      .filter(({ layout }) => layout.folder !== folder && layout.folder.startsWith(folder));
  }

  /** The files of a published suite that a mirror replaces, whose grace period starts. */
  async #superseded({ layout, owner }: SuiteCommit): Promise<LedgerRow[]> {
    const stored = this.repository.at(layout.folder);
    const wasOurs = stored
      ? stored.owner === "published" && stored.isRecorded
      : this.#begunEarlier.has(layout.folder);
    if (owner !== "mirror" || !wasOurs) return [];
    const now = currentTime(this.options);
    // In a mirror's folder, a by-hash copy is no longer ours by its name alone.
    const copies = await copiesIn(this.#storage, layout, this.#suitesBelow(layout.folder));
    const files = [...stored ? await usedFiles(stored) : [], ...copies];
    return files.map((file) => ledgerRow(file, "retired", now));
  }

  #record({ layout, owner, release: files, isChecked }: SuiteCommit): void {
    const text = files?.InRelease ?? files?.Release;
    if (!text) return;
    const { records } = this.repository;
    const stored = this.repository.at(layout.folder);
    const before = stored?.readableRelease;
    const release = parseSloppyRelease(text.bytes);
    if (before && stored.owner === owner) records.confirm(layout.folder, owner, before);
    records.add(layout.folder, owner, release);
    if (isChecked) records.markChecked(layout.folder, release);
    if (before) this.#warnIfOlder(layout, before, release);
  }

  /** Our own Releases have their Date from `dateFor`. Only upstream's, taken on request, is older. */
  #warnIfOlder({ suite }: Layout, before: Release, after: Release): void {
    if (!before.date || !after.date || after.date >= before.date) return;
    const date = formatReleaseDate(before.date);
    warn(
      this.options,
      `suite ${suite}: clients that have its Release of ${date} keep that until upstream has a newer one`,
    );
  }

  /** Returns those whose name holds other bytes, which join the commit. */
  async #addCopies(copies: readonly NewFile[]): Promise<NewFile[]> {
    const distinct = [...new Map(copies.map((file) => [file.path, file])).values()];
    const misfits = await mapConcurrently(distinct, STORAGE_WIDTH, async (file) => {
      const isAdded = await this.#storage.add(file.path, file.content);
      const presence = isAdded ? "same" : await presenceOf(this.#storage, file);
      return presence === "same" ? [] : [file];
    });
    return misfits.flat();
  }

  /** The change has been made, so a fault here must not report it as failed or have it made again. */
  async #tidy({ folder }: Layout, obsolete: readonly string[]): Promise<void> {
    // Another tool's Release may list the indexes of a suite in a folder below its own.
    const nested = this.#suitesBelow(folder);
    const shared = new Set(obsolete.length > 0 ? nested.flatMap((it) => it.ownPaths()) : []);
    try {
      await this.#storage.delete(obsolete.filter((path) => !shared.has(path)));
      const wasUnfinished = this.repository.records.unfinished.delete(folder);
      if (wasUnfinished) await this.#storage.delete([markerOf(folder)]);
    } catch (error) {
      if (!(error instanceof AptboxError)) throw error;
      warn(this.options, `${error.message}; the change is made, and prune will delete the rest`);
    }
  }
}
