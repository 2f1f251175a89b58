import { accessSync, constants, type Dirent, readdirSync, statSync } from "node:fs";
import { AptboxError, systemCode } from "../../base/errors.ts";
import { compareBytewise } from "../../base/text.ts";
import type { ConfinedRoot, Found } from "../../fs/confined-root.ts";
import { isOwnPath } from "../own-paths.ts";
import type { StoredFile, StoredName } from "../storage.ts";

/** Links to folders are not entered: their files are listed under their real names. */
export function* filesBelow(
  root: ConfinedRoot,
  folder: string,
  signal?: AbortSignal,
): Iterable<StoredFile> {
  signal?.throwIfAborted();
  for (const entry of entriesOf(root, folder)) {
    const path = folder + entry.name;
    if (entry.isDirectory()) {
      yield* filesBelow(root, `${path}/`, signal);
      continue;
    }
    const found = findInside(root, path);
    if (found !== "outside" && found?.stats.isFile()) yield describe(root, path, found);
  }
}

/** Enters links to folders too. Only links need a `stat`: the listing gives the other types. */
export function namesBelow(
  root: ConfinedRoot,
  start: string,
  enter: (folder: string) => boolean,
  signal?: AbortSignal,
): Iterable<StoredName> {
  function* below(folder: string, ancestors: readonly string[]): Iterable<StoredName> {
    signal?.throwIfAborted();
    const real = root.folder(folder.slice(0, -1));
    if (real === undefined) return;
    const name = folder.slice(0, -1);
    const realName = root.pathOf(real)!;
    // A link to a folder above it, such as `debian -> .`, would never end.
    if (ancestors.includes(real)) return yield { path: name, target: realName, skipped: "loop" };
    if (folder !== start && !isReadable(real)) return yield { path: name, skipped: "unreachable" };
    for (const entry of entriesOf(root, folder)) {
      const path = folder + entry.name;
      const linked = entry.isSymbolicLink() ? findInside(root, path) : undefined;
      if (linked === "outside") {
        if (statSync(root.entry(path)!).isDirectory()) yield { path, skipped: "unreachable" };
        continue;
      }
      const kind = linked?.stats ?? entry;
      const target = linked ? root.pathOf(linked.real)! : (realName && `${realName}/`) + entry.name;
      if (kind.isFile()) yield target === path ? { path } : { path, target };
      if (kind.isDirectory() && enter(`${path}/`)) yield* below(`${path}/`, [...ancestors, real]);
    }
  }
  return below(start, []);
}

/** A disk of its own has a `lost+found` that only root may read. */
function isReadable(folder: string): boolean {
  try {
    accessSync(folder, constants.R_OK | constants.X_OK);
    return true;
  } catch (error) {
    if (systemCode(error) === "EACCES") return false;
    throw error;
  }
}

export function describe(root: ConfinedRoot, path: string, { real, stats }: Found): StoredFile {
  const target = root.pathOf(real);
  return { path, size: stats.size, modified: stats.mtime, ...target !== path && { target } };
}

function entriesOf(root: ConfinedRoot, folder: string): Dirent[] {
  const real = root.folder(folder.slice(0, -1));
  const entries = real === undefined ? [] : readdirSync(real, { withFileTypes: true });
  return entries.filter(({ name }) => !isOwnPath(folder + name))
    .sort((a, b) => compareBytewise(a.name, b.name));
}

function findInside(root: ConfinedRoot, path: string): Found | "outside" | undefined {
  try {
    return root.find(path);
  } catch (error) {
    if (error instanceof AptboxError && error.code === "unsafe-path") return "outside";
    throw error;
  }
}
