import { withoutCompression } from "../archive/listing.ts";
import { poolFilesOf } from "../archive/pool-files.ts";
import type { ReleaseFiles } from "../archive/release-files.ts";
import { mapConcurrently } from "../base/concurrency.ts";
import { AptboxError } from "../base/errors.ts";
import { warn } from "../base/job.ts";
import { parseRelease, type Release, type ReleaseEntry } from "../index/release.ts";
import { RESIGNED_FIELD } from "../repository/find-suites.ts";
import { Layout } from "../repository/layout.ts";
import { ledgerRow } from "../repository/ledger.ts";
import { releaseId } from "../repository/records.ts";
import { StoredRepository } from "../repository/repository.ts";
import { presenceOf, STORAGE_WIDTH } from "../repository/stored-files.ts";
import { Suite } from "../repository/suite.ts";
import { TrustedSuite, verifyRelease } from "../repository/trust.ts";
import { type SuiteCommit, Writer } from "../repository/writer.ts";
import type { Replacement, Storage } from "../storage/storage.ts";
import { inTemporaryFolder } from "../storage/work-folder.ts";
import { Fetcher } from "../transport/fetcher.ts";
import { withoutCredentials } from "../transport/uri.ts";
import { type ChangeOptions, trustPolicy } from "./change.ts";
import { LiveRepository } from "./live-repository.ts";
import { unlessFaulty } from "./write/identity.ts";

/** A live suite whose signature has been checked. */
interface LiveSuite {
  readonly layout: Layout;
  readonly release: Release;
  /** Beside an InRelease, these lack Release.gpg. */
  readonly files: ReleaseFiles;
}

/**
 * Copies the suites that the storage lacks from the live repository, for a job that starts with
 * no state. Each is verified against the signer's keys before any of its files is fetched.
 */
export async function restoreRepository(
  storage: Storage,
  url: string,
  options: ChangeOptions & { readonly suite?: string },
): Promise<void> {
  if (options.dryRun || options.adopt) {
    const reason = "a repository is restored neither in a dry run nor while adopting";
    throw new AptboxError("usage", reason);
  }
  const { env, signal, onEvent } = options;
  const fetcher = new Fetcher({ env, signal, onEvent });
  try {
    await inTemporaryFolder(async (scratch) => {
      const live = new LiveRepository(fetcher, url, scratch, options);
      const names = await live.suites(options.suite ?? "stable");
      if (names.length === 0) {
        warn(options, `${withoutCredentials(url)} has no repository yet, so this starts a new one`);
      }
      await storage.exclusive(() => restoreSuites(live, names, storage, options));
    });
  } finally {
    await fetcher.close();
  }
}

/** No suite is committed until all are compared and copied, so a refusal changes none. */
async function restoreSuites(
  live: LiveRepository,
  names: readonly string[],
  storage: Storage,
  options: ChangeOptions,
): Promise<void> {
  const repository = await StoredRepository.open(storage);
  const lacking: LiveSuite[] = [];
  const seen: LiveSuite[] = [];
  for (const name of names) {
    const there = await liveSuite(live, Layout.named(name), options);
    refuseLink(live, there, seen);
    seen.push(there);
    const here = repository.named(name);
    if (here && !here.isBare) await requireDescendant(here, there.release);
    else if (here?.owner === "foreign") throw here.facts.release;
    else lacking.push(requirePublished(live, there));
  }
  for (const { name, owner } of names.length > 0 ? repository.publishable : []) {
    if (owner !== "published" || names.includes(name)) continue;
    warn(options, `suite ${name} is here but not live; if it was removed there, it comes back`);
  }
  if (lacking.length === 0) return;
  const writer = await Writer.begin(repository, lacking.map(({ layout }) => layout), options);
  const commits: SuiteCommit[] = [];
  for (const suite of lacking) commits.push(await copySuite(live, suite, writer, options));
  await writer.commit(commits);
}

async function liveSuite(
  live: LiveRepository,
  layout: Layout,
  options: ChangeOptions,
): Promise<LiveSuite> {
  const served = await live.releaseFiles(layout);
  const path = layout.folder + (served.InRelease ? "InRelease" : "Release");
  if (!served.InRelease && !served.Release) {
    const hint =
      "If the suite was deleted by hand, publish to the repository once to drop its name.";
    throw live.missing(path, hint);
  }
  const verified = await verifyRelease(served, trustPolicy(options), live.place(path));
  const bytes = verified?.bytes ?? served.Release!.bytes;
  const release = verified?.release ?? parseRelease(bytes, live.place(path));
  return { layout, release, files: { ...served, Release: { bytes } } };
}

function refuseLink(live: LiveRepository, suite: LiveSuite, others: readonly LiveSuite[]): void {
  const real = others.find(({ release }) => releaseId(release) === releaseId(suite.release));
  if (!real) return;
  throw new AptboxError(
    "conflict",
    `suite ${suite.layout.suite} is a link to ${real.layout.suite}`,
    {
      file: live.place(suite.layout.folder),
      hint: `Give --suite ${real.layout.suite}, and make the link again before you upload.`,
    },
  );
}

function requirePublished(live: LiveRepository, suite: LiveSuite): LiveSuite {
  const { layout, release } = suite;
  const isMirror = release.stanza.has(RESIGNED_FIELD);
  if (!isMirror && release.files.has(layout.settingsFile)) return suite;
  const owner = isMirror ? "is a mirror" : "is another tool's";
  throw new AptboxError("conflict", `suite ${layout.suite} ${owner}, and cannot be restored`, {
    file: live.place(layout.folder),
    hint: "Going on would drop it. Work on a whole copy of the repository instead.",
  });
}

/**
 * A folder kept from an earlier job may lack what later jobs published. Dates cannot tell: they
 * stand still under SOURCE_DATE_EPOCH, and a stale copy gets a new one with each change of its own.
 */
async function requireDescendant(here: Suite, there: Release): Promise<void> {
  const { storage, layout, release } = here;
  if (here.facts.records.descends(layout.folder, release, there)) return;
  const isOlder = Number(release.date) < Number(there.date);
  const differing = [...there.files.values()].filter(({ path, digests }) =>
    release.files.get(path)?.digests.sha256 !== digests.sha256
  );
  // With no record of its states, a suite that once was the live one has that one's by-hash copies.
  const stored = differing.filter(({ path }) => !/Contents-[\w-]+$/.test(path));
  const copies = await Promise.all(stored.map((entry) => storage.stat(layout.copyOf(entry))));
  const hasPassed = !here.isRecorded && copies.every(Boolean);
  if (!isOlder && (differing.length === 0 || hasPassed)) return;
  const how = isOlder ? "is older here than the live one" : "has changed apart from the live one";
  throw new AptboxError("conflict", `suite ${layout.suite} ${how}`, {
    file: storage.location,
    hint: "Restore into an empty folder, so that nothing published since is lost.",
  });
}

async function copySuite(
  live: LiveRepository,
  { layout, release, files: releaseFiles }: LiveSuite,
  writer: Writer,
  options: ChangeOptions,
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
  const files = await withDetached(live, layout, releaseFiles, options);
  const notes = [...release.files.values()]
    .map((entry) => ledgerRow({ ...entry, path: folder + entry.path }, "own"));
  return { layout, owner: "published", copies: [], indexes, release: files, notes };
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
  const steps = await mapConcurrently([...release.files.values()], live.width, async (entry) => {
    const copy = layout.copyOf(entry);
    const path = layout.folder + entry.path;
    const sources = layout.flat ? [path] : [copy, path];
    const presence = await presenceOf(storage, { ...entry, path: copy });
    if (presence === "other") throw notLive(storage, copy);
    const isHeld = presence === "same" ||
      await live.copy(sources, entry, (content) => storage.add(copy, content));
    // A plain form may be listed without being served.
    if (!isHeld && withoutCompression(path) !== path) throw live.missing(path);
    return isHeld ? [{ path, content: { copyOf: copy } }] : [];
  });
  return steps.flat();
}

async function copyFiles(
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
    const isServed = await live.copy([file.path], file, (it) => writer.store(file.path, it));
    if (!isServed) throw live.missing(file.path);
    count.done++;
    writer.options.onEvent?.({ type: "progress", ...count });
  });
}

function notLive({ location: file }: Storage, path: string): AptboxError {
  return new AptboxError("conflict", `${path} is not the live repository's`, { file });
}
