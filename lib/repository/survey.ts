// Reads everything: the one way to learn which suites use a file. Only deleting a file, or giving
// it other bytes, needs that.

import { changelogPath } from "../archive/changelog-path.ts";
import type { ListedIndex } from "../archive/listing.ts";
import { digestOf, digestsOf, filesOf, type PoolFile, unhashed } from "../archive/pool-files.ts";
import { RELEASE_FILE_NAMES } from "../archive/release-files.ts";
import { foldersAbove } from "../base/archive-path.ts";
import { batches } from "../base/batches.ts";
import { AptboxError } from "../base/errors.ts";
import type { JobOptions } from "../base/job.ts";
import type { Storage, StoredName } from "../storage/storage.ts";
import { rootAboveDists } from "./layout.ts";
import type { MirrorState } from "./mirror-state.ts";
import type { Records } from "./records.ts";
import { StoredRepository } from "./repository.ts";
import { foldCase, placeOf } from "./stored-files.ts";
import type { Suite } from "./suite.ts";

const FILES_AT_ONCE = 1000;

/** Every file and every suite of a storage. */
export class Survey {
  #byFoldedPath: Map<string, StoredName[]> | undefined;

  private constructor(
    readonly repository: StoredRepository,
    readonly names: ReadonlyMap<string, StoredName>,
    /** The links to folders above them, such as `debian/`, with the folders that they lead to. */
    readonly loops: ReadonlyMap<string, string>,
  ) {}

  static async of(storage: Storage, records: Records): Promise<Survey> {
    const names = new Map<string, StoredName>();
    const loops = new Map<string, string>();
    for await (const name of storage.walk("", () => true)) {
      const { path, target = "", skipped } = name;
      if (!skipped) names.set(path, name);
      else if (skipped === "loop") loops.set(`${path}/`, target && `${target}/`);
      else if (rootAboveDists(`${path}/.`) !== undefined) {
        const reason = "this folder leads outside the repository, or cannot be read";
        const hint = "It may be a suite that lists files here. Put a readable folder in its place.";
        throw new AptboxError("unsafe-path", reason, { file: placeOf(storage, path), hint });
      }
    }
    // With the mirror's files known, so are the indexes of a first run that was killed.
    await records.mirrorState();
    const repository = await StoredRepository.survey(storage, records, names.values());
    return new Survey(repository, names, loops);
  }

  /** The real paths of the files that a path may mean, through links and on a disk that ignores case. */
  realPaths(path: string): string[] {
    const exact = this.names.get(path);
    if (exact) return [exact.target ?? path];
    for (const [link, target] of this.loops) {
      if (path.startsWith(link)) return this.realPaths(target + path.slice(link.length));
    }
    this.#byFoldedPath ??= Map.groupBy(this.names.values(), (name) => foldCase(name.path));
    return (this.#byFoldedPath.get(foldCase(path)) ?? []).map((name) => name.target ?? name.path);
  }

  /**
   * The files that each suite uses, one index at a time. Throws if a suite cannot be read whole.
   * An index that no Release lists counts too, unless it is a leftover of aptbox's own.
   */
  async *usedFiles(
    isLeftover: (path: string) => boolean,
    job: JobOptions,
    suites: readonly Suite[] = this.repository.suites,
  ): AsyncGenerator<{ suite: Suite; files: readonly PoolFile[] }> {
    const state = await this.repository.records.mirrorState();
    const frozenIndexes = new Set<string>();
    for (const suite of suites) {
      job.signal?.throwIfAborted();
      const { folder, roots } = suite.layout;
      // Deleting a mirror's Release is the way to end it.
      if (suite.owner === "mirror" && suite.isBare) continue;
      // A mirror may hold less than its indexes list, and has a record of what.
      const hasRecord = suite.owner === "mirror" && state.suites.has(folder);
      const isFrozen = suite.owner === "snapshot";
      const all = hasRecord ? [] : suite.packageIndexes();
      const listed = isFrozen ? await unreadIndexes(suite, frozenIndexes) : all;
      const strays = suite.facts.unlisted.filter((path) => !isLeftover(folder + path));
      const own = hasRecord ? recordedFiles(state, folder) : await this.#indexFiles(suite);
      for (const files of batches(own, FILES_AT_ONCE)) yield { suite, files };
      const part = isFrozen ? await suite.part() : undefined;
      const hasChangelogs = suite.readableRelease?.stanza.has("Changelogs");
      const unlisted = [true, false].flatMap((flat) => suite.unlistedIndexes(strays, flat));
      for (const [indexes, bases] of [[listed, roots], [unlisted, foldersAbove(folder)]] as const) {
        for await (const packages of suite.stanzas(indexes, { filesOnly: true })) {
          // A text that merely has the name Packages or Sources has no stanza with either field.
          const stanzas = packages.filter((it) => it.name || it.stanza.has("Filename"))
            .filter((it) => part?.holds(it) ?? true);
          const changelogs = hasChangelogs ? stanzas.flatMap((it) => changelogPath(it) ?? []) : [];
          const files = [...stanzas.flatMap(filesOf), ...changelogs.map(unhashed)].flatMap((file) =>
            bases.map((base) => ({ ...file, path: base + file.path }))
          );
          yield { suite, files };
        }
      }
    }
  }

  /** Without a Release that lists its indexes, nothing tells which of the files in a suite's folder are in use. */
  async #indexFiles(suite: Suite): Promise<PoolFile[]> {
    const { folder } = suite.layout;
    const isListed = suite.packageIndexes().some(({ forms }) =>
      suite.readableRelease?.files.has(forms[0].path)
    );
    const paths = isListed && suite.owner !== "snapshot"
      ? RELEASE_FILE_NAMES.map((name) => folder + name)
      : [...this.names.keys()].filter((path) => path.startsWith(folder));
    return [...paths.map(unhashed), ...await suite.indexFiles()];
  }
}

/** Snapshots share most of their indexes, and one reading of each is enough. */
async function unreadIndexes(snapshot: Suite, read: Set<string>): Promise<ListedIndex[]> {
  const { layout: { roots }, readableRelease } = snapshot;
  const indexes = await snapshot.heldIndexes();
  const isPartial = (await snapshot.holding())?.pool !== undefined;
  if (isPartial) return indexes;
  return indexes.filter(({ lists, component, forms, plain = forms[0] }) => {
    const digest = digestOf(plain.digests);
    const key = [roots, readableRelease?.stanza.has("Changelogs"), lists, component, digest].join(
      " ",
    );
    const isUnread = !digest || !read.has(key);
    read.add(key);
    return isUnread;
  });
}

function* recordedFiles({ files }: MirrorState, folder: string): Generator<PoolFile> {
  for (const [path, { size, digest, suites }] of files) {
    if (suites.includes(folder)) yield { path, size, digests: digestsOf(digest) };
  }
}
