import { chmodSync, renameSync, utimesSync } from "node:fs";
import { attempt } from "../../fs/attempt.ts";
import { isFile, namesIn } from "../../fs/paths.ts";
import { removeFile, removeQuietly, writeFileAtomically } from "../../fs/atomic-file.ts";
import { syncFile, syncFolder } from "../../fs/sync.ts";
import {
  formatJournal,
  type Journal,
  JOURNAL_ENDING,
  readJournal,
  stagedName,
  stamp,
  type Step,
} from "../journal.ts";

/** The changes to one repository's lists. They are made in the order given, all or none. */
export class Transaction {
  readonly #folder: string;
  readonly #file: string;
  readonly #steps = new Map<string, Step["action"]>();
  readonly #staged = new Set<string>();

  /** `prefix` is how the repository's names start. */
  constructor(folder: string, prefix: string) {
    this.#folder = folder;
    this.#file = folder + prefix + JOURNAL_ENDING;
  }

  /** Where to write the file that `put` is to give this name. */
  stage(name: string): string {
    const path = this.#folder + stagedName(name);
    this.#staged.add(path);
    return path;
  }

  async put(name: string, modified: Date | undefined): Promise<void> {
    const path = this.stage(name);
    attempt(path, () => {
      chmodSync(path, 0o644);
      // APT sends this date back to the server.
      if (modified) utimesSync(path, modified, modified);
    });
    await syncFile(path);
    this.#steps.set(name, "put");
  }

  remove(name: string): void {
    if (!this.#steps.has(name) && isFile(this.#folder + name)) this.#steps.set(name, "remove");
  }

  /** Whether anything changed. */
  async commit(): Promise<boolean> {
    if (this.#steps.size === 0) return false;
    const journal = [...this.#steps]
      .map(([name, action]) => ({ action, name, was: stamp(this.#folder + name) }));
    await writeFileAtomically(this.#file, formatJournal(journal));
    await finish(this.#folder, this.#file, journal);
    return true;
  }

  /** Removes what was staged in vain, unless a journal still needs it. */
  close(): void {
    if (!isFile(this.#file)) this.#staged.forEach(removeQuietly);
  }
}

/** Finishes the commits that were cut off, and drops the rest. Says whether there was any. */
export async function recover(folder: string): Promise<boolean> {
  const journals = namesIn(folder).filter((name) => name.endsWith(JOURNAL_ENDING));
  for (const name of journals) {
    const pending = readJournal(folder, name.slice(0, -JOURNAL_ENDING.length));
    await finish(folder, folder + name, pending ?? []);
  }
  for (const name of namesIn(folder)) if (/~new(\.\w+)?$/.test(name)) removeQuietly(folder + name);
  return journals.length > 0;
}

async function finish(folder: string, file: string, journal: Journal): Promise<void> {
  for (const { action, name } of journal) {
    const path = folder + name;
    if (action === "put") attempt(path, () => renameSync(folder + stagedName(name), path));
    else removeFile(path);
  }
  await syncFolder(folder);
  removeFile(file);
}
