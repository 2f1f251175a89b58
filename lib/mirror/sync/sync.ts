// One pass over a mirror: indexes, choice, pool, switch, clean-up.

import { collectMirrored } from "../../repository/collector.ts";
import { MirrorLog } from "../../repository/history/mirror-log.ts";
import { MIRROR_LOGS } from "../../repository/history/stored-log.ts";
import { HIDDEN_COPIES } from "../../repository/layout.ts";
import { StoredRepository } from "../../repository/repository.ts";
import { Writer } from "../../repository/writer.ts";
import { digestOf } from "../../archive/pool-files.ts";
import type { Session } from "../../remote/session.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, notice, warn } from "../../base/job.ts";
import type { SuiteRequest } from "../../remote/upstream.ts";
import { type Offer, readOffer } from "./offer.ts";
import { type Gap, type LeftOut, reportGap, reportKnownGaps } from "./gaps.ts";
import { layOutSuite, type MirroredFolder } from "./index-modes.ts";
import { staleSuites } from "./plan.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import { forgetSuites, readState } from "../../repository/mirror-state.ts";
import { requireKnownSigner } from "./signer-change.ts";
import { type Stock, stockPool } from "./stock.ts";
import { suiteRecord } from "./suite-record.ts";
import { switchSuites } from "./switch.ts";
import { type MirrorFile, requireSameFile, Tree, want } from "../../repository/mirror-tree.ts";
import { layoutOf, openSuites, reopenSuites } from "./upstream.ts";
import { usersOf } from "./wanted-pool.ts";
import type { Storage } from "../../storage/storage.ts";

const ATTEMPTS = 3;
const SIGNS_OF_CHANGE = ["mismatch", "not-found", "multiple"];

/** What the passes of one run share. */
export interface Destination extends Omit<Run, "tree" | "writer" | "logs"> {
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
    result.packages?.splice(0);
  }
}

async function startPass(
  destination: Destination,
  requests: readonly SuiteRequest[],
): Promise<Run> {
  const { storage, folders, options } = destination;
  const state = await readState(storage);
  const users = new Set([...folders, ...state.suites.keys()]);
  for (const [, { suites }] of state.files) suites.forEach((folder) => users.add(folder));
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
  return { ...destination, tree, writer, logs: new Map() };
}

/** The mirror is up to date by now, so a suite that cannot be read only holds back the deleting. */
async function collect({ writer, options, result }: Run): Promise<void> {
  const { storage, records } = writer.repository;
  try {
    const { deleted, waiting } = await collectMirrored(storage, records, options);
    // No client has ever been served the hidden files of an earlier state.
    const isServed = (path: string) =>
      ![HIDDEN_COPIES, MIRROR_LOGS].some((it) => path.startsWith(it));
    for (const { path } of deleted) if (isServed(path)) result.deleted.push(path);
    for (const path of waiting) if (isServed(path)) result.waiting.push(path);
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
  const { tree, result } = pass;
  const selectedBefore = suites.map(({ folder }) => tree.state.suites.get(folder)?.selected ?? 0);
  const { run, stale, offers, stock } = await stockStale(pass, suites, hasMoved);
  for (const listed of stock.packages) result.packages!.push(listed);

  const laidOut = new Map<string, MirrorFile>();
  const layouts = new Map<UpstreamSuite, MirroredFolder>();
  for (const offer of offers) {
    const layout = await layOutSuite(run, offer, stock.suites.get(offer)!);
    for (const file of layout.files) {
      requireSameFile(stock.pool.get(file.path), file);
      want(laidOut, file);
    }
    layouts.set(offer.suite, layout);
  }
  const switched = await switchSuites(run, layouts, misleadingNames(run, offers, stock));
  for (const item of stock.outcome.replacements) tree.confirm(item);

  for (const offer of offers) {
    tree.state.suites.set(offer.suite.folder, suiteRecord(run, offer, stock, suites));
  }
  const renewed = offers.map(({ suite }) => suite.folder);
  const usersNow = (path: string) => laidOut.get(path)?.suites ?? usersOf(stock.pool, path);
  tree.retireUnused(renewed, usersNow);
  await logStates(run, suites, layouts);
  if (tree.isUnsaved || renewed.length > 0) await tree.save();
  for (const path of tree.damaged) if (usersNow(path).length > 0) result.repaired.push(path);
  for (const [at, suite] of suites.entries()) {
    const { folder, repository: { name } } = suite;
    const { selected = 0, total = 0, gaps } = tree.state.suites.get(folder) ?? {};
    if (gaps && !renewed.includes(folder)) reportKnownGaps(run, suite, gaps);
    const hasShrunk = selected < selectedBefore[at];
    const differs = hasShrunk || stock.outcome.grown.has(folder) || switched.has(suite);
    const changed = stale.includes(suite) && differs;
    result.suites.push({ name, folder, changed, selected, total });
  }
}

/** Reads the suites that need work, and brings in their packages. */
async function stockStale(
  pass: Run,
  suites: readonly UpstreamSuite[],
  hasMoved: () => Promise<boolean>,
) {
  const stale = await staleSuites(pass, suites);
  await requireKnownSigner(pass, stale);
  // A dry run reads every suite, so that it can say why each package is there.
  const first = pass.options.dryRun ? suites : stale;
  const run = await beginWriting(pass, first);
  const offers = await readOffers(run, first, hasMoved);
  const stock = await stockPool(run, offers, suites, hasMoved);
  if (stock) return { run, stale, offers, stock };
  const others = suites.filter((suite) => !stale.includes(suite));
  await requireKnownSigner(pass, others);
  const wider = await beginWriting(pass, suites);
  offers.push(...await readOffers(wider, others, hasMoved));
  const whole = await stockPool(wider, offers, suites, hasMoved);
  return { run: wider, stale: suites, offers, stock: whole! };
}

/** The files of a suite that stays as it is are guarded like those of any other. */
async function beginWriting(pass: Run, suites: readonly UpstreamSuite[]): Promise<Run> {
  const layouts = suites.map(({ layout }) => layout);
  const { options, writer: { repository } } = pass;
  const logs = new Map<string, MirrorLog>();
  for (const layout of options.dryRun ? [] : layouts) {
    logs.set(layout.folder, await MirrorLog.open(repository, layout, options));
  }
  return { ...pass, logs, writer: await Writer.begin(repository, layouts, options) };
}

/** A suite that stays as it is may yet get another `history`. */
async function logStates(
  { options, logs, writer }: Run,
  suites: readonly UpstreamSuite[],
  layouts: ReadonlyMap<UpstreamSuite, MirroredFolder>,
): Promise<void> {
  for (const suite of options.dryRun ? [] : suites) {
    const release = layouts.get(suite)?.release;
    if (release) await logs.get(suite.folder)!.add(release);
    else if (options.history !== undefined) {
      const log = await MirrorLog.open(writer.repository, suite.layout, options);
      await log.settle();
    }
  }
}

/** A resigned index lists no package that is left out, but a checksum file still lists its images. */
function misleadingNames({ tree }: Run, offers: readonly Offer[], stock: Stock): LeftOut[] {
  const isOutdated = ({ path, awaited = [] }: Gap) =>
    awaited.some((file) =>
      path.endsWith(file.path) && tree.state.files.get(path)?.digest !== digestOf(file.digests)
    );
  const listed = offers.flatMap(({ suite, gaps }) =>
    gaps.filter(isOutdated).map(({ path }) => ({ path, suite }))
  );
  return [...listed, ...stock.misleading.filter(({ suite }) => suite.mode !== "resign")];
}

async function readOffers(
  run: Run,
  suites: readonly UpstreamSuite[],
  hasMoved: () => Promise<boolean>,
): Promise<Offer[]> {
  const offers: Offer[] = [];
  for (const suite of suites) {
    offers.push(await readOffer(run, suite));
    const record = run.tree.state.suites.get(suite.folder);
    if (record) record.fingerprint = undefined;
    if (record?.gaps) record.gaps.fingerprint = undefined;
  }
  const gaps = offers.flatMap((offer) => offer.gaps);
  // A file that is wrong only because upstream has a newer Release is not one to leave out.
  const suspect = gaps.find(({ fault }) => SIGNS_OF_CHANGE.includes(fault.code));
  const isExplained = suspect && await hasMoved();
  if (isExplained) throw suspect.fault;
  for (const gap of gaps) reportGap(run, gap);
  return offers;
}
