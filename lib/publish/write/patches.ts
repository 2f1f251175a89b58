import { readStored } from "../../repository/stored-files.ts";
import { DIFF_INDEX, type Suite } from "../../repository/suite.ts";
import { concatBytes, readAll } from "../../base/bytes.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { indexFile, RELEASE_HASHES } from "../../index/index-files.ts";
import { LIMITS } from "../../base/limits.ts";
import type { SuiteFiles } from "./suite-files.ts";

/** Keeps the merged PDiffs of a suite's indexes. */
export class PatchWriter {
  readonly #files: SuiteFiles;
  /** Undefined if no patch is wanted, or there is no earlier state to patch from. */
  readonly #before: Suite | undefined;
  readonly #count: number;
  readonly #date: Date;
  readonly #job: JobOptions;

  constructor(
    files: SuiteFiles,
    before: Suite | undefined,
    count: number,
    date: Date,
    job: JobOptions,
  ) {
    this.#files = files;
    this.#before = count > 0 ? before : undefined;
    this.#count = count;
    this.#date = date;
    this.#job = job;
  }

  /** Carries over the patches of an index that has not changed. */
  async keep(path: string): Promise<void> {
    if (this.#before) await this.#files.keep(path + DIFF_INDEX);
  }

  async advance(path: string, text: readonly Uint8Array[]): Promise<void> {
    const before = this.#before;
    const old = await before?.readIndex(path);
    if (!before || !old) return;
    const folder = `${path}.diff/`;
    const previous = await before.read(path + DIFF_INDEX);
    const { advanceHistory } = await import("../../index/pdiff/history.ts");
    const { index, patches, faults } = await advanceHistory({
      oldIndex: await readAll(old),
      newIndex: concatBytes(text),
      previous: previous && concatBytes(previous),
      readPatch: (name) =>
        readStored(before.storage, before.layout.folder + folder + name, LIMITS.patch),
      keep: this.#count,
      now: this.#date,
    });
    for (const fault of faults) {
      warn(
        this.#job,
        `${before.place(folder)}: ${fault.message}; some clients will fetch the whole index`,
      );
    }
    for (const { fileName, bytes } of patches) {
      this.#files.addUnlisted(indexFile(folder + fileName, [bytes], RELEASE_HASHES));
    }
    if (index) await this.#files.put(indexFile(path + DIFF_INDEX, [index], RELEASE_HASHES));
  }
}
