// Runs one command of aptbox, perhaps with a storage fault, and holds the result against the model.

import assert from "node:assert/strict";
import { cpSync, existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { AptboxError } from "../../../lib/base/errors.ts";
import { faultyStorage, withFaultyFolders } from "../../support/faulty-storage.ts";
import { checkHistories, followLog, followSnapshots } from "./history-step.ts";
import {
  checkAttachedNames,
  checkDate,
  checkDeletions,
  checkLaterDate,
  checkRefusal,
  checkSuite,
  checkUntouched,
} from "./invariants.ts";
import { hasForeign, type SuiteModel } from "./model.ts";
import { isIn, readTree, releaseHash } from "./reading.ts";
import { FLAT, SUITES } from "./world.ts";

/** What a command is about to do. */
export interface Plan {
  /** As a user would type it. */
  text: string;
  run(root: string): Promise<unknown>;
  /** Undefined where the design leaves it open. */
  succeeds: boolean | undefined;
  /** The suites that it names, as they are to be. Undefined ends one. */
  next: Map<string, SuiteModel | undefined>;
  /** The snapshots that it names, likewise. */
  frozen?: Map<string, SuiteModel | undefined>;
  /** For a suite that it restores first: what the change then starts from. */
  bases?: Map<string, { old: SuiteModel; log?: SuiteModel[] }>;
  /** The state that it goes back to. */
  rollbackTo?: number;
  /** Checks what it returned. */
  verify?(result): void;
  /** The steps that belong to it. There is no result unless it succeeded. */
  afterwards?(result): Promise<void>;
  /** In seconds, for a command that deletes. */
  grace?: number;
  /** The paths that it may take over, if it is not refused. */
  adopts?: string[];
  /** The paths that it has to give other bytes, which no order of writes makes atomic. */
  replaces?: string[];
  /** Brings the model in step with what only a command that was not refused does. */
  unlessRefused?(after): void;
}

/** Returns "succeeded", "refused" or "died". */
export async function runStep(model, world, plan: Plan, fault?) {
  const before = readTree(world.root);
  // Indexes with no Release have no switch, so a change to them has no old and new state.
  const isMurky = [...plan.next].some(([name, next]) =>
    (!next || model.suites.has(name)) && !releaseHash(before, name)
  );
  // A tampered index that a killed removal leaves is no longer aptbox's, and rightly stays.
  const isTampered = ([path, { hash }]) =>
    /\/Packages[.\w]*$/.test(path) && !before.has(path.replace(/[^/]+$/, `by-hash/SHA256/${hash}`));
  const hasTampered = (name) =>
    model.suites.get(name)?.damage ||
    [...before].some((file) => isIn(file[0], name) && isTampered(file));
  const leavesStray = [...plan.next].some(([name, next]) => !next && hasTampered(name));
  const failAt = fault && !isMurky && !leavesStray
    ? await faultIndex(world, plan, fault)
    : undefined;
  world.log.push(plan.text);
  const note = (text) => world.log.push(`${world.log.pop()}  # ${text}`);
  let { result, error, diedAt } = await attempt(plan, world.root, failAt);
  let after = readTree(world.root);
  if (diedAt) note(`dies at ${diedAt}`);
  const isTorn = plan.replaces?.some((path) => after.get(path)?.hash !== before.get(path).hash);
  if (diedAt && isTorn) {
    note("and is run again");
    for (const path of plan.replaces) model.torn.add(path);
    ({ result, error, diedAt } = await attempt(plan, world.root));
    after = readTree(world.root);
  }
  const outcome = diedAt ? "died" : error ? "refused" : "succeeded";
  if (outcome === "refused") {
    note(`refused: ${error.message.replaceAll(world.root, ".")}`);
    assert.notEqual(plan.succeeds, true, "the model expects this to succeed");
    checkRefusal(before, after);
  } else {
    if (!error) assert.notEqual(plan.succeeds, false, "the model expects a refusal");
    for (const path of plan.adopts ?? []) model.adopted.set(path, before.get(path)?.hash);
    const stored = new Set([...after.values()].map(({ hash }) => hash));
    const planned = [...plan.next.values()].flatMap((it) => [...it?.packages.values() ?? []]);
    for (const hash of diedAt ? planned : []) if (!stored.has(hash)) model.announced.add(hash);
    if (!error) plan.verify?.(result);
    plan.unlessRefused?.(after);
  }

  markUsed(model, world);
  const isAlias = (name) => Number(Boolean(plan.next.get(name)?.aliasOf));
  for (const name of [...SUITES, FLAT].sort((a, b) => isAlias(a) - isAlias(b))) {
    const isNamed = plan.next.has(name) && outcome !== "refused";
    if (!isNamed) {
      checkUntouched(before, after, name, model.suites.get(name), plan.next.has(name));
      continue;
    }
    const isSwitched = !error || releaseHash(after, name) !== releaseHash(before, name);
    if (isSwitched) assert.notEqual(plan.succeeds, false, "the model expects a refusal");
    const old = model.suites.get(name);
    if (isSwitched) await settle(model, after, name, plan.next.get(name));
    else await keepOldState(model, after, name, plan.next.get(name));
    const base = plan.bases?.get(name) ?? { old, log: model.logs.get(name) };
    const isNewState = isSwitched && model.suites.get(name)?.id !== base.old?.id;
    if (plan.rollbackTo && isNewState) checkLaterDate(name, base.old, model.suites.get(name));
    await followLog(model, after, name, base, {
      plan,
      isSwitched,
      isDone: !error,
      now: world.time,
    });
    if (diedAt) model.interrupted.add(name);
    else model.interrupted.delete(name);
  }
  await followSnapshots(model, before, after, plan, outcome);
  checkHistories(model, after, plan, outcome, world.time);
  checkDeletions(model, before, after, plan, world.time);
  for (const [path, { hash }] of after) {
    if (before.get(path)?.hash !== hash) model.written.set(path, hash);
  }
  forgetEndedMirrors(model, after);
  await plan.afterwards?.(result);
  return outcome;
}

export function markUsed(model, { time }) {
  for (const { owner, files } of [...model.suites.values(), ...model.snapshots.values()]) {
    for (const path of owner === "foreign" ? [] : files.keys()) model.lastUsed.set(path, time);
  }
}

async function settle(model, tree, name, wanted) {
  if (!wanted) {
    assert.equal(releaseHash(tree, name), undefined, `suite ${name} is still there`);
    model.suites.delete(name);
    return;
  }
  // Whatever a suite has turned out to hold, its alias holds the same.
  const known = wanted.aliasOf && wanted.anyOf &&
    { anyOf: undefined, packages: model.suites.get(wanted.aliasOf).packages };
  const suite = await checkSuite(tree, name, { ...wanted, ...known });
  checkAttachedNames(tree, name, suite);
  checkDate(model, name, suite);
  // With no other tool about, a file that a suite of ours lists is ours, whoever put it there.
  for (const [path, hash] of hasForeign(model) ? [] : suite.files) model.adopted.set(path, hash);
  model.suites.set(name, suite);
  model.dates.set(name, suite.date);
}

/** Under one Release, a mirror that died may have gone over to its new choice of packages. */
async function keepOldState(model, tree, name, next) {
  const old = model.suites.get(name);
  if (!old) return;
  if (next) old.mayList = [...old.mayList ?? [], ...(next.listed ?? next.packages).values()];
  if (old.damage) {
    const isKept = ([path, hash]) => path.startsWith("pool/") || tree.get(path)?.hash === hash;
    old.files = new Map([...old.files].filter(isKept));
    return;
  }
  const mayBeNew = old.listed && next?.listed && old.signer === next.signer;
  const packages = new Map([...old.packages].filter(([id]) => !mayBeNew || next.packages.has(id)));
  const architectures = mayBeNew
    ? old.architectures.filter((it) => next.architectures.includes(it))
    : old.architectures;
  const isSeen = ([id]) =>
    !architectures || /all$/.test(id) || architectures.some((it) => id.endsWith(it));
  const form = old.form ?? next?.form;
  const listed = old.listed && new Map([...old.listed].filter(isSeen));
  old.mayList = [...old.mayList ?? [], ...old.listed?.values() ?? []];
  const suite = await checkSuite(tree, name, { ...old, packages, listed, architectures, form });
  suite.files = new Map([...suite.files].filter(([path]) => old.files.has(path)));
  model.suites.set(name, suite);
}

/** Deleting a mirror's Release ends it, and the collector takes the rest in time. */
function forgetEndedMirrors(model, tree) {
  for (const [name, { owner, damage }] of model.suites) {
    const isIndex = (path) => isIn(path, name) && /\/(Packages|Sources)(\.[gx]z)?$/.test(path);
    const isEnded = owner === "mirror" && damage === "bare" && ![...tree.keys()].some(isIndex);
    if (isEnded) model.suites.delete(name);
  }
}

async function attempt(plan, root, failAt = Infinity) {
  let storage;
  const wrap = (inner) => storage = faultyStorage(inner, { failAt });
  const { result, error } = await withFaultyFolders(wrap, () => plan.run(root))
    .then((result) => ({ result }), (error) => ({ error }));
  if (error && !(error instanceof AptboxError)) throw error;
  const operations = storage?.operations ?? [];
  return { result, error, operations, diedAt: storage?.failed ? operations[failAt] : undefined };
}

/** Rehearses on a copy, so that the fault falls within the command however long that is. */
async function faultIndex(world, plan, { fromEnd, atWrite }) {
  const copy = join(world.folder, "rehearsal");
  if (existsSync(world.root)) cpSync(world.root, copy, { recursive: true });
  const { operations } = await attempt(plan, copy);
  rmSync(copy, { recursive: true, force: true });
  const all = [...operations.keys()];
  const writes = all.filter((index) => /^(add|commit|delete) /.test(operations[index]));
  const places = atWrite && writes.length > 0 ? writes : all;
  return places.at(-1 - fromEnd % places.length);
}
