// Whether a mirror may write where a suite already stands. Each rule errs towards refusing, since
// `--adopt` is one flag away and a lost package is not.

import { type ListedPackage, shrinker } from "../../archive/listed-package.ts";
import { contentId } from "../../archive/pool-files.ts";
import { type ReleaseFiles, releaseFilesOf } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime } from "../../base/job.ts";
import { compareVersions } from "../../deb822/version.ts";
import { examine, historyOf } from "../../remote/release-files.ts";
import { PAGE_FILE, SUITE_LIST_FILE } from "../../repository/layout.ts";
import { releaseId } from "../../repository/records.ts";
import { ownedByOther } from "../../repository/repository.ts";
import type { Suite } from "../../repository/suite.ts";
import { readOffer, visitOffer } from "./offer.ts";
import { emptyResult, type Run, type UpstreamSuite } from "./run.ts";

/** How a stored Release compares with upstream's. */
interface Likeness {
  /** One key signs both. If upstream is not verified: both have a signature, or neither has. */
  readonly hasSameSigner: boolean;
  /** The same Origin and Label. */
  readonly isAlike: boolean;
  /** It has an Origin or a Label. Without either, any two repositories are alike. */
  readonly isNamed: boolean;
  readonly isNewer: boolean;
}

/** What `contentId` reads. */
const CONTENT_FIELDS = ["SHA256", "Filename", "Directory", "Files", "Checksums-Sha256"];
const OUTCOME = "the mirror takes its place, and packages that only it lists are no longer offered";

/** Needs no word from upstream: a suite that aptbox is known to have published is never replaced. */
export async function refusePublished({ wasInUse }: Run, stored: Suite | undefined): Promise<void> {
  if (stored?.owner !== "published") return;
  // Version 0.1.0 kept no record of owners, but it left its lock beside the files at the root.
  const isOurs = stored.isRecorded || stored.isBare || (wasInUse && await hasRootFiles(stored));
  if (isOurs) throw ownedByOther(stored, OUTCOME);
}

/** Refuses to write over a suite that is no copy of this upstream. */
export async function checkTakeover(run: Run, stored: Suite, suite: UpstreamSuite): Promise<void> {
  const isCopy = stored.owner === "mirror"
    ? await isMirrorOf(run, stored, suite)
    : await isCopyOf(run, stored, suite);
  if (isCopy) return;
  const { name } = suite.repository;
  const detail = stored.owner === "mirror"
    ? ` of another repository than ${name}`
    : `; it is another repository than ${name}, or has what upstream does not`;
  throw ownedByOther(stored, OUTCOME, detail);
}

/** For our own mirror, when upstream has a new address or the mirror's state is lost. */
async function isMirrorOf(run: Run, stored: Suite, suite: UpstreamSuite): Promise<boolean> {
  const record = run.tree.state.suites.get(suite.folder);
  const files = record ? releaseFilesOf(record, false) : stored.facts.releaseFiles;
  // With neither a record nor a Release, it is nothing that a client could use.
  if (!record && !stored.readableRelease?.files.size) return true;
  const likeness = await compare(run, files, suite);
  if (likeness === "same") return true;
  // A resigned Release has our signature, which says nothing about upstream's.
  const isResigned = !record && stored.isResigned;
  if (!isResigned && !likeness.hasSameSigner) return false;
  if (!likeness.isAlike && !run.options.allowReleaseInfoChange) return false;
  if (likeness.isAlike && likeness.isNamed) return true;
  const held = await stored.packages();
  const offered = new Set((await offeredPackages(run, suite)).map(({ name }) => name));
  const lost = held.filter(({ name }) => !offered.has(name));
  return lost.length === 0 || lost.length < held.length / 2;
}

/** For another tool's tree, or one that only looks published. */
async function isCopyOf(run: Run, stored: Suite, suite: UpstreamSuite): Promise<boolean> {
  if (!stored.isBare) {
    const likeness = await compare(run, stored.facts.releaseFiles, suite);
    if (likeness === "same") return true;
    if (!likeness.isAlike || likeness.isNewer) return false;
    if (!likeness.hasSameSigner && !likeness.isNamed) return false;
    // With the files that go at the root, it may be a published suite that lost its hidden ones.
    const mayBeOurs = stored.owner === "published" && await hasRootFiles(stored);
    if (mayBeOurs) return likeness.hasSameSigner && await losesNothing(run, stored, suite);
    const isVouchedFor = likeness.hasSameSigner && likeness.isNamed && stored.isSigned;
    if (isVouchedFor) return true;
  }
  return await isBehind(run, stored, suite);
}

async function compare(
  { options }: Run,
  files: ReleaseFiles,
  { remote, repository, keys, release: theirs }: UpstreamSuite,
): Promise<Likeness | "same"> {
  const { release: ours, signed } = historyOf(files);
  if (ours && releaseId(ours) === releaseId(theirs)) return "same";
  const fields = ["Origin", "Label"];
  const isAlike = fields.every((field) => ours?.stanza.get(field) === theirs.stanza.get(field));
  const { accepted, session } = remote;
  let hasSameSigner = signed === historyOf(remote.files).signed;
  if (accepted.kind === "verified") {
    const signers = accepted.verified.signatures.map(({ key }) => key.fingerprint);
    const examination = {
      file: repository.name,
      now: currentTime(options),
      keys: async () => keys ?? await session.keys.keysFor(repository),
    };
    const verification = await examine(files, examination).catch((error) => {
      if (!(error instanceof AptboxError)) throw error;
    });
    hasSameSigner = verification?.kind === "signed" &&
      verification.verified.signatures.some(({ key }) => signers.includes(key.fingerprint));
  }
  return {
    hasSameSigner,
    isAlike: isAlike && (ours !== undefined || !remote.accepted.release),
    isNamed: fields.some((field) => theirs.stanza.has(field)),
    isNewer: Number(ours?.date) > Number(theirs.date),
  };
}

async function hasRootFiles({ storage }: Suite): Promise<boolean> {
  const files = await Promise.all([SUITE_LIST_FILE, PAGE_FILE].map((path) => storage.stat(path)));
  return files.some(Boolean);
}

/** Whether upstream offers each of the stored packages, with the same bytes. */
async function losesNothing(run: Run, stored: Suite, suite: UpstreamSuite): Promise<boolean> {
  const held = await stored.packages();
  const offered = new Set((await offeredPackages(run, suite)).map(contentId));
  return held.every((listed) => offered.has(contentId(listed)));
}

/** Whether upstream offers each of the stored packages, in that version or a later one. */
async function isBehind(run: Run, stored: Suite, suite: UpstreamSuite): Promise<boolean> {
  const held = await stored.packages();
  const offered = Map.groupBy(await offeredPackages(run, suite), ({ name }) => name);
  return held.every(({ name, version }) =>
    offered.get(name)?.some((newer) => compareVersions(newer.version, version) >= 0)
  );
}

/** Reads only upstream's package lists, and tells the user nothing of it. */
async function offeredPackages(run: Run, suite: UpstreamSuite): Promise<ListedPackage[]> {
  const options = { ...run.options, onEvent: undefined, allowMissing: true, withInstaller: false };
  const indexes = suite.indexes.filter(({ lists }) => lists);
  const whole = { ...suite, indexes, scopes: [{ sources: true }] };
  const quiet = { ...run, options, result: emptyResult() };
  const packages: ListedPackage[] = [];
  const shrink = shrinker(CONTENT_FIELDS);
  await visitOffer(quiet, await readOffer(quiet, whole), (listed) => packages.push(shrink(listed)));
  return packages;
}
