import { AptboxError } from "../../base/errors.ts";
import type { Storage } from "../../storage/storage.ts";
import { FLAT_SUITE, INDEX_FOLDER, Layout, NAME_DEPTH } from "./layout.ts";
import { placeOf } from "./stored-release.ts";

/** The names of a repository's suites, sorted. Empty if there is no repository yet. */
export async function findSuites(storage: Storage): Promise<string[]> {
  const [flat, nested] = await Promise.all([hasRelease(storage, ""), suitesBelow(storage, "", 1)]);
  return flat ? [FLAT_SUITE, ...nested.sort()] : nested.sort();
}

async function suitesBelow(storage: Storage, parent: string, depth: number): Promise<string[]> {
  const names = (await foldersIn(storage, `dists/${parent}`)).filter((name) =>
    !INDEX_FOLDER.test(name)
  );
  const found = await Promise.all(names.map(async (name) => {
    const suite = parent + name;
    const [isSuite, below] = await Promise.all([
      hasRelease(storage, `dists/${suite}/`),
      depth < NAME_DEPTH ? suitesBelow(storage, `${suite}/`, depth + 1) : [],
    ]);
    return isSuite ? [suite, ...below] : below;
  }));
  return found.flat();
}

export async function foldersIn(storage: Storage, folder: string): Promise<string[]> {
  const names = await Array.fromAsync(storage.walk(folder, (path) => !path.endsWith("/by-hash/")));
  const below = names.filter(({ target }) => !target).map(({ path }) => path.slice(folder.length));
  return [...new Set(below.filter((path) => path.includes("/")).map((path) => path.split("/")[0]))];
}

async function hasRelease(storage: Storage, base: string): Promise<boolean> {
  return Boolean(await storage.stat(`${base}InRelease`) ?? await storage.stat(`${base}Release`));
}

/** For a name that `findSuites` did not give. A link could be moved by someone without the key. */
export async function refuseLinkedSuite(storage: Storage, name: string): Promise<void> {
  const release = await storage.stat(`${new Layout(name).base}Release`);
  if (!release?.target) return;
  const real = release.target.replace(/^dists\/|\/?Release$/g, "");
  throw new AptboxError("conflict", `suite ${name} is a link to ${real}`, {
    file: storage.location,
    hint: `Name the suite ${real} instead; clients of ${name} then see the change too.`,
  });
}

/**
 * For a new suite: refuses to replace indexes that another tool wrote with no Release, as
 * dpkg-scanpackages does. Those of our own interrupted first commit have by-hash copies.
 */
export async function refuseBareIndexes(
  storage: Storage,
  layout: Layout,
  indexes: readonly string[],
): Promise<void> {
  for (const index of indexes) {
    const path = layout.base + index;
    const found = await storage.stat(path) ?? await storage.stat(`${path}.gz`);
    if (!found) continue;
    const copies = await Array.fromAsync(storage.list(layout.copiesFolder(index)));
    if (copies.length > 0) continue;
    throw new AptboxError("conflict", "another tool wrote this index, and there is no Release", {
      file: placeOf(storage, found.path),
      hint: "Its packages would be dropped. Delete it, and publish them along with the new ones.",
    });
  }
}

/** The suite named, or every suite; an error if there is no such suite, or none at all. */
export function existingSuites(
  storage: Storage,
  suites: readonly string[],
  named: string | undefined,
): readonly string[] {
  const file = storage.location;
  if (suites.length === 0) {
    throw new AptboxError("not-found", "there is no repository here", {
      file,
      hint: "Publish a package to make one.",
    });
  }
  if (named === undefined) return suites;
  if (suites.includes(named)) return [named];
  throw new AptboxError("not-found", `there is no suite "${named}"`, {
    file,
    hint: `Its suites are: ${suites.join(", ")}.`,
  });
}
