import type { SuiteLog } from "../../archive/history/log.ts";
import { recordPrefix } from "../../archive/history/log-format.ts";
import type { ParsedState } from "../../archive/history/state-name.ts";
import { stateName } from "../../archive/history/state-record.ts";
import { optionalPaths } from "../../archive/listing.ts";
import { poolFilesOf } from "../../archive/pool-files.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { currentTime } from "../../base/job.ts";
import type { Release, ReleaseEntry } from "../../index/release.ts";
import { logOf } from "../../repository/history/stored-log.ts";
import type { Layout } from "../../repository/layout.ts";
import { usedFiles } from "../../repository/leaving.ts";
import { ledgerRow } from "../../repository/ledger.ts";
import { presenceOf, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import { Suite } from "../../repository/suite.ts";
import { TrustedSuite, verifyRelease } from "../../repository/trust.ts";
import type { SuiteCommit, Writer } from "../../repository/writer.ts";
import type { Replacement, Storage } from "../../storage/storage.ts";
import { type ChangeOptions, trustPolicy } from "../change.ts";
import { copyHistory } from "./copy-history.ts";
import type { LiveRepository, LiveSuite } from "./live-repository.ts";
import { storeChangelogs } from "../write/changelogs.ts";
import { checked } from "../../index/checked.ts";

/** Stores all that a live suite lists, and returns the commit that makes it a suite here. */
export async function copySuite(
  live: LiveRepository,
  { layout, release, files: releaseFiles }: LiveSuite,
  writer: Writer,
  options: ChangeOptions,
  history: { readonly log: SuiteLog | undefined; readonly reach: ParsedState | undefined },
): Promise<SuiteCommit> {
  const { storage, records } = writer.repository;
  const { folder } = layout;
  const facts = { storage, records, layout, releaseFiles, release, unlisted: [] };
  const copied = new Suite({ ...facts, owner: "published" });
  await writer.admit({ indexes: copied.ownPaths() });
  await writer.announce();
  const indexes = await copyIndexes(live, copied);
  const suite = await TrustedSuite.verify(copied, trustPolicy(options));
  const patches = await suite.patches(release.files.values());
  const packages = await suite.packages();
  const listed = patches.map((patch) => ({ ...patch, path: folder + patch.path }));
  await copyFiles(live, writer, suite.name, [...listed, ...packages.flatMap(poolFilesOf)]);
  if (suite.settings.changelogs) await storeChangelogs(writer, { packages });
  const files = await withDetached(live, layout, releaseFiles, options);
  const notes = [...release.files.values()]
    .map((entry) => ledgerRow({ ...entry, path: folder + entry.path }, "own"));
  const copies = history.log
    ? await copyHistory(live, suite, history.log, writer, history.reach)
    : [];
  const commit = { layout, owner: "published", copies, indexes, release: files, notes } as const;
  const here = writer.repository.at(folder);
  return here?.readableRelease ? await catchingUp(here, release, commit, writer) : commit;
}

/** What an older copy stops listing is retired, and so is its record of any state that was never live. */
async function catchingUp(
  here: Suite,
  live: Release,
  commit: SuiteCommit,
  { options }: Writer,
): Promise<SuiteCommit> {
  const { folder, flat } = here.layout;
  const now = currentTime(options);
  const leaving = (await usedFiles(here)).map((file) => ledgerRow(file, "retired", now));
  const unlisted = [...here.release.files.keys()].filter((path) => !live.files.has(path));
  const log = await unlessFaulty(logOf(here));
  const renewals: string[] = [];
  for await (const { state, isRenewal } of log?.since() ?? []) {
    if (!isRenewal) break;
    renewals.push(recordPrefix(flat) + stateName(state));
  }
  const copied = new Set(commit.copies.map(({ path }) => path));
  const obsolete = [...unlisted, ...renewals].map((path) => folder + path).filter((path) =>
    !copied.has(path)
  );
  return { ...commit, notes: [...commit.notes ?? [], ...leaving], obsolete };
}

/** Adds the live Release.gpg, unless a killed change has left one that is not InRelease's. */
async function withDetached(
  live: LiveRepository,
  { folder }: Layout,
  files: ReleaseFiles,
  options: ChangeOptions,
): Promise<ReleaseFiles> {
  const bytes = files.InRelease && await live.read(`${folder}Release.gpg`);
  if (!bytes) return files;
  const pair = { Release: files.Release, "Release.gpg": { bytes } };
  const verified = await unlessFaulty(verifyRelease(pair, trustPolicy(options), "Release.gpg"));
  return verified ? { ...files, ...pair } : files;
}

/** Stores the by-hash copy of each listed file, and returns the steps that give them their names. */
async function copyIndexes(live: LiveRepository, suite: Suite): Promise<Replacement[]> {
  const { storage, layout, release } = suite;
  const entries = [...release.files.values()];
  const optional = optionalPaths(entries);
  const filled = suite.packageIndexes().filter(({ plain }) => plain?.size);
  const lists = new Set(filled.map(({ path }) => path));

  async function fetch(entry: ReleaseEntry): Promise<boolean> {
    const copy = layout.copyOf(entry);
    const path = layout.folder + entry.path;
    const presence = await presenceOf(storage, { ...entry, path: copy });
    if (presence === "other") throw notLive(storage, copy);
    if (presence === "same") return true;
    const sources = layout.flat ? [path] : [copy, path];
    const fault = await live.copy(sources, entry, (content) => storage.add(copy, content));
    if (fault && !optional.has(entry.path)) throw fault;
    return !fault;
  }
  const fetched = await mapConcurrently(entries, live.width, fetch);
  const held = entries.filter((_, index) => fetched[index]);
  for (const entry of entries.filter(({ path }, index) => !fetched[index] && lists.has(path))) {
    const text = checked((await suite.readIndex(entry.path))!, entry, suite.place(entry.path));
    await storage.add(layout.copyOf(entry), await Array.fromAsync(text));
    held.push(entry);
  }
  return held.map((entry) => ({
    path: layout.folder + entry.path,
    content: { copyOf: layout.copyOf(entry) },
  }));
}

export async function copyFiles(
  live: LiveRepository,
  writer: Writer,
  suite: string,
  listed: readonly ReleaseEntry[],
): Promise<void> {
  const { storage } = writer.repository;
  const files = [...new Map(listed.map((file) => [file.path, file])).values()];
  const presences = await mapConcurrently(files, STORAGE_WIDTH, (it) => presenceOf(storage, it));
  if (presences.includes("other")) throw notLive(storage, files[presences.indexOf("other")].path);
  const absent = files.filter((_, index) => presences[index] === "absent");
  await writer.admit({ files, lacking: new Map(absent.map((file) => [file, "absent"])) });
  await writer.announce(absent.map((file) => ledgerRow(file, "own")));
  const count = { task: `Restoring ${suite}`, done: 0, total: absent.length };
  await mapConcurrently(absent, live.width, async (file) => {
    const fault = await live.copy([file.path], file, (it) => writer.store(file.path, it));
    if (fault) throw fault;
    count.done++;
    writer.options.onEvent?.({ type: "progress", ...count });
  });
}

function notLive({ location: file }: Storage, path: string): AptboxError {
  return new AptboxError("conflict", `${path} is not the live repository's`, { file });
}
