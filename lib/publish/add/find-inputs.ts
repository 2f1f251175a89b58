import { existsSync, statSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { AptboxError, blame } from "../../base/errors.ts";
import { type JobOptions, notice } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { words } from "../../base/text.ts";
import { type ListedFile, parseUpload } from "../../deb/upload.ts";
import { isInside } from "../../fs/paths.ts";
import { readLocalFile } from "../../fs/read-file.ts";
import { findFiles } from "../../scan/find-files.ts";

const PACKAGE_EXTENSIONS = [".deb", ".udeb", ".ddeb", ".dsc"];
const EXTENSIONS = [...PACKAGE_EXTENSIONS, ".changes"];
const HINT = `Give ${EXTENSIONS.join(", ")} files, or folders that hold them.`;

/** What a build leaves beside its packages. A .dsc brings the tarballs that it lists. */
const BY_PRODUCT = /\.(?:buildinfo|build|log|upload|diff\.gz|tar(?:\.\w+)?(?:\.asc|\.sig)?)$/;

/** A .changes file, and the names of the suites that it was built for. */
export interface Changes {
  readonly file: string;
  readonly distributions: readonly string[];
}

export interface FoundInputs {
  /** Packages and .dsc files, each once. */
  readonly files: string[];
  /** What .changes files say about some of them. */
  readonly claims: {
    readonly changes: Changes;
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
  const faults: AptboxError[] = [];
  const expanded = new Map<string, string[]>();
  for (const path of paths) {
    try {
      expanded.set(path, expand(path, repository, job));
    } catch (error) {
      faults.push(blame(error, path));
    }
  }
  const found = [...expanded.values()].flat();
  const uploads = found.filter((file) => /\.(?:changes|dsc)$/.test(file));
  const builds = new Set(uploads.map((file) => dirname(resolve(file))));
  for (const [path, files] of expanded) {
    const isByProduct = found.length > 0 && BY_PRODUCT.test(path);
    if (files.length > 0 || isByProduct) continue;
    if (!builds.has(dirname(resolve(path)))) faults.push(noPackage(path));
    else if (!isSourceTree(path)) notice(job, `${path} is no package, and is passed over`);
  }

  const files = new Map<string, string>();
  const claims: FoundInputs["claims"] = [];
  const take = (file: string): string => {
    if (!files.has(resolve(file))) files.set(resolve(file), file);
    return files.get(resolve(file))!;
  };
  async function takeChanges(file: string): Promise<void> {
    const bytes = await readLocalFile(file, LIMITS.controlFile);
    const upload = parseUpload(bytes, { file, changes: true, strict: true });
    const changes = { file, distributions: words(upload.control.get("Distribution")) };
    for (const listed of upload.files) {
      if (!PACKAGE_EXTENSIONS.includes(extname(listed.name))) continue;
      claims.push({ changes, listed, file: take(join(dirname(file), listed.name)) });
    }
  }
  for (const [path, all] of expanded) {
    for (const file of builds.size > 0 ? outsideSourceTrees(path, all, builds, job) : all) {
      if (extname(file) !== ".changes") take(file);
      else await takeChanges(file).catch((error) => faults.push(blame(error, file)));
    }
  }
  return { files: [...files.values()], claims, faults };
}

function expand(path: string, repository: string, job: JobOptions): string[] {
  if (!statSync(path).isDirectory()) return EXTENSIONS.includes(extname(path)) ? [path] : [];
  const found = findFiles(path, { ...job, extensions: EXTENSIONS });
  const holdsRepository = isInside(repository, path) && !isInside(path, repository);
  return holdsRepository ? found.filter((file) => !isInside(file, repository)) : found;
}

function noPackage(file: string): AptboxError {
  return statSync(file).isDirectory()
    ? new AptboxError("not-found", "the folder holds no package", { file, hint: HINT })
    : new AptboxError("usage", "this is not named like a package", { file, hint: HINT });
}

function isSourceTree(folder: string): boolean {
  return existsSync(join(folder, "debian", "changelog"));
}

/** A package in the source tree of a build is a test's sample or a half-made file, not its result. */
function outsideSourceTrees(
  path: string,
  files: readonly string[],
  builds: ReadonlySet<string>,
  job: JobOptions,
): string[] {
  const given = resolve(path);
  return files.filter((file) => {
    let folder = dirname(resolve(file));
    for (; isInside(folder, given) && folder !== dirname(folder); folder = dirname(folder)) {
      if (!builds.has(dirname(folder)) || !isSourceTree(folder)) continue;
      notice(job, `${file} is part of the source tree ${basename(folder)}, and is passed over`);
      return false;
    }
    return true;
  });
}
