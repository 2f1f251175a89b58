// What must hold after every step, whichever command it was.

import assert from "node:assert/strict";
import { isFor, packagesOf } from "./model.ts";
import { folderOf, isIn, readSuite, releaseHash, signerOf } from "./reading.ts";
import { ARCHITECTURES, ATTACHMENTS, changelogOf, SUITES } from "./world.ts";

const sorted = (pairs) => [...pairs].map(([id, hash]) => `${id} ${hash.slice(0, 8)}`).sort();
const isFetchedLater = (path) => /^(pool|changelogs)\/|\/by-hash\/|\.deb$/.test(path);

/**
 * Asserts that a suite has the right signature, exactly the packages of `wanted`, and their files.
 * So nothing that the model did not vouch for is signed. Returns `wanted` with what was read.
 */
export async function checkSuite(tree, name, wanted) {
  assert.ok(releaseHash(tree, name), `suite ${name} has no Release`);
  assert.equal(await signerOf(tree, name, wanted.signer), wanted.signer, `the signer of ${name}`);
  const read = readSuite(
    tree,
    name,
    wanted.architectures ?? [...ARCHITECTURES, "all"],
    wanted.form,
  );
  const found = [...read.lists.values()].flat();
  const { anyOf, ...suite } = wanted;
  if (anyOf) {
    for (const { id, hash } of found) assert.ok(anyOf.has(hash), `${name} gained ${id}`);
    suite.packages = packagesOf(found);
  }
  const listed = suite.listed ?? suite.packages;
  assert.deepEqual(sorted(packagesOf(found)), sorted(listed), `the packages of ${name}`);
  for (const [architecture, packages] of read.lists) {
    const due = [...listed].filter(([id]) => !architecture || isFor(id, architecture));
    const pairs = packages.map(({ id, hash }) => [id, hash]);
    assert.deepEqual(sorted(pairs), sorted(due), `the ${architecture} index of ${name}`);
  }
  const held = found.filter(({ id }) => suite.packages.has(id));
  for (const { path, hash } of held) {
    assert.equal(tree.get(path)?.hash, hash, `${name} lists ${path}, which is missing or wrong`);
  }
  const paths = new Map(held.map(({ id, path }) => [id, path]));
  assert.equal(read.aliasOf, suite.aliasOf, `the suite behind ${name}`);
  assert.deepEqual(sorted(read.attached), sorted(suite.attached ?? []), `attached to ${name}`);
  assert.equal(read.changelogs, Boolean(suite.changelogs), `whether ${name} offers changelogs`);
  const hasChangelogs = suite.changelogs && suite.owner !== "mirror";
  const changelogs = hasChangelogs ? held.map(({ id }) => changelogOf(id)) : [];
  for (const { path, text } of changelogs) {
    assert.equal(tree.get(path)?.bytes.toString(), text, `${name} lacks ${path}`);
  }
  const used = [...read.paths, ...paths.values(), ...changelogs.map(({ path }) => path)];
  const files = new Map(used.map((it) => [it, tree.get(it).hash]));
  const { id, release, gist, shared, origin, date, indexes } = read;
  return { ...suite, paths, files, id, release, gist, shared, origin, date, indexes };
}

/** For a suite that has just been switched. Before that, a kill may leave a name the next bytes. */
export function checkAttachedNames(tree, name, { attached = [] }) {
  for (const [path, hash] of attached) {
    assert.equal(tree.get(folderOf(name) + path)?.hash, hash, `${name} has the wrong ${path}`);
  }
}

/** Every file that the suite uses is as it was, and nothing was written in its folder. */
export function checkUntouched(before, after, name, suite, wasRefused) {
  for (const [path, hash] of suite?.files ?? []) {
    assert.equal(after.get(path)?.hash, hash, `${path} changed, which suite ${name} uses`);
  }
  for (const [path, { hash }] of after) {
    const isSpareCopy = wasRefused && path.includes("/by-hash/") && !before.has(path);
    if (!isIn(path, name) || isSpareCopy) continue;
    assert.equal(hash, before.get(path)?.hash, `${path} was written, though not asked for`);
  }
}

/** New files that nothing lists may stay: no client asks for them. */
export function checkRefusal(before, after) {
  for (const [path, { hash }] of before) {
    assert.equal(after.get(path)?.hash, hash, `a refused step changed ${path}`);
  }
  for (const name of SUITES) {
    assert.equal(
      releaseHash(after, name),
      releaseHash(before, name),
      `a refused step made ${name}`,
    );
  }
}

export function checkDate(model, name, { signer, date }) {
  const last = model.dates.get(name) ?? 0;
  const [from, to] = [last, date].map((time) => new Date(time).toISOString());
  assert.ok(signer !== "ours" || date >= last, `the Date of ${name} went from ${from} to ${to}`);
}

/** A client that has the bad state ignores a Release that is no later. */
export function checkLaterDate(name, old, { date }) {
  assert.ok(date > old.date, `the rollback of ${name} has no later Date`);
}

/** Only a named suite's indexes and Release files may go at once. */
export function checkDeletions(model, before, after, plan, now) {
  for (const [path, { hash }] of before) {
    const isNamed = [...plan.next.keys(), ...plan.frozen?.keys() ?? []]
      .some((name) => isIn(path, name));
    if (after.has(path) || (isNamed && !isFetchedLater(path))) continue;
    assert.ok(plan.grace !== undefined, `${path} was deleted by a command that collects nothing`);
    const isOurs = [model.written, model.adopted].some((files) => files.get(path) === hash) ||
      model.announced.has(hash);
    assert.ok(isOurs, `${path} was deleted, which aptbox neither wrote nor adopted`);
    const age = (now - (model.lastUsed.get(path) ?? 0)) / 1000;
    const isDue = !isFetchedLater(path) || age >= plan.grace;
    assert.ok(isDue, `${path} was deleted ${age} s after its last use`);
  }
}

/** For after `prune` with no grace, once every history has run out. */
export function checkNothingLeft(model, tree) {
  const isUsed = (path) =>
    [...model.suites.values(), ...model.snapshots.values()].some(({ files }) => files.has(path));
  const attachments = [...ATTACHMENTS.values()].flat().map(({ hash }) => hash);
  // With no Release, nothing tells which files in a suite's folder are in use.
  const isInBare = (path) => model.suites.get(path.split("/")[1])?.damage === "bare";
  // All in a snapshot's folder stays while it does, even what an earlier one of that name left.
  const isFrozen = (path) =>
    [...model.snapshots.keys()].some((name) => path.startsWith(`dists/${name}/`));
  const isEndedState = (path) => /aptbox[/-]state-\d+\.json$/.test(path);
  const isCollected = (path, hash) =>
    /^(pool|changelogs)\/|\.deb$/.test(path) ||
    ((attachments.includes(hash) || isEndedState(path)) && !isInBare(path) && !isFrozen(path));
  const left = [...model.written]
    .filter(([path, hash]) => isCollected(path, hash) && tree.get(path)?.hash === hash)
    .map(([path]) => path).filter((path) => !isUsed(path) && !model.torn.has(path));
  assert.deepEqual(left, [], "prune left files of ours that no suite lists");
}
