// What aptbox's commands make of a repository that someone has changed by hand.

import assert from "node:assert/strict";
import { cpSync, existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { mirror } from "../../lib/mirror/mod.ts";
import { prune, removePackages, removeSuite } from "../../lib/publish/mod.ts";
import { config, offered, pooled } from "../mirror/fixtures.ts";
import { newRepository } from "../publish/fixtures.ts";
import { atEveryFault, withFaultyFolders } from "../support/faulty-storage.ts";
import { upstreamArchive } from "../support/upstream.ts";

const hoursOn = (hours) => ({ now: () => new Date(Date.UTC(2024, 5, 1, hours)) });

function mirrorInto({ path }, { root, keyring }, more = {}) {
  return mirror({ config, uri: root, keyring, destination: path, suites: ["stable"], ...more });
}

test("a mirror that was deleted by hand leaves its name free for another upstream", async () => {
  const repository = newRepository();
  const first = await (await upstreamArchive()).write(["a 1"]);
  const second = await (await upstreamArchive()).write(["b 1"], { fields: { Origin: "Other" } });
  await mirrorInto(repository, first);
  rmSync(join(repository.path, "dists/stable"), { recursive: true });
  await mirrorInto(repository, second);
  assert.deepEqual(await offered(repository.path, second.keyring), ["b 1"]);
});

test("the by-hash copies of a suite that lost its Release get their grace period", async () => {
  const repository = newRepository(hoursOn(0));
  const { options } = repository;
  await repository.add(["a 1"], { suite: "other" });
  await repository.add(["a 1"]);
  const copies = Object.keys(repository.tree()).filter((path) => /stable.*by-hash/.test(path));
  // The first indexes are retired, and then come back into use.
  await repository.add(["b 1"]);
  await removePackages({ ...options, suite: "stable", packages: ["b"] });
  for (const name of ["InRelease", "Release", "Release.gpg"]) {
    rmSync(join(repository.path, "dists/stable", name));
  }
  await removeSuite({ ...options, ...hoursOn(48), suite: "stable", adopt: true });
  const early = await prune({ ...options, ...hoursOn(49) });
  assert.deepEqual(copies.filter((path) => early.deleted.includes(path)), []);
  const late = await prune({ ...options, ...hoursOn(74) });
  assert.deepEqual(copies.filter((path) => !late.deleted.includes(path)), []);
});

test("signing an unsigned suite never leaves its old Release with the new signature", async () => {
  await atEveryFault(async (wrap) => {
    const repository = newRepository();
    await repository.add(["a 1"], { signer: "unsigned" });
    const sign = () => repository.add(["b 1"], { adopt: true });
    await withFaultyFolders(wrap, sign).catch((error) => assert.equal(error.code, "io"));
    const has = (name) => existsSync(join(repository.path, "dists/stable", name));
    assert.ok(has("InRelease") || !has("Release.gpg"));
  });
});

test("a mirror's file that is also published beside another tool's suite stays ours", async () => {
  const repository = newRepository();
  const foreign = await (await upstreamArchive()).write(["x 1"], { suite: "theirs" });
  cpSync(foreign.root, repository.path, { recursive: true });
  const upstream = await (await upstreamArchive()).write(["a 1"]);
  await mirrorInto(repository, upstream);
  await repository.add(["a 1"], { suite: "ours" });
  await mirrorInto(repository, await upstream.write(["b 1"]));
  await removePackages({ ...repository.options, suite: "ours", packages: ["a"] });
  const { deleted } = await prune({ ...repository.options, grace: 0 });
  assert.ok(deleted.includes(pooled("a", "1")));
});

test("a file that passed from a mirror to a suite goes once that is deleted by hand", async () => {
  const repository = newRepository();
  const upstream = await (await upstreamArchive()).write(["a 1"]);
  await mirrorInto(repository, upstream);
  await repository.add(["a 1"], { suite: "ours" });
  await mirrorInto(repository, await upstream.write(["b 1"]), { grace: 0 });
  rmSync(join(repository.path, "dists/ours"), { recursive: true });
  const { deleted } = await prune({ ...repository.options, grace: 0 });
  assert.ok(deleted.includes(pooled("a", "1")));
});
