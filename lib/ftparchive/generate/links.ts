import { linkSync, lstatSync, renameSync, statSync } from "node:fs";
import { dirname, isAbsolute } from "node:path";
import { blame } from "../../base/errors.ts";
import { status } from "../../base/job.ts";
import { isFile, isInside } from "../../fs/paths.ts";
import { clearAbandonedFiles, removeQuietly, temporaryBeside } from "../../fs/atomic-file.ts";
import { realPath } from "../../fs/real-path.ts";
import { type ArchiveOptions, settingsOf } from "../settings.ts";
import type { IndexPlan } from "./plan.ts";

/** Replaces symbolic links that lead out of a section by hard links, within one run's limit. */
export class Delinker {
  #bytes = 0;
  readonly #options: ArchiveOptions;

  constructor(options: ArchiveOptions) {
    this.#options = options;
  }

  delink(files: readonly string[], { internal, delinkLimit }: IndexPlan): void {
    const options = this.#options;
    const limit = delinkLimit * 1024;
    for (const file of files) {
      if (this.#bytes >= limit) return;
      if (!isLinkToFile(file) || isInside(file, internal)) continue;
      const { size } = statSync(file);
      status(options, ` DeLink ${file} [${size} B]`);
      if (settingsOf(options).boolean("DeLinkAct", true)) replaceByHardLink(file);
      this.#bytes += size;
      if (this.#bytes >= limit) status(options, ` DeLink limit of ${limit} B hit.`);
    }
  }
}

/** As in apt-ftparchive, an internal link is listed by its target only if ArchiveDir is absolute. */
export function followInternalLinks(files: string[], { kind, internal }: IndexPlan): string[] {
  if (kind !== "Packages" || !isAbsolute(internal)) return files;
  return files.map((file) => {
    const target = isLinkToFile(file) ? realPath(file) : file;
    return target.startsWith(internal) ? target : file;
  });
}

function isLinkToFile(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() === true && isFile(path);
}

/** The name leads to the package at every moment. */
function replaceByHardLink(file: string): void {
  const temporary = temporaryBeside(file);
  clearAbandonedFiles(dirname(file));
  try {
    linkSync(realPath(file), temporary);
    renameSync(temporary, file);
  } catch (error) {
    removeQuietly(temporary);
    throw blame(error, file);
  }
}
