// Brings the model's logs and snapshots in step with a command, and checks them.

import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { checkFrozen, checkKeptStates, checkLog, checkNewSnapshot } from "./history-invariants.ts";
import { checkSuite } from "./invariants.ts";
import { isVague } from "./model.ts";
import { readStoredLog, releaseHash, RELEASES } from "./reading.ts";
import {
  expire,
  giveWay,
  hasSamePackages,
  publishedLog,
  unknownState,
  withState,
} from "./states.ts";
import { SNAPSHOTS } from "./world.ts";

/** Call once the model has a suite as the command left it. `base` is what the command found. */
export async function followLog(model, tree, name, base, { plan, isSwitched, isDone, now }) {
  const suite = model.suites.get(name);
  const wanted = plan.next.get(name);
  const rollbackTo = plan.rollbackTo;
  const { old } = base;
  let { log } = base;
  if (suite?.owner === "mirror" && wanted?.owner === "mirror") {
    const isContinued = old?.owner === "mirror" && !old.damage;
    const wasCutShort = model.interrupted.has(name);
    const run = {
      wasCutShort,
      old: isContinued ? old : undefined,
      wanted,
      isDone,
      rollbackTo,
      now,
    };
    log = await mirrorLog(tree, name, suite, isContinued ? log : undefined, run);
  } else if (!suite) log = undefined;
  else if (isSwitched) {
    const before = old && isVague(model, name, old) ? { ...old, ...unknownState() } : old;
    const isUpkeep = old?.id !== suite.id && isLoggedAsUpkeep(tree, name, before, suite);
    const facts = { rollbackTo, isUpkeep, standsFor: model.logs.get(suite.aliasOf)?.length };
    log = publishedLog(log, before, suite, facts, now);
  }
  if (log) model.logs.set(name, log);
  else model.logs.delete(name);
}

/** The model has no Release fields, so it takes the log's word, unless it knows of a real change. */
function isLoggedAsUpkeep(tree, name, before, suite) {
  const isUpkeep = readStoredLog(tree, name, suite.owner)?.entries.at(-1)?.isUpkeep;
  if (isUpkeep && before?.owner === "published" && !before.damage) {
    assert.ok(hasSamePackages(before, suite), `a change of ${name}'s packages counts as upkeep`);
  }
  return isUpkeep;
}

const listsOf = ({ indexes = [] }) => [...indexes].filter(([path]) => path.endsWith("Packages.gz"));

/** A mirror writes its log after its switch, so one that died may or may not have got that far. */
async function mirrorLog(tree, name, suite, log, run) {
  const { old, wanted, isDone, wasCutShort, rollbackTo, now } = run;
  const { entries = [], history = 0 } = readStoredLog(tree, name, "mirror") ?? {};
  if (!isDone && !log) {
    suite.isUnlogged = true;
    return undefined;
  }
  if (!log && old) {
    const isUntouched = entries.length === 0 && old.id === suite.id && hasSamePackages(old, suite);
    if (isUntouched) return undefined;
    // Nothing tells how much of its first run a mirror noted before it died.
    const earlier = Array.from({ length: entries.length - 1 }, unknownState);
    if (old.isUnlogged) {
      assert.ok(entries.length > 0, `mirror ${name} has changed, and has no log`);
      suite.history = wanted.givenHistory ?? history;
      return withState(earlier, suite, { isRenewal: entries.at(-1).isRenewal }, now);
    }
    log = [old];
  }
  if (!log) return withState([], suite, {}, now);
  if (!isDone && [old.history ?? 0, wanted.history ?? 0].includes(history)) suite.history = history;

  const latest = log.at(-1);
  const isLonger = entries.length > log.length;
  if (!isDone && !isLonger) return log;
  const state = isDone ? suite : await checkSuite(tree, name, wanted);
  const isAlike = hasSamePackages(latest, state) &&
    isDeepStrictEqual(listsOf(latest), listsOf(state));
  // Other flags that choose the same packages may or may not count as another selection. Nor
  // need a run give up the further forms of an index that one with other flags left when it died.
  const isOpen = isAlike && (wasCutShort || latest.request?.flags !== state.request?.flags);
  const isNew = isOpen ? isLonger : !isAlike || latest.id !== state.id;
  if (!isNew) return log.with(-1, { ...latest, ...state });
  const isRenewal = isOpen || rollbackTo ? entries.at(-1).isRenewal : isAlike;
  return withState(log, state, { isRenewal, rollbackTo }, now);
}

/** Takes in the snapshots that a command made or removed, and checks that no other has changed. */
export async function followSnapshots(model, before, after, plan, outcome) {
  for (const name of SNAPSHOTS) {
    const old = model.snapshots.get(name);
    const isNamed = plan.frozen?.has(name) && outcome !== "refused";
    const wanted = plan.frozen?.get(name);
    const release = releaseHash(after, name);
    if (isNamed && !wanted && old) {
      if (outcome === "succeeded") assert.equal(release, undefined, `${name} is still there`);
      const signed = RELEASES.map((file) => `dists/${name}/${file}`);
      for (const path of signed) if (!after.has(path)) old.files.delete(path);
      if (release) checkFrozen(after, name, old);
      else model.snapshots.delete(name);
    } else if (isNamed && wanted && (release || outcome === "succeeded")) {
      // One that was cut short before its InRelease gets that, and nothing else changes.
      const isFinished = before.has(`dists/${name}/InRelease`);
      if (old) checkFrozen(after, name, isFinished ? old : { ...old, release });
      if (!old) assert.notEqual(plan.succeeds, false, "the model expects a refusal");
      model.snapshots.set(name, await checkNewSnapshot(after, name, old ?? wanted));
    } else if (old) checkFrozen(after, name, old);
    else assert.equal(release, undefined, `snapshot ${name} was made, though not asked for`);
  }
}

export function checkHistories(model, tree, plan, outcome, now) {
  const hasRun = outcome !== "refused";
  if (hasRun) giveWay(model, plan.replaces ?? []);
  for (const [name, suite] of model.suites) {
    const log = model.logs.get(name);
    if (suite.owner === "foreign" || suite.damage === "bare" || suite.isUnlogged) continue;
    checkLog(tree, name, suite, log);
    if (!log) continue;
    if (hasRun && plan.grace !== undefined) expire(log, suite.history, plan.grace, now);
    checkKeptStates(tree, name, suite, log);
  }
}
