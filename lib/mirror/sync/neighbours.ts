// The other suites in a mirror's tree, whose packages a run must neither delete nor overwrite.

import { folderOf } from "../../base/archive-path.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { decompressAuto } from "../../compress/decompress.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { readPackages } from "../../archive/listed-package.ts";
import { poolFilesOf } from "../../archive/pool-files.ts";
import { withoutCompression } from "../../archive/listing.ts";
import type { Suite } from "./run.ts";
import { bytesOf, holdsBytes } from "./stored-bytes.ts";
import { digestOf, type Tree, type Wanted } from "./tree.ts";

const PACKAGE_LIST = /(?:^|\/)(?:Packages|Sources)$/;

/**
 * Yields the files among `paths` that an index lists which is not the mirror's own. The indexes of
 * the suites in `renewed` are about to be replaced, and do not count.
 */
export async function* listedByOthers(
  { storage, state }: Tree,
  paths: ReadonlySet<string>,
  renewed: readonly Suite[] = [],
): AsyncGenerator<ReleaseEntry & { index: string }> {
  if (paths.size === 0) return;
  const replaced = new Set(
    renewed.flatMap(({ folder, indexes }) => indexes.map(({ path }) => folder + path)),
  );
  const indexes = new Map<string, string>();
  for await (const { path } of storage.list("")) {
    if (state.files.has(path)) continue;
    const name = withoutCompression(path);
    if (PACKAGE_LIST.test(name) && !replaced.has(name)) indexes.set(name, path);
  }
  for (const [name, file] of indexes) {
    const kind = name.endsWith("Sources") ? "source" : "deb", roots = rootsOf(file);
    const bytes = bytesOf(storage, { copyOf: file });
    const plain = decompressAuto(bytes, { file, limit: LIMITS.decompressedIndex });
    try {
      for (const listed of await readPackages(plain, { suite: "", kind, file }, [])) {
        for (const entry of poolFilesOf(listed)) {
          for (const path of roots.map((root) => root + entry.path)) {
            if (paths.has(path)) yield { ...entry, path, index: file };
          }
        }
      }
    } catch (cause) {
      if (!(cause instanceof AptboxError) || ["io", "network"].includes(cause.code)) throw cause;
      throw new AptboxError("corrupt", `another suite's index is unreadable: ${cause.message}`, {
        cause,
        hint: "Mend or remove it: the mirror has to know which files that suite uses.",
      });
    }
  }
}

/** What an index's file names may be relative to. For a flat suite, that is any folder above it. */
function rootsOf(index: string): string[] {
  const above = ["", ...Array.from(index.matchAll(/\//g), (it) => index.slice(0, it.index + 1))];
  const nested = /\/(?:binary-[^/]+|source)\/$/.test(folderOf(index));
  const roots = above.filter((folder) => nested && index.startsWith("dists/", folder.length));
  return roots.length > 0 ? roots : above;
}

/** Throws if a file is to get other bytes while a mirrored suite outside the run lists the old. */
export function checkMirroredUsers(
  { state }: Tree,
  wanted: Iterable<Wanted>,
  renewed: readonly Suite[],
): void {
  const others = new Set(state.suites.keys());
  for (const { folder } of renewed) others.delete(folder);
  const faults: AptboxError[] = [];
  for (const { path, digests } of others.size > 0 ? wanted : []) {
    const record = state.files.get(path);
    if (!record?.checked || [digests.sha256, digests.sha512].includes(record.digest)) continue;
    // Digests of two kinds say nothing about each other.
    const digest = digestOf(digests);
    if (digest === record.digest || digest.length !== record.digest.length) continue;
    const user = record.suites.find((folder) => others.has(folder));
    if (user !== undefined) faults.push(inUse(path, user || "./"));
  }
  throwFaults(faults, "other suites in the destination have other files under these names");
}

/** The same for suites that another tool, or `publish`, keeps in the tree. */
export async function checkForeignUsers(
  tree: Tree,
  paths: ReadonlySet<string>,
  renewed: readonly Suite[],
): Promise<void> {
  const faults = new Map<string, AptboxError>();
  for await (const file of listedByOthers(tree, paths, renewed)) {
    if (faults.has(file.path) || !await holdsBytes(tree.storage, file)) continue;
    faults.set(file.path, inUse(file.path, file.index));
  }
  throwFaults([...faults.values()], "other suites in the destination use these files");
}

function inUse(path: string, user: string): AptboxError {
  return new AptboxError("conflict", `upstream's ${path} is not the one that ${user} lists`, {
    hint: "Nothing was replaced. Refresh both suites in one run, leave the package out with " +
      "--exclude, or choose another destination.",
  });
}
