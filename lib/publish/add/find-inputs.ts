import { statSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { AptboxError, blame } from "../../base/errors.ts";
import type { JobOptions } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { type ListedFile, parseUpload } from "../../deb/upload.ts";
import { isInside } from "../../fs/paths.ts";
import { readLocalFile } from "../../fs/read-file.ts";
import { findFiles } from "../../scan/find-files.ts";

const PACKAGE_EXTENSIONS = [".deb", ".udeb", ".ddeb", ".dsc"];
const EXTENSIONS = [...PACKAGE_EXTENSIONS, ".changes"];

export interface FoundInputs {
  /** Packages and .dsc files, each once. */
  readonly files: string[];
  /** What .changes files say about some of them. */
  readonly claims: {
    readonly changes: string;
    readonly file: string;
    readonly listed: ListedFile;
  }[];
  readonly faults: AptboxError[];
}

/** Expands folders and .changes files. A search does not descend into the repository itself. */
export async function findInputs(
  paths: readonly string[],
  repository: string,
  job: JobOptions,
): Promise<FoundInputs> {
  const files = new Map<string, string>();
  const claims: FoundInputs["claims"] = [];
  const faults: AptboxError[] = [];
  const take = (file: string): string => {
    if (!files.has(resolve(file))) files.set(resolve(file), file);
    return files.get(resolve(file))!;
  };
  async function takeChanges(changes: string): Promise<void> {
    const upload = parseUpload(await readLocalFile(changes, LIMITS.controlFile), {
      file: changes,
      changes: true,
      strict: true,
    });
    for (
      const listed of upload.files.filter(({ name }) => PACKAGE_EXTENSIONS.includes(extname(name)))
    ) {
      claims.push({ changes, listed, file: take(join(dirname(changes), listed.name)) });
    }
  }
  for (const path of paths) {
    try {
      for (const file of expand(path, repository, job)) {
        if (extname(file) !== ".changes") take(file);
        else await takeChanges(file).catch((error) => faults.push(blame(error, file)));
      }
    } catch (error) {
      faults.push(blame(error, path));
    }
  }
  return { files: [...files.values()], claims, faults };
}

function expand(path: string, repository: string, job: JobOptions): string[] {
  const hint = `Give ${EXTENSIONS.join(", ")} files, or folders that hold them.`;
  if (!statSync(path).isDirectory()) {
    if (EXTENSIONS.includes(extname(path))) return [path];
    throw new AptboxError("usage", "this is not named like a package", { hint });
  }
  const found = findFiles(path, { ...job, extensions: EXTENSIONS });
  const holdsRepository = isInside(repository, path) && !isInside(path, repository);
  const files = holdsRepository ? found.filter((file) => !isInside(file, repository)) : found;
  if (files.length === 0) {
    throw new AptboxError("not-found", "the folder holds no package", { hint });
  }
  return files;
}
