// One pass over a mirror: indexes, choice, pool, switch, clean-up.

import { collectMirrored } from "../../repository/collector.ts";
import { StoredRepository } from "../../repository/repository.ts";
import { Writer } from "../../repository/writer.ts";
import { poolFilesOf } from "../../archive/pool-files.ts";
import type { Session } from "../../remote/session.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, notice, warn } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import { releaseGarbage } from "../../host/memory.ts";
import { countPackages, type ListedPackage } from "../../archive/listed-package.ts";
import type { SuiteRequest } from "../../remote/upstream.ts";
import type { Reasons } from "../../solve/closure.ts";
import { type Offer, readOffer } from "./offer.ts";
import { blameSubset } from "./gather.ts";
import { layOutSuite, type MirroredFolder } from "./index-modes.ts";
import { choosePackages, packagesOf, staleSuites, suiteFingerprint } from "./plan.ts";
import { fillPool, type PoolItem, poolItem, type PoolOutcome } from "./pool.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import { forgetSuites, readState, storedRelease } from "../../repository/mirror-state.ts";
import { requireKnownSigner } from "./signer-change.ts";
import { switchSuites } from "./switch.ts";
import { type MirrorFile, Tree, want } from "./tree.ts";
import { layoutOf, openSuites, reopenSuites, upstreamId } from "./upstream.ts";
import type { Storage } from "../../storage/storage.ts";

const ATTEMPTS = 3;
const SIGNS_OF_CHANGE = ["mismatch", "not-found", "multiple"];

/** What the passes of one run share. */
export interface Destination extends Omit<Run, "tree" | "writer"> {
  readonly storage: Storage;
  /** The folder of each suite of the run, whichever repository it is from. */
  readonly folders: readonly string[];
}

/** Brings some suites up to date, and starts again if upstream changes meanwhile. */
export async function syncSuites(
  session: Session,
  requests: readonly SuiteRequest[],
  destination: Destination,
): Promise<void> {
  const { options, result } = destination;
  let run = await startPass(destination, requests);
  let suites = await openSuites(run, session, requests);
  for (let attempt = 1;; attempt++) {
    let newer: UpstreamSuite[] | undefined;
    const hasMoved = async () =>
      attempt < ATTEMPTS && Boolean(newer ??= await reopenSuites(suites, options));
    try {
      await syncOnce(run, suites, hasMoved);
      return await collect(run);
    } catch (error) {
      const isSuspect = error instanceof AptboxError && SIGNS_OF_CHANGE.includes(error.code);
      const isExplained = isSuspect && await hasMoved();
      if (!isExplained) throw error;
    }
    notice(options, "Upstream changed during the run; starting again from its new Release");
    run = await startPass(destination, requests);
    suites = newer!;
    result.missing.length = 0;
    result.unmet.length = 0;
  }
}

async function startPass(
  destination: Destination,
  requests: readonly SuiteRequest[],
): Promise<Run> {
  const { storage, folders, options } = destination;
  const state = await readState(storage);
  const users = new Set([...folders, ...state.suites.keys()]);
  for (const { suites } of state.files.values()) suites.forEach((folder) => users.add(folder));
  const repository = await StoredRepository.open(storage, [...users], state);
  // A suite is a mirror no more once it is adopted, or its Release is deleted and it is not asked for.
  const mirrored = new Set([...users].filter((folder) => {
    const suite = repository.at(folder);
    const isAsked = folders.includes(folder);
    return suite ? suite.owner === "mirror" && (isAsked || !suite.isBare) : isAsked;
  }));
  const tree = new Tree(storage, state, options);
  tree.isUnsaved = forgetSuites(state, (folder) => mirrored.has(folder), currentTime(options));
  const writer = await Writer.begin(repository, requests.map(layoutOf), options);
  return { ...destination, tree, writer };
}

/** The mirror is up to date by now, so a suite that cannot be read only holds back the deleting. */
async function collect({ writer, options, result }: Run): Promise<void> {
  const { storage, records } = writer.repository;
  try {
    const { deleted, waiting } = await collectMirrored(storage, records, options);
    for (const { path } of deleted) result.deleted.push(path);
    for (const path of waiting) result.waiting.push(path);
  } catch (error) {
    if (!(error instanceof AptboxError) || ["io", "network"].includes(error.code)) throw error;
    warn(options, `Nothing is deleted while a suite cannot be read: ${error.message}`);
  }
}

async function syncOnce(
  pass: Run,
  suites: readonly UpstreamSuite[],
  hasMoved: () => Promise<boolean>,
) {
  const { tree, options, result } = pass;
  const offers: Offer[] = [];
  const stale = await staleSuites(pass, suites);
  await requireKnownSigner(pass, stale);
  // The files of a suite that stays as it is are guarded like those of any other.
  const writer = await Writer.begin(pass.writer.repository, stale.map((it) => it.layout), options);
  const run = { ...pass, writer };
  // A dry run reads every suite, so that it can say why each package is there.
  for (const suite of options.dryRun ? suites : stale) {
    offers.push(await readOffer(run, suite));
    const record = tree.state.suites.get(suite.folder);
    if (record) record.fingerprint = undefined;
  }
  const reasons: Reasons = offers.length > 0 ? choosePackages(run, offers) : new Map();
  const pool = poolOf(offers, reasons);
  releaseGarbage(reasons.size);
  const outcome = await fillPool(run, [...pool.values()]);
  await judgePool(run, offers, outcome, hasMoved);

  const wanted: Map<string, MirrorFile> = pool;
  for (const { path } of outcome.missing.keys()) {
    wanted.delete(path);
    writer.leaveOut(path);
    const size = await tree.sizeOf(path);
    if (size === undefined) tree.state.files.delete(path);
  }
  const isThereIn = ({ root }: UpstreamSuite) => (listed: ListedPackage) =>
    reasons.has(listed) &&
    (outcome.missing.size === 0 ||
      poolFilesOf(listed).every(({ path }) => wanted.has(root + path)));
  releaseGarbage(reasons.size);
  const layouts = new Map<UpstreamSuite, MirroredFolder>();
  for (const offer of offers) {
    const layout = await layOutSuite(run, offer, isThereIn(offer.suite));
    for (const file of layout.files) want(wanted, file);
    layouts.set(offer.suite, layout);
  }
  const changed = await switchSuites(run, layouts);
  for (const item of outcome.replacements) tree.confirm(item);

  for (const offer of offers) {
    const { suite } = offer;
    const packages = packagesOf(offer);
    tree.state.suites.set(suite.folder, {
      fingerprint: offer.unfinished ? undefined : suiteFingerprint(suite, suites, options),
      upstream: upstreamId(suite),
      release: storedRelease(suite.remote.files),
      scopes: suite.scopes,
      unserved: offer.held.flatMap(({ unserved }) => unserved),
      selected: countPackages(packages.filter(isThereIn(suite))),
      total: countPackages(packages),
    });
  }
  const renewed = offers.map(({ suite }) => suite.folder);
  tree.retireUnused(renewed, wanted);
  if (tree.isUnsaved || renewed.length > 0) await tree.save();
  for (const path of tree.damaged) if (wanted.has(path)) result.repaired.push(path);
  for (const suite of suites) {
    const { folder, repository: { name } } = suite;
    const { selected = 0, total = 0 } = tree.state.suites.get(folder) ?? {};
    const grew = outcome.brought.some(({ suites }) => suites.includes(folder));
    result.suites.push({
      name,
      folder,
      changed: stale.includes(suite) && (grew || changed.has(suite)),
      selected,
      total,
    });
  }
}

function poolOf(offers: readonly Offer[], reasons: Reasons): Map<string, PoolItem> {
  const pool = new Map<string, PoolItem>();
  for (const offer of offers) {
    const { suite } = offer;
    const users = [suite.folder];
    for (const listed of packagesOf(offer)) {
      if (!reasons.has(listed)) continue;
      for (const file of poolFilesOf(listed)) want(pool, poolItem(suite, file, users));
    }
    // A Release may list the patches too, and then they are among the indexes.
    const listed = new Set(offer.held.flatMap(({ forms }) => forms.map(({ entry }) => entry.path)));
    for (const patch of offer.patches) {
      if (!listed.has(patch.path.slice(suite.folder.length))) want(pool, patch);
    }
  }
  return pool;
}

/** Throws with every file that is wrong or absent, unless the run may go on without them. */
async function judgePool(
  run: Run,
  offers: readonly Offer[],
  outcome: PoolOutcome,
  hasMoved: () => Promise<boolean>,
): Promise<void> {
  const { options, result, tree } = run;
  const missing = [...outcome.missing].filter(([{ optional }]) => !optional);
  if (missing.length + outcome.mismatched.length === 0) return;
  const lacks = (offer: Offer) => missing.some(([it]) => it.suites.includes(offer.suite.folder));
  const mayGoOn = options.allowMissing && outcome.mismatched.length === 0 && !await hasMoved();
  if (mayGoOn) {
    for (const [{ path }, fault] of missing) {
      warn(options, `Left out: ${fault.message}`);
      result.missing.push(path);
    }
    for (const offer of offers) offer.unfinished ||= lacks(offer);
    return;
  }
  // Spares the next run hashing what this one has fetched.
  await tree.save();
  for (const { suite, packages } of offers.filter(lacks)) {
    for (const { index } of packages.keys()) await blameSubset(run, suite, index);
  }
  const absent = options.allowMissing ? [] : missing.map(([, fault]) => fault)
    .map(({ code, reason, file }) => new AptboxError(code, reason, { file }));
  const faults = [...outcome.mismatched, ...absent].sort((a, b) => a.message < b.message ? -1 : 1);
  const files = counted(faults.length, "listed file is", "listed files are");
  throw new AptboxError("multiple", `${files} missing or wrong; the mirror is as it was`, {
    faults,
    hint: "What was fetched is kept. Try again later" +
      (absent.length > 0 ? ", or go on without the missing ones with --allow-missing." : "."),
  });
}
