// A repository's lists change by several renames. The journal is written before the first and
// removed after the last, so that whoever finds it can finish them.

import { lstatSync, readFileSync } from "node:fs";
import { AptboxError } from "../base/errors.ts";
import { encodeText } from "../base/text.ts";
import { compressionOfName, EXTENSIONS } from "../compress/formats.ts";
import { attempt } from "../fs/attempt.ts";
import { isFile } from "../fs/paths.ts";

export interface Step {
  readonly action: "put" | "remove";
  /** In the lists folder. */
  readonly name: string;
  /** The `stamp` of what had that name when the commit began. */
  readonly was: string;
}

export type Journal = readonly Step[];

export const JOURNAL_ENDING = "~commit";
const HEADER = "aptbox commit 1";
const STEP = /^(put|remove) (\S+) ([^\s/\\~]+)$/;

/** Where a file waits for the commit. It keeps its extension, by which others tell its format. */
export function stagedName(name: string): string {
  const compression = compressionOfName(name);
  const extension = compression ? EXTENSIONS[compression] : "";
  return `${name.slice(0, name.length - extension.length)}~new${extension}`;
}

/** Changes whenever the file is replaced or removed. */
export function stamp(path: string): string {
  const found = attempt(path, () => lstatSync(path, { throwIfNoEntry: false }));
  return found ? `${found.size}@${Math.floor(found.mtimeMs)}` : "absent";
}

export function formatJournal(journal: Journal): Uint8Array {
  const lines = journal.map(({ action, was, name }) => `${action} ${was} ${name}`);
  return encodeText([HEADER, ...lines, ""].join("\n"));
}

/**
 * The steps of a commit that have yet to be taken. Undefined if none was cut off, or if another
 * program has changed those files since, which makes the steps void.
 */
export function readJournal(folder: string, prefix: string): Journal | undefined {
  const file = folder + prefix + JOURNAL_ENDING;
  if (!isFile(file)) return undefined;
  const [header, ...lines] = attempt(file, () => readFileSync(file, "utf8")).trimEnd().split("\n");
  const rows = lines.map((line) => STEP.exec(line));
  if (header !== HEADER || rows.includes(null)) {
    const hint = "Use the version of aptbox that wrote it, or delete the file and update again.";
    throw new AptboxError("unsupported", "this journal is of an unknown format", { file, hint });
  }
  const pending = rows
    .map((row): Step => ({ action: row![1] as Step["action"], was: row![2], name: row![3] }))
    .filter(({ action, name }) => isFile(folder + (action === "put" ? stagedName(name) : name)));
  return pending.every(({ name, was }) => stamp(folder + name) === was) ? pending : undefined;
}
