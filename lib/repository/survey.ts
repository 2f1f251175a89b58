// Reads everything: the one way to learn which suites use a file. Only deleting a file, or giving
// it other bytes, needs that.

import { digestsOf, filesOf, type PoolFile } from "../archive/pool-files.ts";
import { RELEASE_FILE_NAMES } from "../archive/release-files.ts";
import { AptboxError } from "../base/errors.ts";
import type { JobOptions } from "../base/job.ts";
import type { Storage, StoredName } from "../storage/storage.ts";
import { rootAboveDists } from "./layout.ts";
import type { Records } from "./records.ts";
import { StoredRepository } from "./repository.ts";
import { foldCase, placeOf } from "./stored-files.ts";
import type { Suite } from "./suite.ts";

/** Every file and every suite of a storage. */
export class Survey {
  #byFoldedPath: Map<string, StoredName[]> | undefined;

  private constructor(
    readonly repository: StoredRepository,
    readonly names: ReadonlyMap<string, StoredName>,
  ) {}

  static async of(storage: Storage, records: Records): Promise<Survey> {
    const names = new Map<string, StoredName>();
    for await (const name of storage.walk("", () => true)) {
      if (!name.leadsOutside) names.set(name.path, name);
      else if (rootAboveDists(`${name.path}/.`) !== undefined) {
        throw new AptboxError("unsafe-path", "this link leads outside the repository", {
          file: placeOf(storage, name.path),
          hint: "It may be a suite that lists files here. Put what it points to in its place.",
        });
      }
    }
    return new Survey(await StoredRepository.survey(storage, records, names.values()), names);
  }

  /** The real paths of the files that a path may mean, through links and on a disk that ignores case. */
  realPaths(path: string): string[] {
    const exact = this.names.get(path);
    if (exact) return [exact.target ?? path];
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
    for (const suite of suites) {
      job.signal?.throwIfAborted();
      const { folder, roots } = suite.layout;
      // Deleting a mirror's Release is the way to end it.
      if (suite.owner === "mirror" && suite.isBare) continue;
      // A mirror may hold less than its indexes list, and has a record of what.
      const hasRecord = suite.owner === "mirror" && state.suites.has(folder);
      const listed = hasRecord ? [] : suite.packageIndexes();
      const strays = suite.facts.unlisted.filter((path) => !isLeftover(folder + path));
      const own = hasRecord ? await this.#recordedFiles(folder) : await this.#indexFiles(suite);
      yield { suite, files: own };
      for (const indexes of [listed, suite.unlistedIndexes(strays)]) {
        for await (const packages of suite.stanzas(indexes, [])) {
          const files = packages.flatMap(filesOf).flatMap((file) =>
            roots.map((root) => ({ ...file, path: root + file.path }))
          );
          yield { suite, files };
        }
      }
    }
  }

  async #recordedFiles(folder: string): Promise<PoolFile[]> {
    const { files } = await this.repository.records.mirrorState();
    const used: PoolFile[] = [];
    for (const [path, { size, digest, suites }] of files) {
      if (suites.includes(folder)) used.push({ path, size, digests: digestsOf(digest) });
    }
    return used;
  }

  /** Without a Release that lists its indexes, nothing tells which of the files in a suite's folder are in use. */
  async #indexFiles(suite: Suite): Promise<PoolFile[]> {
    const { folder } = suite.layout;
    const isListed = suite.packageIndexes().some(({ forms }) =>
      suite.readableRelease?.files.has(forms[0].path)
    );
    const paths = isListed
      ? RELEASE_FILE_NAMES.map((name) => folder + name)
      : [...this.names.keys()].filter((path) => path.startsWith(folder));
    const unhashed = paths.map((path) => ({ path, size: undefined, digests: {} }));
    return [...unhashed, ...await suite.indexFiles()];
  }
}
