// What must hold of logs, kept states and snapshots after every step.

import assert from "node:assert/strict";
import { checkSuite } from "./invariants.ts";
import { isIn, readEndedState, readStoredLog, releaseHash } from "./reading.ts";
import { FLAT } from "./world.ts";

/** The stored log has just the model's states, each under the name of the Release before it. */
export function checkLog(tree, name, suite, log) {
  const { entries = [], history = 0 } = readStoredLog(tree, name, suite.owner) ?? {};
  assert.equal(entries.length, log?.length ?? 0, `the number of states of ${name}`);
  if (log) assert.equal(history, suite.history ?? 0, `the history of ${name}`);
  for (const [at, state] of log?.entries() ?? []) {
    const { parent, isRenewal = false, rollbackTo } = entries[at];
    const what = `state ${at + 1} of ${name}`;
    if (state.isUnknown || log[at - 1]?.isUnknown) continue;
    assert.equal(parent, log[at - 1]?.id, `the Release before ${what}`);
    assert.equal(isRenewal, Boolean(state.isRenewal), `whether ${what} is a renewal`);
    assert.equal(rollbackTo, state.rollbackTo, `the state that ${what} went back to`);
  }
}

/** A kept state is whole: its Release, every index and every package can still be had. */
export function checkKeptStates(tree, name, { owner }, log) {
  const stored = [...[...tree].filter(([path]) => isIn(path, name)), ...tree.hidden];
  const hashes = new Set(stored.map(([, { hash }]) => hash));
  for (const [at, state] of log.slice(0, -1).entries()) {
    if (state.mayBeGone) continue;
    const what = `kept state ${at + 1} of ${name}`;
    const { release, embedded } = readEndedState(tree, name, owner, at + 1) ?? {};
    assert.equal(release, state.release, `${what} has lost its Release`);
    for (const [id, path] of state.paths) {
      assert.equal(tree.get(path)?.hash, state.packages.get(id), `${what} has lost ${path}`);
    }
    // A flat suite's other indexes can be made anew from its packages.
    const indexes = [...state.indexes].filter(([path]) => name !== FLAT || path === "Packages.gz");
    for (const [path, hash] of indexes) {
      const isKept = name === FLAT ? embedded.includes(hash) : hashes.has(hash);
      assert.ok(isKept, `${what} has lost ${path}`);
    }
  }
}

/** A snapshot never changes: each file that it had is there, byte for byte, under the same Release. */
export function checkFrozen(tree, name, snapshot) {
  for (const [path, hash] of snapshot.files) {
    assert.equal(tree.get(path)?.hash, hash, `${path} changed, which snapshot ${name} holds`);
  }
  assert.equal(releaseHash(tree, name), snapshot.release, `the Release of snapshot ${name}`);
}

/** A new snapshot has its state's own Release and all its indexes. Returns it as it was read. */
export async function checkNewSnapshot(tree, name, state) {
  const snapshot = await checkSuite(tree, name, state);
  assert.equal(snapshot.id, state.id, `snapshot ${name} has another Release than its state`);
  const lacking = [...state.indexes].filter(([path, hash]) => snapshot.indexes.get(path) !== hash);
  assert.deepEqual(lacking, [], `snapshot ${name} lacks indexes of its state`);
  return snapshot;
}
