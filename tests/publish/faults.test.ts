import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { test } from "node:test";
import { promote } from "../../lib/publish/promote.ts";
import { prune } from "../../lib/publish/prune.ts";
import { publish } from "../../lib/publish/publish.ts";
import { removePackages, removeSuite } from "../../lib/publish/remove.ts";
import { atEveryFault, withFaultyFolders } from "../support/faulty-storage.ts";
import { clientView, debs, flatClientView, signingKey } from "../support/repository.ts";
import { key, newRepository } from "./fixtures.ts";

const date = new Date("2024-05-01T00:00:00Z");
const paths = debs("aa 2");

/** The files that clients and later runs use, once all that is unlisted is gone. Signatures vary. */
async function settled(repo) {
  await prune({ ...repo.options, grace: 0 });
  const isRecord = ([path]) => /^\.aptbox\/(retired\/|suites\.json)/.test(path);
  return Object.entries(repo.tree()).filter((file) => !isRecord(file)).map(([path, hash]) =>
    /InRelease|Release\.gpg/.test(path) ? path : [path, hash]
  );
}

async function prepared(options) {
  const repo = newRepository({ date });
  await repo.add(["aa 0.9"], options);
  await repo.add(["aa 1"], { keep: 1 });
  return repo;
}

async function withTwoSuites() {
  const repo = newRepository({ date });
  for (const suite of ["next", "stable"]) await repo.add(["aa 1"], { suite, contents: false });
  return repo;
}

const ifThere = (removal) =>
  removal.catch((error) => {
    if (error.code !== "not-found") throw error;
  });

const CASES = {
  "a first publish": [() => undefined, (options) => publish({ ...options, paths })],
  "publish": [() => prepared({ pdiffs: 2 }), (options) => publish({ ...options, paths })],
  "remove": [prepared, (options) => ifThere(removePackages({ ...options, packages: ["aa"] }))],
  "removing a suite": [
    withTwoSuites,
    (options) => ifThere(removeSuite({ ...options, suite: "next" })),
    "next",
  ],
  "promote": [prepared, (options) => promote({ ...options, from: "stable", to: "next" }), "next"],
  "prune": [prepared, (options) => prune({ ...options, grace: 0 })],
};

for (const [name, [prepare, change, suite]] of Object.entries(CASES)) {
  test(`${name}, stopped at each storage operation, leaves one state and runs again`, async () => {
    const start = await prepare();
    function copy() {
      const repo = newRepository({ date });
      if (start) cpSync(start.path, repo.path, { recursive: true });
      return repo;
    }
    const view = async (repo) => JSON.stringify(await clientView(repo.path, key.keyring, suite));
    const unharmed = copy(), before = await view(unharmed);
    await change(unharmed.options);
    const after = await view(unharmed), expected = await settled(unharmed);
    assert.equal(before === after, name === "prune", "the view must show the change");

    const faults = await atEveryFault(async (wrap) => {
      const repo = copy();
      await withFaultyFolders(wrap, () => change(repo.options)).catch((error) =>
        assert.match(error.message, /injected/)
      );
      assert.ok([before, after].includes(await view(repo)));
      await change(repo.options);
      assert.deepEqual(await settled(repo), expected);
    });
    assert.ok(faults > 10);
  });
}

const FLAT_CASES = {
  "a flat publish": [(options) => publish({ ...options, paths }), ["aa 2"]],
  "a flat remove": [(options) => ifThere(removePackages({ ...options, packages: ["aa"] })), []],
};

// A flat repository has no single switch, so its indexes and InRelease may disagree for a few renames.
for (const [name, [change, after]] of Object.entries(FLAT_CASES)) {
  test(`${name}, stopped at each storage operation, loses no package and runs again`, async () => {
    const start = await prepared({ flat: true });
    function copy() {
      const repo = newRepository({ date });
      cpSync(start.path, repo.path, { recursive: true });
      return repo;
    }
    const view = (repo) => flatClientView(repo.path, key.keyring);
    const unharmed = copy();
    await change(unharmed.options);
    const expected = await settled(unharmed);

    const states = [];
    await atEveryFault(async (wrap) => {
      const repo = copy();
      let storage;
      await withFaultyFolders((inner) => storage = wrap(inner), () => change(repo.options))
        .catch((error) => assert.match(error.message, /injected/));
      const { packages, mismatched } = await view(repo);
      const isSwitched = repo.text("InRelease") !== start.text("InRelease");
      if (mismatched.length > 0) {
        assert.equal(isSwitched, false, `InRelease went ahead of ${mismatched}`);
        assert.ok(storage.operations.some((operation) => operation.startsWith("commit ")));
        states.push("mixed");
      } else {
        assert.deepEqual(packages, isSwitched ? after : ["aa 1"]);
        states.push(isSwitched ? "new" : "old");
      }
      assert.deepEqual(await repo.names(), isSwitched ? after : ["aa 1"]);

      await change(repo.options);
      assert.deepEqual(await view(repo), { packages: after, mismatched: [] });
      assert.deepEqual(await settled(repo), expected);
    });
    assert.match(states.join(" "), /^(old ){10,}(mixed ){1,10}new( new)*$/);
  });
}

test("a change of keys that dies between two suites is finished by the same command", async () => {
  const start = await withTwoSuites(), next = await signingKey();
  const rotate = (repo) => repo.publish({ signer: next.signer, oldKeyring: key.keyring });
  const repo = newRepository();
  cpSync(start.path, repo.path, { recursive: true });
  const dying = (storage) => ({
    ...storage,
    commit: (files) =>
      files.at(-1).path === "dists/stable/InRelease"
        ? Promise.reject(new Error("injected"))
        : storage.commit(files),
  });
  await assert.rejects(withFaultyFolders(dying, () => rotate(repo)), /injected/);
  assert.deepEqual(await clientView(repo.path, next.keyring, "next"), ["aa 1"]);
  assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 1"]);
  await repo.refuses(() => repo.add(["bb 1"], { signer: next.signer }), "signature", /old-keyring/);
  await rotate(repo);
  assert.deepEqual(await clientView(repo.path, next.keyring), ["aa 1"]);
});
