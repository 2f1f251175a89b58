// What a change to one suite means for the others, and what it costs.
import assert from "node:assert/strict";
import { test } from "node:test";
import { faultyStorage, withFaultyFolders } from "../support/faulty-storage.ts";
import { archive, folder, MODES } from "./place.ts";

test("an unsigned suite leaves the signed ones their keyring and Signed-By", async () => {
  const it = folder();
  await it.add(["aa 1"]);
  const keyrings = it.filesIn("archive-keyring");
  const unsigned = { suite: "scratch", signer: "unsigned" };
  for (const spec of ["bb 1", "bb 2"]) {
    await it.add([spec], unsigned);
    const page = it.text("index.html");
    assert.match(page, /Suites: stable\n(?:\w.*\n)*?Signed-By: /);
    assert.doesNotMatch(page, /Suites: stable\n(?:\w+: .*\n)*?Trusted: yes/);
    assert.deepEqual(it.filesIn("archive-keyring"), keyrings);
  }
});

test("--keep with no --suite warns of each suite that loses packages", async () => {
  const it = folder();
  await it.add(["aa 1"]);
  await it.promote("stable", "first");
  await it.add(["aa 2"]);
  await it.promote("stable", "second");
  await it.add(["aa 3"]);
  const losses = () => it.warnings.splice(0).map((text) => /\d+ packages? .*/.exec(text)?.[0]);
  const expected = ["1 package out of suite second", "2 packages out of suite stable"];
  await it.publish({ keep: 1, dryRun: true });
  assert.deepEqual(losses(), expected);
  await it.publish({ keep: 2, suite: "stable", dryRun: true });
  assert.deepEqual(losses(), []);
  await it.publish({ keep: 1 });
  assert.deepEqual(losses(), expected);
});

/** Packages, and those that `--keep 1` leaves: the newest that each architecture's clients see. */
const RETENTIONS = {
  "becomes all": [["aa 1 amd64", "aa 1 arm64", "aa 2 all", "aa 3 all"], ["aa 3 all"]],
  "stops being all": [["aa 1 all", "aa 2 amd64", "aa 2 arm64"], ["aa 2 amd64", "aa 2 arm64"]],
  "is native on one architecture only": [
    ["aa 1 all", "aa 2 amd64", "bb 1 arm64"],
    ["aa 1 all", "aa 2 amd64", "bb 1 arm64"],
  ],
};

for (const [story, [packages, kept]] of Object.entries(RETENTIONS)) {
  const architectures = ["amd64", "arm64"];
  const jobs = {
    async publish(it) {
      for (const spec of packages) await it.add([spec], { keep: 1, architectures });
    },
    async mirror(it) {
      await it.mirror(await archive(packages, { architectures }), { ...MODES.resign, keep: 1 });
    },
    async "a mirror of an upstream with binary-all"(it) {
      const upstream = folder();
      await upstream.add(packages);
      await it.mirror(upstream, { keep: 1 });
    },
  };
  for (const [job, run] of Object.entries(jobs)) {
    test(`--keep in ${job} follows a package that ${story}`, async () => {
      const it = folder();
      await run(it);
      const listed = await it.list();
      assert.deepEqual(listed.map((one) => `${one.name} ${one.version} ${one.architecture}`), kept);
    });
  }
}

/** The storage operations of a job, each as "NAME PATH". */
async function operationsOf(job) {
  const storages = [];
  function recording(inner) {
    storages.push(faultyStorage(inner));
    return storages.at(-1);
  }
  await withFaultyFolders(recording, job);
  return storages.flatMap(({ operations }) => operations);
}

test("a change reads no index of a large other suite, and does not search the pool", async () => {
  const it = folder();
  const fields = { Description: `large\n ${"word ".repeat(150_000)}` };
  await it.add([{ name: "big", fields }], { suite: "large" });
  const vendor = await archive([{ name: "vendor", fields }], { suite: "large-mirror" });
  await it.mirror(vendor, { suites: ["large-mirror"] });
  it.copy(await archive([{ name: "foreign", fields }], { suite: "large-foreign" }));
  const upstream = await archive(["tool 1"], { suite: "tools" });
  const jobs = {
    "a first publish": () => it.add(["aa 1"], { suite: "stable" }),
    "publish": () => it.add(["bb 1"]),
    "promote": () => it.promote("stable", "next"),
    "remove": () => it.remove(["aa"], { suite: "stable" }),
    "re-signing": () => it.publish({ suite: "stable" }),
    "mirror": () => it.mirror(upstream, { suites: ["tools"] }),
    "removing a suite": () => it.removeSuite("next"),
    "removing the last package": () => it.remove(["bb"], { suite: "stable" }),
  };
  const isCostly = (operation) =>
    /^(read|probe) dists\/large[^/]*\/main\/|^(walk|list) (pool\/.*)?$/.test(operation);
  const costly = {};
  for (const [name, job] of Object.entries(jobs)) {
    const operations = await operationsOf(job);
    if (operations.some(isCostly)) costly[name] = operations.filter(isCostly);
  }
  assert.deepEqual(costly, {});
  const pruning = await operationsOf(it.prune);
  assert.ok(pruning.some(isCostly));
});
