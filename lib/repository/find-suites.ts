import { formPaths, listedIndexes, withoutCompression } from "../archive/listing.ts";
import type { RawFile, ReleaseFiles } from "../archive/release-files.ts";
import { folderOf, foldersAbove, nameOf } from "../base/archive-path.ts";
import { mapConcurrently } from "../base/concurrency.ts";
import { AptboxError } from "../base/errors.ts";
import { hashHex } from "../base/hash.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeText } from "../base/text.ts";
import { parseSloppyRelease, type Release } from "../index/release.ts";
import type { Storage, StoredName } from "../storage/storage.ts";
import { SNAPSHOT_FILE } from "./history/snapshot-record.ts";
import { ALIAS_FIELD, Layout, RESIGNED_FIELD, rootAboveDists } from "./layout.ts";
import { emptyState } from "./mirror-state.ts";
import type { Owner, Records } from "./records.ts";
import { placeOf, readStored, STORAGE_WIDTH } from "./stored-files.ts";
import { Suite } from "./suite.ts";
import type { SuiteFacts } from "./suite-facts.ts";

export interface FoundSuites {
  /** Sorted by name. */
  readonly suites: readonly Suite[];
  /** For each folder that is only a link to a suite, that suite. */
  readonly links: ReadonlyMap<string, Layout>;
}

type StoredRelease = Pick<SuiteFacts, "layout" | "releaseFiles" | "release">;

const RELEASE_NAMES = ["InRelease", "Release"];
const INDEX_NAMES = ["Packages", "Sources"];
/** A component's folder and the index in it, which end the path of a package list in `dists/`. */
const COMPONENT_INDEX = /[^/]+\/(?:(?:debian-installer\/)?binary-[^/]+\/Packages|source\/Sources)$/;
/** The Release in such a folder describes one index, not a suite. */
const SINGLE_INDEX_FOLDER = /\/(?:binary-[^/]+|source)\/$/;

/** The files that `findSuites` needs to find the suites in `dists/`, at the root and in `folders`. */
export async function namesNearSuites(
  storage: Storage,
  folders: readonly string[],
): Promise<StoredName[]> {
  const mayHoldSuite = (folder: string) => !/\/(?:by-hash|aptbox|[^/]+\.diff)\/$/.test(folder);
  const below = (folder: string) => Array.fromAsync(storage.walk(folder, mayHoldSuite));
  const among = async (paths: string[]) => {
    const files = await Promise.all(paths.map((path) => storage.stat(path)));
    return files.filter((file) => file !== undefined);
  };
  const inDists = await below("dists/");
  const others = [...new Set(["", ...folders])].filter((folder) => !folder.startsWith("dists/"));
  const elsewhere = await mapConcurrently(others, STORAGE_WIDTH, async (folder) => {
    if (rootAboveDists(folder) !== undefined) return await below(folder);
    const releases = await among(RELEASE_NAMES.map((name) => folder + name));
    const mayBeFlat = releases.length > 0 || inDists.length === 0 || folders.includes(folder);
    const indexes = INDEX_NAMES.flatMap((name) => formPaths(folder + name));
    return [...releases, ...mayBeFlat ? await among(indexes) : []];
  });
  return [...inDists, ...elsewhere.flat()];
}

/**
 * The suites among the given files: nested, linked, flat at any depth, and indexes that have no
 * Release. It reads each Release, and no index. `mirrored` are folders that a mirror is about to use.
 */
export async function findSuites(
  storage: Storage,
  records: Records,
  names: Iterable<StoredName>,
  mirrored: readonly string[] = [],
): Promise<FoundSuites> {
  const releases = new Map<string, StoredName>();
  const indexes = new Map<string, StoredName>();
  const frozen = new Set<string>();
  for (const file of names) {
    if (file.skipped || file.path.startsWith(".aptbox/")) continue;
    const name = nameOf(file.path);
    if (RELEASE_NAMES.includes(name)) releases.set(folderOf(file.path), file);
    else if (INDEX_NAMES.includes(withoutCompression(name))) indexes.set(file.path, file);
    else if (name === SNAPSHOT_FILE) frozen.add(folderOf(file.path));
  }
  const { layouts, links } = await layoutsOf(releases, indexes, records, mirrored);
  const found = await mapConcurrently(layouts, STORAGE_WIDTH, (it) => readRelease(storage, it));
  const unlisted = unlistedIndexes(indexes, found, records);
  for (const [folder, paths] of unlisted) {
    if (layouts.some((layout) => layout.folder === folder)) continue;
    // What a first commit or a removal left when it was killed is no suite.
    if (records.unfinished.has(folder)) continue;
    const layout = new Layout(folder, !paths.some((path) => path.includes("/")));
    found.push({ layout, releaseFiles: {}, release: lostRelease(storage, layout) });
  }
  const suites = await mapConcurrently(found, STORAGE_WIDTH, async (stored) => {
    const facts = {
      ...stored,
      storage,
      records,
      unlisted: unlisted.get(stored.layout.folder) ?? [],
    };
    return new Suite({ ...facts, owner: await ownerOf(facts, frozen.has(stored.layout.folder)) });
  });
  return { suites: suites.sort((a, b) => a.name < b.name ? -1 : 1), links };
}

/** One layout for each folder with a suite's Release. Of several names for it, one counts, or each that is mirrored. */
async function layoutsOf(
  releases: ReadonlyMap<string, StoredName>,
  indexes: ReadonlyMap<string, StoredName>,
  records: Records,
  mirrored: readonly string[],
): Promise<{ layouts: Layout[]; links: Map<string, Layout> }> {
  const indexFolders = new Set([...indexes.keys()].map(folderOf));
  const recorded = new Set(records.folders());
  const candidates = [...releases].flatMap(([folder, { path, target = path }]) => {
    const inDists = rootAboveDists(folder) !== undefined;
    const isSuite = inDists
      ? !SINGLE_INDEX_FOLDER.test(folder)
      : folder === "" || indexFolders.has(folder);
    if (!isSuite && !recorded.has(folder)) return [];
    const layout = new Layout(folder, !inDists);
    const real = folderOf(target);
    return { layout, real, rank: real === folder ? 0 : recorded.has(folder) ? 1 : 2 };
  });
  const layouts: Layout[] = [];
  const links = new Map<string, Layout>();
  const groups = Map.groupBy(candidates, ({ layout, real }) => `${layout.roots.at(-1)}\n${real}`);
  for (const group of groups.values()) {
    const names = group.sort((a, b) => a.rank - b.rank).map(({ layout }) => layout);
    const published = names.find(({ folder }) => records.writerOf(folder) === "published");
    const mayBeMirrored = names.length > 1 && !published;
    const known = mayBeMirrored ? await records.mirrorSuites() : new Map();
    const mirrors = names.filter(({ folder }) =>
      mayBeMirrored && (known.has(folder) || mirrored.includes(folder))
    );
    const counted = mirrors.length > 0 ? mirrors : [published ?? names[0]];
    layouts.push(...counted);
    for (const name of names) if (!counted.includes(name)) links.set(name.folder, counted[0]);
  }
  return { layouts, links };
}

async function readRelease(storage: Storage, layout: Layout): Promise<StoredRelease> {
  const read = async (name: string): Promise<RawFile | undefined> => {
    const bytes = await readStored(storage, layout.folder + name, LIMITS.releaseFile);
    return bytes && { bytes };
  };
  const InRelease = await read("InRelease");
  const releaseFiles: ReleaseFiles = InRelease
    ? { InRelease }
    : { Release: await read("Release"), "Release.gpg": await read("Release.gpg") };
  const stored = InRelease ?? releaseFiles.Release;
  if (!stored) return { layout, releaseFiles: {}, release: lostRelease(storage, layout) };
  const file = placeOf(storage, layout.folder + (InRelease ? "InRelease" : "Release"));
  try {
    const release = parseSloppyRelease(stored.bytes, file);
    return { layout: layoutFor(layout, release), releaseFiles, release };
  } catch (error) {
    if (error instanceof AptboxError) return { layout, releaseFiles, release: error };
    throw error;
  }
}

/** A suite in `dists/` is flat only if its Release says so, whatever else lies in its folder. */
function layoutFor(presumed: Layout, release: Release): Layout {
  const lists = (flat: boolean): boolean => listedIndexes(release, flat).some(({ lists }) => lists);
  const hasOwnIndex = [...release.files.keys()].some((path) => /^(Packages|Sources)/.test(path));
  const isFlat = !presumed.flat && hasOwnIndex && lists(true) && !lists(false);
  return isFlat ? new Layout(presumed.folder, true) : presumed;
}

function lostRelease(storage: Storage, { folder, suite }: Layout): AptboxError {
  return new AptboxError("conflict", `suite ${suite} has indexes, but no Release`, {
    file: placeOf(storage, folder),
    hint: "Put the Release back from a copy, or take the indexes as they are with --adopt.",
  });
}

/** The package lists that no Release accounts for, by the folder of the suite that they are in. */
function unlistedIndexes(
  indexes: ReadonlyMap<string, StoredName>,
  found: readonly StoredRelease[],
  records: Records,
): Map<string, string[]> {
  const realPath = (path: string): string => indexes.get(path)?.target ?? path;
  const listed = new Set<string>();
  for (const { layout, release } of found) {
    if (release instanceof AptboxError) continue;
    for (const { lists, path } of listedIndexes(release, layout.flat)) {
      if (!lists) continue;
      for (const form of formPaths(layout.folder + path)) listed.add(realPath(form));
    }
  }
  const withRelease = found.filter(({ layout }) => !layout.flat).map(({ layout }) => layout.folder);
  const known = new Set([...withRelease, ...records.folders(), ...records.unfinished]);
  const unlisted = new Map<string, string[]>();
  for (const path of indexes.keys()) {
    if (listed.has(realPath(path))) continue;
    const folder = suiteFolderOf(path, known);
    unlisted.set(folder, [...unlisted.get(folder) ?? [], path.slice(folder.length)]);
  }
  return unlisted;
}

/** The nearest known suite above an index, or else the one that the path itself suggests. */
function suiteFolderOf(index: string, known: ReadonlySet<string>): string {
  const plain = withoutCompression(index);
  const suggested = plain.replace(COMPONENT_INDEX, "");
  const inDists = (folder: string): boolean => rootAboveDists(folder) !== undefined;
  if (suggested === plain || !inDists(suggested)) return folderOf(index);
  return foldersAbove(suggested).findLast((it) => known.has(it) && inDists(it)) ?? suggested;
}

/** By the record if it has this Release, and otherwise by what the tree holds. */
async function ownerOf(facts: Omit<SuiteFacts, "owner">, isFrozen: boolean): Promise<Owner> {
  const { storage, records, layout, releaseFiles, unlisted } = facts;
  const { folder, settingsFile } = layout;
  // Junk in place of a Release is no sign of another owner.
  const isJunk = facts.release instanceof AptboxError || facts.release.files.size === 0;
  const release = isJunk ? undefined : facts.release as Release;
  const recorded = records.writerOf(folder, release);
  if (recorded) return recorded;
  // A killed snapshot may have left its mark where a suite was published later.
  const hasOwnName = ["Suite", "Codename"].some((it) => release?.stanza.get(it) === layout.suite);
  if (isFrozen && !hasOwnName) return "snapshot";
  if (release?.stanza.has(RESIGNED_FIELD)) return "mirror";
  const suites = await records.mirrorSuites();
  // The files tell only of a run that was killed, and are too many to read for every foreign suite.
  const state = suites.has(folder) || records.hasMirrorState
    ? await records.mirrorState()
    : undefined;
  const { files } = state ?? emptyState();
  if (!release) {
    const isMirrored = suites.has(folder) || unlisted.some((path) => files.has(folder + path));
    if (isMirrored) return "mirror";
    return await storage.stat(folder + settingsFile) ? "published" : "foreign";
  }
  const name = releaseFiles.InRelease ? "InRelease" : "Release";
  const { bytes } = releaseFiles[name]!;
  const wasFetched = suites.get(folder)?.release[name]?.text === decodeText(bytes);
  const wasClaimed = files.get(folder + name)?.digest === hashHex("sha256", bytes);
  if (wasFetched || wasClaimed) return "mirror";
  return looksPublished(layout, release) ? "published" : "foreign";
}

/** Whether `publish` wrote this Release, here or in a repository that this one is a copy of. */
export function looksPublished({ settingsFile }: Layout, { files, stanza }: Release): boolean {
  return files.has(settingsFile) || stanza.has(ALIAS_FIELD);
}
