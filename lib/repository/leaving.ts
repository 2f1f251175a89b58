// The files that leave with a suite, beyond those that its Release lists.

import { HISTORY_FILE } from "../archive/history/log-format.ts";
import { isListedIn } from "../archive/listing.ts";
import { filesOf, type PoolFile, unhashed } from "../archive/pool-files.ts";
import { AptboxError } from "../base/errors.ts";
import { Digester } from "../base/hash.ts";
import type { Storage, StoredName } from "../storage/storage.ts";
import type { Layout } from "./layout.ts";
import { bytesOf } from "./stored-files.ts";
import type { Suite } from "./suite.ts";

/** A suite's by-hash copies and history: a killed change or a lost Release leaves unlisted ones. */
export async function copiesIn(
  storage: Storage,
  layout: Layout,
  nested: readonly Suite[],
): Promise<PoolFile[]> {
  const isCopy = (path: string): boolean =>
    (path.includes("/by-hash/") || HISTORY_FILE.test(path)) &&
    !nested.some((other) => path.startsWith(other.layout.folder));
  const names: AsyncIterable<StoredName> = layout.flat
    ? storage.walk(layout.folder, () => false)
    : storage.list(layout.folder);
  const stored = await Array.fromAsync(names, ({ path }) => path);
  return stored.filter(isCopy).map(unhashed);
}

/** All in a snapshot's folder, which nothing else may use. */
export function frozenFiles({ storage, layout }: Suite): Promise<PoolFile[]> {
  return Array.fromAsync(storage.list(layout.folder), ({ path }) => unhashed(path));
}

/** The indexes that a killed change left in a suite's folder. Each has its by-hash copy. */
export async function abandonedIndexes({ storage, layout, facts }: Suite): Promise<string[]> {
  const abandoned: string[] = [];
  for (const path of facts.unlisted) {
    const digester = new Digester(["sha256"]);
    for await (const chunk of bytesOf(storage, { copyOf: layout.folder + path })) {
      digester.update(chunk);
    }
    const copy = await storage.stat(layout.copyOf({ path, size: 0, digests: digester.digests() }));
    if (copy) abandoned.push(layout.folder + path);
  }
  return abandoned;
}

/** What an alias uses if a killed change left it behind its suite: it may be the last to list that. */
export async function usedByLaggingAlias(
  alias: Suite,
  behind: Suite | undefined,
): Promise<PoolFile[]> {
  return isInStep(alias, behind) ? [] : await usedFiles(alias);
}

/** Whether an alias has the package lists of a suite, and no others. */
export function isInStep(alias: Suite, suite: Suite | undefined): boolean {
  const [own, others] = [alias, suite].map((it) =>
    it?.packageIndexes().flatMap(({ forms }) => forms)
  );
  return own!.length === others?.length &&
    own!.every((entry) => isListedIn(suite?.readableRelease?.files, entry));
}

/** All that a published suite uses. One that is too damaged to read can still be replaced. */
export async function usedFiles(suite: Suite): Promise<PoolFile[]> {
  const packages = await suite.packages().catch((error) => {
    if (error instanceof AptboxError && error.code === "mismatch") return [];
    throw error;
  });
  return [...packages.flatMap(filesOf), ...await suite.indexFiles()];
}
