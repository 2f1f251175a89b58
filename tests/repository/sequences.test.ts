// Random sequences of commands against one repository and a model of it. For a longer search, set
// APTBOX_RUNS, and APTBOX_SEED to repeat one.

import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import fc from "fast-check";
import { BY_HAND, deleteSuite } from "./sequences/by-hand.ts";
import { oneIn } from "./sequences/choices.ts";
import { COMMANDS as BASIC_COMMANDS } from "./sequences/commands.ts";
import { checkNothingLeft } from "./sequences/invariants.ts";
import { isVague, newModel } from "./sequences/model.ts";
import { readTree } from "./sequences/reading.ts";
import { runStep } from "./sequences/step.ts";
import { SUITE_COMMANDS } from "./sequences/suite-commands.ts";
import { newWorld } from "./sequences/world.ts";

const { APTBOX_RUNS, APTBOX_SEED } = process.env;
const numRuns = Number(APTBOX_RUNS ?? 12);
const seed = Number(APTBOX_SEED ?? (APTBOX_RUNS ? Math.floor(Math.random() * 2 ** 31) : 1));
const MOST_STEPS = 50;
const COMMANDS = { ...BASIC_COMMANDS, ...SUITE_COMMANDS };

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
  },
  "copies that go live": {
    ...{ publish: 9, upload: 2, restore: 7, goBack: 2, remove: 2, promote: 1, removeSuite: 2 },
    ...{ prune: 2, wait: 2, resign: 1, publishToSuites: 2, alias: 3, configure: 3 },
  },
  "aliases, attachments and changelogs": {
    ...{ publishToSuites: 6, alias: 6, configure: 6, publish: 2, promote: 4, remove: 3, prune: 4 },
    ...{ wait: 2, removeSuite: 2, mirror: 2, resign: 1, restore: 2, deleteSuite: 1 },
    ...{ deleteRelease: 1, forgeSignature: 1, tamper: 1 },
  },
};

const fault = fc.record({
  strikes: oneIn(4),
  fromEnd: fc.oneof(fc.nat(8), fc.nat(200)),
  atWrite: oneIn(5).map((isAnywhere) => !isAnywhere),
});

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

/** A suite that cannot be read, and a mirror that died, rightly keep files from `prune`. */
async function finish(model, world) {
  for (const [name, { damage }] of model.suites) {
    const keepsFiles = damage === "tampered" || (damage && model.interrupted.has(name)) ||
      (isVague(model, name) && !damage);
    if (keepsFiles) world.log.push(deleteSuite(model, world, name));
  }
  await runStep(model, world, COMMANDS.prune.plan(model, world, { grace: 0 }));
  checkNothingLeft(model, readTree(world.root));
}

async function runSequence(commands) {
  const model = newModel();
  const world = await newWorld();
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

for (const [mix, weights] of Object.entries(MIXES)) {
  test(`no sequence harms a repository: ${mix}`, async () => {
    const choices = Object.entries(weights)
      .flatMap(([kind, weight]) => Array(weight).fill(commandOf(kind)));
    const sequences = fc.commands(choices, { maxCommands: MOST_STEPS, size: "max" });
    const property = fc.asyncProperty(sequences, runSequence);
    const result = await fc.check(property, { seed, numRuns, unbiased: true });
    if (!result.failed) return;
    const { message, cause } = result.errorInstance;
    throw new Error(`APTBOX_SEED=${seed} APTBOX_RUNS=${result.numRuns}\n${message}`, { cause });
  });
}

test("the sequences made each command succeed, be refused and die", () => {
  if (APTBOX_RUNS) {
    console.log(
      `seed ${seed}:`,
      [...tally].sort().map((it) => it.join(" ")).join(", "),
    );
  }
  const outcomes = (kind) => ["succeeded", "refused", "died"].map((it) => `${kind} ${it}`);
  const due = [...Object.keys(COMMANDS).flatMap(outcomes), ...Object.keys(BY_HAND)];
  assert.deepEqual(due.filter((what) => !tally.has(what)), []);
});
