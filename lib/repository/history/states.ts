// A state of a stored suite as a `Suite` of its own, and the files that its clients were served.

import { filesOfLogged, type PackageChange } from "../../archive/history/change.ts";
import { heldFiles } from "../../archive/history/holding.ts";
import type { SuiteLog } from "../../archive/history/log.ts";
import type { ParsedState } from "../../archive/history/state-name.ts";
import { releaseOf, stateName, type StateRecord } from "../../archive/history/state-record.ts";
import { hashPathOf, isIndexPath, optionalPaths } from "../../archive/listing.ts";
import { digestOf, type PoolFile } from "../../archive/pool-files.ts";
import { releaseDigest, releaseFilesOf } from "../../archive/release-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { counted } from "../../base/text.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import type { StoredRepository } from "../repository.ts";
import { placeOf, presenceOf, STORAGE_WIDTH } from "../stored-files.ts";
import { Suite } from "../suite.ts";
import { presentRecord } from "./present-record.ts";
import { snapshotStates } from "./snapshot-states.ts";
import { historyPrefix, isAheadOfLog } from "./stored-log.ts";

/** A file of a state by its path in the suite's folder, and where its bytes are stored now. */
export interface ServedFile extends ReleaseEntry {
  readonly source: string;
}

export function suiteFrom(suite: Suite, record: StateRecord): Suite {
  const { holding, embedded } = record;
  const release = releaseOf(record, suite.place("InRelease"));
  const releaseFiles = releaseFilesOf(record);
  return new Suite({
    ...suite.facts,
    releaseFiles,
    release,
    unlisted: [],
    holding,
    embedded,
  });
}

/** The state named, or else what is served now, with its number if the log has it. */
export async function chosenState(
  repository: StoredRepository,
  suite: Suite,
  log: SuiteLog | undefined,
  name: ParsedState | undefined,
): Promise<{ state: Suite; number?: number }> {
  if (suite.isBare) throw suite.facts.release;
  if (log && name !== undefined) {
    const { state: number } = await log.resolve(name);
    return { state: await requireKept(repository, suite, log, number), number };
  }
  const isLogged = log !== undefined && !isAheadOfLog(suite, log);
  const record = (isLogged && log.head.latest) || await presentRecord(suite);
  return { state: suiteFrom(suite, record), number: isLogged ? log.latest.state : undefined };
}

/** Undefined if it has been pruned. Some of its files may be gone even so. */
export async function keptState(
  repository: StoredRepository,
  suite: Suite,
  log: SuiteLog,
  number: number,
): Promise<Suite | undefined> {
  if (number === log.latest.state) {
    return suiteFrom(suite, log.head.latest ?? await presentRecord(suite));
  }
  const { isForeign } = await log.entry(number);
  const owner = isForeign ? "foreign" : suite.owner;
  const record = await log.ended(number);
  const digest = await log.digestOf(number);
  const alike = repository.snapshotsOf(suite)
    .filter(({ readableRelease }) => readableRelease && releaseDigest(readableRelease) === digest);
  // A snapshot has all of a state, where `prune` may have left only some.
  const [frozen] = [...await snapshotStates(suite, log, alike)].find(([, it]) => it === number) ??
    [];
  const kept = frozen ? await presentRecord(frozen) : record;
  if (!kept) return undefined;
  const { facts } = suiteFrom(suite, kept);
  return new Suite({ ...facts, owner, frozenIn: frozen?.layout.folder });
}

/** An earlier state whose record and packages are all there. Else it names what is gone. */
export async function requireKept(
  repository: StoredRepository,
  suite: Suite,
  log: SuiteLog,
  number: number,
): Promise<Suite> {
  const state = await keptState(repository, suite, log, number);
  const lost = await lostPackages(suite, await log.changeBetween(number));
  if (!state) lost.push(historyPrefix(suite) + stateName(number));
  if (lost.length > 0) throw prunedState(suite, number, lost);
  return state!;
}

/** `lost` are paths from the storage's root. */
export function prunedState(
  { storage, name }: Suite,
  number: number | undefined,
  lost: readonly string[],
): AptboxError {
  const faults = lost.map((path) =>
    new AptboxError("not-found", "it has been pruned, or has other bytes", {
      file: placeOf(storage, path),
    })
  );
  const state = number === undefined ? "" : `state ${number} of `;
  const reason = `${state}suite ${name} lacks ${counted(lost.length, "file")}; nothing was changed`;
  const hint = "'aptbox diff' still shows which packages to publish or remove. " +
    "To keep states for longer, give --history, or take a snapshot.";
  return new AptboxError("not-found", reason, { faults, hint });
}

/** The files of the packages that a change took out, as far as they are no longer stored. */
async function lostPackages({ storage, layout }: Suite, change: PackageChange): Promise<string[]> {
  const files = change.removed.flatMap((logged) => filesOfLogged(logged));
  async function isStored({ path, size, digests }: PoolFile, root: string): Promise<boolean> {
    if (size === undefined || !digests.sha256) return await storage.stat(root + path) !== undefined;
    return await presenceOf(storage, { path: root + path, size, digests }) === "same";
  }
  const lost = await mapConcurrently(files, STORAGE_WIDTH, async (file) => {
    const found = await Promise.all(layout.roots.map((root) => isStored(file, root)));
    return found.includes(true) ? [] : [layout.roots[0] + file.path];
  });
  return [...new Set(lost.flat())];
}

/** The names in a state's folder, besides its Release files and patches. Some may be only listed. */
export async function namesOf(state: Suite): Promise<ReleaseEntry[]> {
  const holding = await state.holding();
  if (holding) return heldFiles(holding);
  const { files, byHash } = state.release;
  return [...files.values()].flatMap((entry) => {
    const hashPath = byHash && hashPathOf("", entry);
    return hashPath ? [entry, { ...entry, path: hashPath }] : [entry];
  });
}

/** Where a state has the bytes that belong under one of its names. */
export async function sourceOf(
  state: Suite,
  file: ReleaseEntry,
  names: readonly ReleaseEntry[],
): Promise<string | undefined> {
  const digest = digestOf(file.digests);
  const twins = names.filter(({ digests }) => digestOf(digests) === digest);
  for (const twin of twins) {
    const source = await state.locate(twin);
    if (source) return source;
  }
}

/**
 * Finds each file of a state by its hash. `lost` are those that its clients would miss, from the
 * storage's root. Installer images are no part of a state, and come only on request.
 */
export async function servedFiles(
  state: Suite,
  { withImages = false } = {},
): Promise<{ files: ServedFile[]; lost: string[] }> {
  const holding = await state.holding();
  const all = await namesOf(state);
  const names = all.filter(({ path }) => withImages || !holding || isIndexPath(path));
  const groups = [...Map.groupBy(names, ({ digests }) => digestOf(digests)).values()];
  const sources = await mapConcurrently(groups, STORAGE_WIDTH, (it) => sourceOf(state, it[0], it));
  const files = groups.flatMap((group, at) =>
    sources[at] ? group.map((file) => ({ ...file, source: sources[at]! })) : []
  );
  const found = new Set(files.map(({ path }) => path));
  const optional = optionalPaths(holding ? [] : files);
  const isLost = ({ path }: ReleaseEntry): boolean =>
    !found.has(path) && !optional.has(path) && isIndexPath(path) && !path.includes("by-hash/");
  const lost = names.filter(isLost).map(({ path }) => state.layout.folder + path);
  return { files: [...files, ...await storedPatches(state)], lost };
}

/** Clients do without a patch that is gone. */
async function storedPatches(state: Suite): Promise<ServedFile[]> {
  const { storage, layout, release } = state;
  const patches = await unlessFaulty(state.patches(release.files.values())) ?? [];
  const files = patches.map((patch) => ({ ...patch, source: layout.folder + patch.path }));
  const presences = await mapConcurrently(files, STORAGE_WIDTH, (file) => {
    return presenceOf(storage, { ...file, path: file.source });
  });
  return files.filter(({ path }, at) => presences[at] === "same" && !release.files.has(path));
}
