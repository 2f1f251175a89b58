// One pass over a mirror: indexes, choice, pool, switch, clean-up.

import type { Session } from "../../remote/session.ts";
import { AptboxError } from "../../base/errors.ts";
import { notice, warn } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import { releaseGarbage } from "../../host/memory.ts";
import { countPackages, type ListedPackage } from "../../archive/listed-package.ts";
import { poolFilesOf } from "../../archive/pool-files.ts";
import type { SuiteRequest } from "../../remote/upstream.ts";
import type { Reasons } from "../../solve/closure.ts";
import { type Draft, draftSuite } from "./draft.ts";
import { blameSubset } from "./gather.ts";
import { type SuiteFile, suiteFiles } from "./index-modes.ts";
import { choosePackages, packagesOf, staleSuites, suiteFingerprint } from "./plan.ts";
import { fillPool, type PoolItem, poolItem, type PoolOutcome } from "./pool.ts";
import { deleteExpired, dropDeletedSuites, retireUnused } from "./retire.ts";
import type { Run, Suite } from "./run.ts";
import { readState, storedRelease } from "./state.ts";
import { switchSuites } from "./switch.ts";
import { checkTakeover } from "./takeover.ts";
import { Tree, want, type Wanted } from "./tree.ts";
import { openSuites, reopenSuites, upstreamId } from "./upstream.ts";
import type { Storage } from "../../storage/storage.ts";

const ATTEMPTS = 3;
const SIGNS_OF_CHANGE = ["mismatch", "not-found", "multiple"];

/** Brings some suites up to date, and starts again if upstream changes meanwhile. */
export async function syncSuites(
  session: Session,
  storage: Storage,
  requests: readonly SuiteRequest[],
  shared: Omit<Run, "tree">,
): Promise<void> {
  const { options } = shared;
  let state = await readState(storage);
  let suites = await openSuites(session, requests, state, options);
  for (let attempt = 1;; attempt++) {
    let newer: Suite[] | undefined;
    const hasMoved = async () =>
      attempt < ATTEMPTS && Boolean(newer ??= await reopenSuites(suites, options));
    try {
      return await syncOnce(
        { ...shared, tree: new Tree(storage, state, options) },
        suites,
        hasMoved,
      );
    } catch (error) {
      const suspect = error instanceof AptboxError && SIGNS_OF_CHANGE.includes(error.code);
      if (!suspect || !await hasMoved()) throw error;
    }
    notice(options, "Upstream changed during the run; starting again from its new Release");
    [state, suites] = [await readState(storage), newer!];
    for (const list of [shared.result.missing, shared.result.unmet]) list.length = 0;
  }
}

async function syncOnce(run: Run, suites: readonly Suite[], hasMoved: () => Promise<boolean>) {
  const { tree, options, result } = run;
  const drafts: Draft[] = [];
  const dropped = await dropDeletedSuites(run, suites);
  const stale = await staleSuites(run, suites);
  // A dry run reads every suite, so that it can say why each package is there.
  for (const suite of options.dryRun ? suites : stale) {
    await checkTakeover(run, suite);
    drafts.push(await draftSuite(run, suite));
    const record = tree.state.suites.get(suite.folder);
    if (record) record.fingerprint = undefined;
  }
  const reasons: Reasons = drafts.length > 0 ? choosePackages(run, drafts) : new Map();
  const pool = poolOf(drafts, reasons);
  releaseGarbage(reasons.size);
  const outcome = await fillPool(run, [...pool.values()], drafts.map(({ suite }) => suite));
  await judgePool(run, drafts, outcome, hasMoved);

  const wanted: Map<string, Wanted> = pool;
  for (const { path } of outcome.missing.keys()) {
    wanted.delete(path);
    if (await tree.sizeOf(path) === undefined) tree.state.files.delete(path);
  }
  const isThereIn = ({ root }: Suite) => (listed: ListedPackage) =>
    reasons.has(listed) &&
    (outcome.missing.size === 0 ||
      poolFilesOf(listed).every(({ path }) => wanted.has(root + path)));
  releaseGarbage(reasons.size);
  const layouts = new Map<Suite, SuiteFile[]>();
  for (const draft of drafts) {
    const files = await suiteFiles(run, draft, isThereIn(draft.suite));
    for (const file of files) want(wanted, file);
    layouts.set(draft.suite, files);
  }
  const changed = await switchSuites(run, layouts, outcome.replacements);

  for (const draft of drafts) {
    const { suite } = draft, packages = packagesOf(draft);
    tree.state.suites.set(suite.folder, {
      fingerprint: draft.unfinished ? undefined : suiteFingerprint(suite, suites, options),
      upstream: upstreamId(suite),
      release: storedRelease(suite.remote.files),
      scopes: suite.scopes,
      unserved: draft.held.flatMap(({ unserved }) => unserved),
      selected: countPackages(packages.filter(isThereIn(suite))),
      total: countPackages(packages),
    });
  }
  const renewed = drafts.map(({ suite }) => suite.folder);
  retireUnused(run, renewed, wanted);
  const deleted = await deleteExpired(run);
  if (dropped || renewed.length > 0 || deleted) await tree.save();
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

function poolOf(drafts: readonly Draft[], reasons: Reasons): Map<string, PoolItem> {
  const pool = new Map<string, PoolItem>();
  for (const draft of drafts) {
    const { suite } = draft, users = [suite.folder];
    for (const listed of packagesOf(draft)) {
      if (!reasons.has(listed)) continue;
      for (const file of poolFilesOf(listed)) want(pool, poolItem(suite, file, users));
    }
    // A Release may list the patches too, and then they are among the indexes.
    const listed = new Set(draft.held.flatMap(({ forms }) => forms.map(({ entry }) => entry.path)));
    for (const patch of draft.patches) {
      if (!listed.has(patch.path.slice(suite.folder.length))) want(pool, patch);
    }
  }
  return pool;
}

/** Throws with every file that is wrong or absent, unless the run may go on without them. */
async function judgePool(
  run: Run,
  drafts: readonly Draft[],
  outcome: PoolOutcome,
  hasMoved: () => Promise<boolean>,
): Promise<void> {
  const { options, result, tree } = run;
  const missing = [...outcome.missing].filter(([{ optional }]) => !optional);
  if (missing.length + outcome.mismatched.length === 0) return;
  const lacks = (draft: Draft) => missing.some(([it]) => it.suites.includes(draft.suite.folder));
  if (options.allowMissing && outcome.mismatched.length === 0 && !await hasMoved()) {
    for (const [{ path }, fault] of missing) {
      warn(options, `Left out: ${fault.message}`);
      result.missing.push(path);
    }
    for (const draft of drafts) draft.unfinished ||= lacks(draft);
    return;
  }
  // Spares the next run hashing what this one has fetched.
  await tree.save();
  for (const { suite, packages } of drafts.filter(lacks)) {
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
