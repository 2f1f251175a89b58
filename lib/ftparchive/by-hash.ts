import { statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { AptboxError } from "../base/errors.ts";
import { Digester, type HashName } from "../base/hash.ts";
import { namesIn } from "../fs/paths.ts";
import { streamLocalFile } from "../fs/read-file.ts";
import { byHashPath, type ReleaseEntry } from "../index/release.ts";
import { removeFile } from "../fs/atomic-file.ts";
import type { Staging } from "./staging.ts";

const STRONG_HASHES: readonly HashName[] = ["sha256", "sha512"];

/**
 * Stages the by-hash copies that are missing. After the commit, each by-hash folder keeps `keep`
 * files for each index beside it: the current ones, then the newest.
 */
export async function stageByHash(
  root: string,
  entries: readonly ReleaseEntry[],
  keep: number,
  staging: Staging,
): Promise<void> {
  const folders = new Map<string, string[]>();
  for (const entry of entries) {
    if (/(^|\/)(In)?Release$/.test(entry.path)) continue;
    for (const hash of STRONG_HASHES.filter((name) => entry.digests[name])) {
      const copy = join(root, byHashPath(entry, hash));
      const folder = dirname(copy);
      staging.sweep(folder);
      folders.set(folder, [...folders.get(folder) ?? [], basename(copy)]);
      if (statSync(staging.locate(copy), { throwIfNoEntry: false })?.size === entry.size) continue;
      const index = staging.locate(join(root, entry.path));
      await staging.put(copy, checked(index, entry, hash), statSync(index).mode & 0o777, {
        ahead: true,
      });
    }
  }
  for (const [folder, current] of folders) {
    staging.afterCommit(() => prune(folder, new Set(current), keep * current.length));
  }
}

function* checked(file: string, entry: ReleaseEntry, hash: HashName): Generator<Uint8Array> {
  const digester = new Digester([hash]);
  for (const chunk of streamLocalFile(file)) {
    digester.update(chunk);
    yield chunk;
  }
  if (digester.digests()[hash] !== entry.digests[hash]) {
    throw new AptboxError("mismatch", "the file changed while it was being read", { file });
  }
}

function prune(folder: string, current: ReadonlySet<string>, most: number): void {
  const former = namesIn(folder)
    .filter((name) => /^[0-9a-f]+$/.test(name) && !current.has(name))
    .map((name) => join(folder, name))
    .map((file) => ({ file, time: statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
    .sort((a, b) => b.time - a.time);
  for (const { file } of former.slice(Math.max(most - current.size, 0))) removeFile(file);
}
