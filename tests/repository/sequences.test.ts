// Random sequences of commands against one repository and a model of it. For a longer search, set
// APTBOX_RUNS, and APTBOX_SEED to repeat one.

import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import fc from "fast-check";
import { AIR_GAP_COMMANDS } from "./sequences/air-gap.ts";
import { BY_HAND, deleteSuite } from "./sequences/by-hand.ts";
import { fault, HOUR } from "./sequences/choices.ts";
import { COMMANDS as BASIC_COMMANDS } from "./sequences/commands.ts";
import { HISTORY_COMMANDS } from "./sequences/history-commands.ts";
import { checkNothingLeft } from "./sequences/invariants.ts";
import { newModel } from "./sequences/model.ts";
import { readTree } from "./sequences/reading.ts";
import { RESTORE_COMMANDS } from "./sequences/restore.ts";
import { runStep } from "./sequences/step.ts";
import { SUITE_COMMANDS } from "./sequences/suite-commands.ts";
import { newWorld } from "./sequences/world.ts";

const { APTBOX_RUNS, APTBOX_SEED } = process.env;
const RUNS = Number(APTBOX_RUNS ?? 6);
const seed = Number(APTBOX_SEED ?? (APTBOX_RUNS ? Math.floor(Math.random() * 2 ** 31) : 1));
const MOST_STEPS = 50;
const FLAT_MIX = "a flat repository";
const COMMANDS = {
  ...BASIC_COMMANDS,
  ...SUITE_COMMANDS,
  ...RESTORE_COMMANDS,
  ...HISTORY_COMMANDS,
  ...AIR_GAP_COMMANDS,
};

/** How often each command is chosen. In one mix of all, a restore would seldom find a fit copy. */
const MIXES = {
  "every command": {
    ...Object.fromEntries(Object.keys({ ...COMMANDS, ...BY_HAND }).map((kind) => [kind, 1])),
    ...{ publish: 6, mirror: 6, promote: 3, prune: 4, remove: 3, wait: 3, plantSuite: 2 },
    ...{ tamper: 2, forgeSignature: 2, deleteRelease: 2, resign: 2, import: 4, goBack: 0 },
  },
  "mirrors beside other suites": {
    ...{ mirror: 8, changeUpstream: 3, prune: 3, wait: 3, publish: 3, promote: 2, remove: 2 },
    ...{ removeSuite: 2, plantSuite: 2, plantFile: 1, deleteSuite: 1, deleteRelease: 1, import: 2 },
    ...{ snapshot: 3, removeSnapshot: 1, rollback: 1, export: 1, log: 1 },
  },
  "copies that go live": {
    ...{ publish: 9, upload: 3, restore: 7, goBack: 4, remove: 2, promote: 1, removeSuite: 2 },
    ...{ prune: 2, wait: 2, resign: 1, publishToSuites: 2, alias: 3, configure: 3 },
    ...{ snapshot: 3, removeSnapshot: 1, rollback: 3, log: 1, dropLog: 1 },
  },
  "aliases, attachments and changelogs": {
    ...{ publishToSuites: 6, alias: 6, configure: 6, publish: 2, promote: 4, remove: 3, prune: 4 },
    ...{ wait: 2, removeSuite: 2, mirror: 2, resign: 1, restore: 2, deleteSuite: 1 },
    ...{ deleteRelease: 1, forgeSignature: 1, tamper: 1 },
    ...{ snapshot: 3, removeSnapshot: 1, rollback: 4, promoteEarlier: 2, log: 1, export: 1 },
  },
  "states of published suites": {
    ...{ publish: 8, remove: 3, resign: 1, alias: 1, configure: 1, prune: 4, wait: 4, rollback: 5 },
    ...{ snapshot: 4, removeSnapshot: 2, promoteEarlier: 3, export: 3, log: 1, list: 2, diff: 2 },
    ...{ removeSuite: 1, plantSuite: 1, forgeSignature: 1, dropLog: 1 },
  },
  "states of mirrors": {
    ...{ mirror: 12, changeUpstream: 5, prune: 2, wait: 3, rollback: 5, snapshot: 4, export: 3 },
    ...{ removeSnapshot: 2, promoteEarlier: 1, log: 1, list: 2, diff: 2, dropLog: 1 },
  },
  [FLAT_MIX]: {
    ...{ publish: 8, remove: 3, resign: 1, prune: 3, wait: 3, rollback: 5, snapshot: 1, export: 2 },
    ...{ log: 2, list: 3, diff: 1, dropLog: 1 },
  },
};

/** How often each kind of step had each outcome. */
const tally = new Map();
const count = (what) => tally.set(what, (tally.get(what) ?? 0) + 1);

function commandOf(kind) {
  const { args, plan, act } = COMMANDS[kind] ?? BY_HAND[kind];
  // Shrinking only drops steps: trying other choices too takes minutes.
  const choices = fc.noShrink(fc.tuple(fc.record(args), plan ? fault : fc.constant()));
  return choices.map(([chosen, fault]) => ({
    check: () => true,
    toString: () => kind,
    async run(model, world) {
      const done = await act?.(model, world, chosen);
      if (done) world.log.push(done);
      if (done) count(kind);
      const step = plan?.(model, world, chosen);
      if (!step) return;
      count(`${kind} ${await runStep(model, world, step, fault.strikes ? fault : undefined)}`);
    },
  }));
}

/** A suite that cannot be read, and a mirror or adoption that died, rightly keep files. */
async function finish(model, world) {
  for (const [name, { damage, owner }] of model.suites) {
    const isUnfinished = model.interrupted.has(name) && (damage || owner !== "published");
    const keepsFiles = damage === "tampered" || isUnfinished;
    if (keepsFiles) world.log.push(deleteSuite(model, world, name));
  }
  world.time += 48 * HOUR * 1000;
  await runStep(model, world, COMMANDS.prune.plan(model, world, { grace: 0 }));
  checkNothingLeft(model, readTree(world.root));
}

async function runSequence(commands, isFlat) {
  const model = newModel();
  const world = await newWorld(isFlat);
  try {
    await fc.asyncModelRun(() => ({ model, real: world }), commands);
    await finish(model, world);
  } catch (cause) {
    throw new Error(`  ${world.log.join("\n  ")}\n${cause.message}`, { cause });
  } finally {
    const roots = Object.values(world.archives).map(({ root }) => root);
    for (const folder of [world.folder, ...roots]) rmSync(folder, { recursive: true });
  }
}

async function search(weights, { seed: own, numRuns, isFlat = false }) {
  const choices = Object.entries(weights)
    .flatMap(([kind, weight]) => Array(weight).fill(commandOf(kind)));
  const sequences = fc.commands(choices, { maxCommands: MOST_STEPS, size: "max" });
  const property = fc.asyncProperty(sequences, (commands) => runSequence(commands, isFlat));
  const result = await fc.check(property, { seed: own, numRuns, unbiased: true });
  if (!result.failed) return;
  const { message, cause } = result.errorInstance;
  const runs = own === seed ? result.numRuns : RUNS;
  throw new Error(`APTBOX_SEED=${seed} APTBOX_RUNS=${runs}\n${message}`, { cause });
}

for (const [mix, weights] of Object.entries(MIXES)) {
  test(`no sequence harms a repository: ${mix}`, async () => {
    await search(weights, { seed, numRuns: RUNS, isFlat: mix === FLAT_MIX });
  });
}

test("the sequences made each command succeed, be refused and die", async () => {
  const outcomes = (kind) => ["succeeded", "refused", "died"].map((it) => `${kind} ${it}`);
  const due = [...Object.keys(COMMANDS).flatMap(outcomes), ...Object.keys(BY_HAND)];
  const lacking = () => due.filter((what) => !tally.has(what));
  // A short search may miss a rare outcome, so a few more sequences favour those commands.
  for (let more = 1; more <= 20 && lacking().length > 0; more++) {
    const favoured = Object.fromEntries(lacking().map((what) => [what.split(" ")[0], 20]));
    await search({ ...MIXES["every command"], ...favoured }, { seed: seed + more, numRuns: 1 });
  }
  if (APTBOX_RUNS) {
    console.log(`seed ${seed}:`, [...tally].sort().map((it) => it.join(" ")).join(", "));
  }
  assert.deepEqual(lacking(), []);
});
