// What the writer refuses before it writes anything: a path that is not the suite's to write.

import { digestOf, isReservedName, type PoolFile } from "../archive/pool-files.ts";
import { foldersAbove, nameOf } from "../base/archive-path.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import type { JobOptions } from "../base/job.ts";
import { OWN_FOLDER } from "../storage/own-paths.ts";
import type { Storage } from "../storage/storage.ts";
import { type Layout, ROOT_FILES } from "./layout.ts";
import { readLedger } from "./ledger.ts";
import { linkRefusal, type StoredRepository } from "./repository.ts";
import { foldCase, placeOf, presenceOf } from "./stored-files.ts";
import type { Suite } from "./suite.ts";
import { Survey } from "./survey.ts";

const CASE_PROBE = `${OWN_FOLDER}/case-probe`;

/** Whether a path has the name of a root's file. Through a link, any folder may be a root. */
export function isRootFile(path: string): boolean {
  return ROOT_FILES.includes(nameOf(path).toLowerCase());
}

/** Refuses a name that leads to another suite's folder: by a link, or by case on some disks. */
export async function refuseOtherName(repository: StoredRepository, layout: Layout): Promise<void> {
  const { storage, links, suites } = repository;
  const file = storage.location;
  const real = links.get(layout.folder)?.suite;
  if (real !== undefined) throw linkRefusal(file, layout.suite, real);
  const stored = repository.at(layout.folder);
  if (stored?.layout.flat === layout.flat) return;
  if (stored) {
    const reason = `${layout.folder} holds a suite that is ${layout.flat ? "not " : ""}flat`;
    throw new AptboxError("conflict", reason, { file, hint: "Choose another name for the suite." });
  }
  await refuseLinkedFolder(storage, layout);
  const spellings = new Map(foldersAbove(layout.folder).map((above) => [foldCase(above), above]));
  for (const suite of suites) {
    const twin = foldersAbove(suite.layout.folder)
      .find((above) => (spellings.get(foldCase(above)) ?? above) !== above);
    if (twin === undefined) continue;
    const spelling = spellings.get(foldCase(twin))!;
    const paths = suite.ownPaths().map((path) => spelling + path.slice(twin.length));
    const found = await Promise.all(paths.map((path) => storage.stat(path)));
    if (!found.some(Boolean)) continue;
    const reason = `on this disk, ${spelling} is ${twin}, which holds suite ${suite.name}`;
    const hint = "Spell the name as that suite does, or choose another.";
    throw new AptboxError("conflict", reason, { file, hint });
  }
  // The finder passes over a folder that is named like an index's, or that links back up.
  const releases = ["InRelease", "Release"].map((name) => storage.stat(layout.folder + name));
  const hidden = (await Promise.all(releases)).find(Boolean);
  if (!hidden) return;
  const reason = `${hidden.target ?? hidden.path} is the Release of something else`;
  throw new AptboxError("conflict", reason, { file, hint: "Choose another name for the suite." });
}

/** A link may outlive the suite that it led to, whose folder stays until it is pruned. */
async function refuseLinkedFolder(
  storage: Storage,
  { folder, flat, roots }: Layout,
): Promise<void> {
  if (flat) return;
  for await (const { path, target } of storage.list(folder)) {
    if (!target?.startsWith(`${roots[0]}dists/`) || foldCase(target) === foldCase(path)) return;
    throw new AptboxError("conflict", `${folder} is a link to the folder of another suite`, {
      file: storage.location,
      hint: "Delete the link, or name the suite that it leads to.",
    });
  }
}

/** Refuses a listed path that would replace one of the repository's own files, or an index. */
export function refuseReservedPaths(
  storage: Storage,
  files: readonly PoolFile[],
  indexes: readonly string[],
): void {
  const indexPaths = new Set(indexes);
  const isTaken = ({ path }: PoolFile): boolean =>
    isRootFile(path) || isReservedName(path) || indexPaths.has(path);
  const path = files.find(isTaken)?.path ?? indexes.find(isRootFile);
  if (path === undefined) return;
  const reason = `${path} is one of the repository's own files, and no place for a package`;
  throw new AptboxError("unsafe-path", reason, { file: storage.location });
}

/** Refuses a path that belongs to a suite outside `changed`. */
export async function refuseForeignPaths(
  repository: StoredRepository,
  changed: readonly Layout[],
  paths: readonly string[],
): Promise<void> {
  const { storage } = repository;
  const folders = new Set(changed.map(({ folder }) => folder));
  const others = repository.suites.filter(({ layout }) => !folders.has(layout.folder));
  const othersByFolder = Map.groupBy(others, ({ layout }) => foldCase(layout.folder));
  refuseFrozenPaths(others, paths);
  const known = new Map<Suite, Map<string, string>>();
  const pathsOf = (suite: Suite): Map<string, string> => {
    const paths = known.get(suite) ?? new Map(suite.ownPaths().map((own) => [foldCase(own), own]));
    known.set(suite, paths);
    return paths;
  };
  for (const path of others.length > 0 ? paths : []) {
    const folded = foldCase(path);
    for (const suite of foldersAbove(folded).flatMap((above) => othersByFolder.get(above) ?? [])) {
      const taken = pathsOf(suite).get(folded);
      if (taken === undefined) continue;
      const isSameFile = taken === path || await ignoresCase(storage, taken);
      if (!isSameFile) continue;
      throw new AptboxError("conflict", `${path} belongs to suite ${suite.name}`, {
        file: storage.location,
        hint: "Choose another name for the suite or the component, or another destination.",
      });
    }
  }
}

/** A snapshot's folder is all its own, so no component or suite may come to have its name. */
function refuseFrozenPaths(suites: readonly Suite[], paths: readonly string[]): void {
  for (const snapshot of suites.filter(({ owner }) => owner === "snapshot")) {
    const path = paths.find((it) => it.startsWith(snapshot.layout.folder));
    if (path === undefined) continue;
    throw new AptboxError("conflict", `${path} is in the folder of snapshot ${snapshot.name}`, {
      file: snapshot.storage.location,
      hint: "Choose another name for the suite or the component, or remove that snapshot.",
    });
  }
}

/** Whether a stored file is also found under its name in the opposite case. */
async function ignoresCase(storage: Storage, path: string): Promise<boolean> {
  const swap = (letter: string) => letter < "a" ? letter.toLowerCase() : letter.toUpperCase();
  const swapped = path.replace(/[^/]+$/, (name) => name.replace(/[a-z]/gi, swap));
  return await storage.stat(swapped) !== undefined;
}

/** Refuses two different files whose names differ only in case, if the disk would make them one. */
export async function refuseCaseClash(
  storage: Storage,
  files: () => Iterable<PoolFile>,
): Promise<void> {
  const suspects = new Set(
    Iterator.from(files()).filter(({ path }) => /[^ -@[-~]/.test(path)).map(foldedPath),
  );
  const similar = suspects.size === 0
    ? []
    : Iterator.from(files()).filter((it) => suspects.has(foldedPath(it)));
  const differs = (a: PoolFile, b: PoolFile): boolean =>
    a.path !== b.path && (digestOf(a.digests) || a.path) !== digestOf(b.digests);
  for (const [first, ...rest] of Map.groupBy(similar, foldedPath).values()) {
    const second = rest.find((other) => differs(first, other));
    if (!second) continue;
    await storage.add(CASE_PROBE, []);
    const clashes = await ignoresCase(storage, CASE_PROBE);
    await storage.delete([CASE_PROBE]);
    if (!clashes) return;
    const reason = `${first.path} and ${second.path} would be one file, as this disk ignores case`;
    const hint = "Leave one of them out, or use a disk that tells them apart.";
    throw new AptboxError("conflict", reason, { file: storage.location, hint });
  }
}

function foldedPath({ path }: PoolFile): string {
  return foldCase(path);
}

/** Refuses to give a file other bytes while a suite outside `changed` lists those that it has. */
export async function refuseFilesInUse(
  { storage, records }: StoredRepository,
  changed: readonly Layout[],
  paths: readonly string[],
  job: JobOptions,
): Promise<void> {
  if (paths.length === 0) return;
  const survey = await Survey.of(storage, records);
  const replaced = new Set(paths.flatMap((path) => survey.realPaths(path)));
  const others = survey.repository.suites
    .filter(({ layout }) => !changed.some(({ folder }) => folder === layout.folder));
  const { files: mirrored } = await records.mirrorState();
  const { rows } = await readLedger(storage);
  const noted = new Set(rows.map(([path]) => path));
  const isLeftover = (path: string): boolean => mirrored.has(path) || noted.has(path);
  const faults = new Map<string, AptboxError>();
  for await (const { suite, files } of survey.usedFiles(isLeftover, job, others)) {
    for (const { path, digests } of files) {
      const isReplaced = survey.realPaths(path).some((real) => replaced.has(real));
      const stored = isReplaced && !faults.has(path) && await storage.stat(path);
      if (!stored) continue;
      const file = { path, size: stored.size, digests };
      const presence = digestOf(digests) ? await presenceOf(storage, file) : "same";
      if (presence !== "same") continue;
      const reason = `the new ${path} is not the one that ${suite.layout.folder || "./"} lists`;
      const cure = suite.owner === "snapshot"
        ? `Remove the snapshot ${suite.name}`
        : "Change both suites in one run";
      const hint =
        `Nothing was replaced. ${cure}, leave the package out, or choose another destination.`;
      faults.set(path, new AptboxError("conflict", reason, { file: placeOf(storage, path), hint }));
    }
  }
  throwFaults([...faults.values()], "other suites use these files");
}
