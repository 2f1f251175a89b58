import { type Dirent, readdirSync } from "node:fs";
import { AptboxError } from "../../base/errors.ts";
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
    // A link to a folder above it, such as `debian -> .`, would never end.
    if (real === undefined || ancestors.includes(real)) return;
    const realFolder = `${root.pathOf(real)}/`.replace(/^\/$/, "");
    for (const entry of entriesOf(root, folder)) {
      const path = folder + entry.name;
      const linked = entry.isSymbolicLink() ? findInside(root, path) : undefined;
      if (linked === "outside") {
        yield { path, leadsOutside: true };
        continue;
      }
      const kind = linked?.stats ?? entry;
      const target = linked ? root.pathOf(linked.real)! : realFolder + entry.name;
      if (kind.isFile()) yield target === path ? { path } : { path, target };
      if (kind.isDirectory() && enter(`${path}/`)) yield* below(`${path}/`, [...ancestors, real]);
    }
  }
  return below(start, []);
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
