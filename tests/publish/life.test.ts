import assert from "node:assert/strict";
import { renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promote } from "../../lib/publish/promote.ts";
import { prune } from "../../lib/publish/prune.ts";
import { removePackages, removeSuite } from "../../lib/publish/remove.ts";
import { writeSource } from "../support/packages.ts";
import { clientView } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { key, newRepository } from "./fixtures.ts";

const inHours = (hours) => () => new Date(Date.now() + hours * 3600_000);
const contents = (repo, suite = "stable") =>
  repo.text(`dists/${suite}/main/Contents-amd64.gz`).replace(/[ \t]+/g, " ");

test("keep holds the newest versions in Debian's order, for each architecture, and persists", async () => {
  const repo = newRepository();
  await repo.add(["aa 1.9", "aa 1.10", "aa 1.10~rc1", "aa 0.1 arm64"], { keep: 2 });
  assert.deepEqual(await repo.names(), ["aa 0.1", "aa 1.10~rc1", "aa 1.10"]);
  assert.match(repo.messages.join(), /aa 1.9 \(amd64\) is not added/);
  assert.ok(!repo.tree()["pool/main/a/aa/aa_1.9_amd64.deb"]);
  await repo.add(["aa 1:0.5"]);
  assert.deepEqual(await repo.names(), ["aa 0.1", "aa 1.10", "aa 1:0.5"]);
});

test("remove takes a name or one version, and Contents keeps what another version has", async () => {
  const repo = newRepository();
  const remove = (packages, more) => removePackages({ ...repo.options, packages, ...more });
  await repo.add([{ name: "aa", version: "1", files: { both: "", old: "" } }, {
    name: "aa",
    version: "2",
    files: { both: "" },
  }]);
  await repo.publish({ paths: [writeSource(scratch(), { name: "aa", version: "2" })] });
  await repo.refuses(() => remove(["aa=1", "aa=3"]), "not-found", /versions there are: 1, 2/);
  await remove(["aa=1"]);
  assert.equal(contents(repo), "both misc/aa\n");
  await repo.add(["bb 1"], { suite: "testing" });
  await repo.refuses(() => remove(["aa"]), "usage", /--suite/);
  assert.equal((await remove(["aa"], { suite: "stable" })).suites[0].removed.length, 2);
  assert.deepEqual([await clientView(repo.path, key.keyring), contents(repo)], [[], ""]);
});

test("a snapshot and a rollback unpack no package", async () => {
  const repo = newRepository();
  await repo.add(["aa 1", "bb 1"]);
  const before = contents(repo);
  await promote({ ...repo.options, from: "stable", to: "snapshots/one" });
  await repo.add(["aa 2", "cc 1"], { keep: 1 });
  const tasks = new Set();
  const onEvent = (event) => tasks.add(event.task ?? event.message);
  await promote({ ...repo.options, from: "snapshots/one", to: "stable", exact: true, onEvent });
  assert.deepEqual([...tasks], ["Checking packages", "Writing indexes"]);
  assert.deepEqual([await repo.names("stable"), contents(repo), repo.messages], [
    ["aa 1", "bb 1"],
    before,
    [],
  ]);
});

test("promote copies the packages named, and does not replace bytes unasked", async () => {
  const repo = newRepository();
  const move = (packages, more) =>
    promote({ ...repo.options, from: "testing", to: "stable", packages, ...more });
  await repo.add(["aa 1", "aa 2", "bb 1", "cc 1"], { suite: "testing" });
  await repo.add([{ name: "bb", version: "1", files: { other: "" } }, "dd 1"]);
  await move(["aa=1"]);
  assert.deepEqual(await repo.names("stable"), ["aa 1", "bb 1", "dd 1"]);
  await repo.refuses(() => move(["bb"]), "conflict", /other bytes/);
  await repo.refuses(() => move([], { from: "testin" }), "not-found", /stable, testing/);
  await repo.refuses(() => move([], { component: "mian" }), "not-found", /that component/);
  await move(["aa=2"], { exact: true });
  assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 2", "bb 1", "dd 1"]);
});

test("prune waits out the grace period from when a file was last listed", async () => {
  const repo = newRepository();
  await repo.add(["aa 1", "bb 1"], { pdiffs: 1 });
  await repo.add(["cc 1"]);
  await promote({ ...repo.options, from: "stable", to: "old", packages: ["bb"] });
  writeTree(repo.path, { "CNAME": "mine", "docs/a.html": "mine" });
  await prune({ ...repo.options, grace: 0 });
  await removePackages({
    ...repo.options,
    suite: "stable",
    packages: ["aa", "bb"],
    now: inHours(100),
  });
  const early = await prune({ ...repo.options, now: inHours(123) });
  assert.deepEqual([early.deleted, early.waiting > 0], [[], true]);
  const before = repo.tree();
  const planned = await prune({ ...repo.options, now: inHours(125), dryRun: true });
  assert.deepEqual(repo.tree(), before);

  const { deleted } = await prune({ ...repo.options, now: inHours(125) });
  assert.deepEqual(deleted, planned.deleted);
  assert.deepEqual(deleted.filter((path) => !/by-hash|\.diff\//.test(path)), [
    "dists/stable/aptbox/state-2.json",
    "pool/main/a/aa/aa_1_amd64.deb",
  ]);
  const left = Object.keys(repo.tree());
  assert.equal(left.filter((path) => /stable.*amd64\/Packages.diff\/T-/.test(path)).length, 1);
  assert.ok(left.includes("CNAME") && left.includes("docs/a.html"));
  assert.equal(left.filter((path) => path.startsWith(".aptbox/retired/")).length, 1);
  assert.deepEqual(await clientView(repo.path, key.keyring, "old"), ["bb 1"]);
});

test("a package that came back and went again gets a new grace period", async () => {
  const repo = newRepository();
  for (const hours of [0, 20]) {
    await repo.add(["aa 1"]);
    await removePackages({ ...repo.options, packages: ["aa"], now: inHours(hours) });
  }
  await prune({ ...repo.options, now: inHours(30) });
  assert.ok(repo.tree()["pool/main/a/aa/aa_1_amd64.deb"]);
});

test("prune deletes nothing if a suite cannot be read, or there is none", async () => {
  const repo = newRepository();
  writeTree(repo.path, { "pool/mine.deb": "" });
  await repo.refuses(() => prune({ ...repo.options, grace: 0 }), "not-found");
  await repo.add(["aa 1"]);
  rmSync(join(repo.path, "dists/stable/main/binary-amd64"), { recursive: true });
  await repo.refuses(() => prune({ ...repo.options, grace: 0 }), "mismatch");
});

test("Contents and compressions can be turned off and on again", async () => {
  const repo = newRepository();
  await repo.add(["aa 1"]);
  await repo.add(["bb 1"], { contents: false, compress: [] });
  assert.deepEqual(Object.keys(repo.tree()).filter((path) => path.endsWith(".gz")), []);
  await repo.publish({ contents: true });
  assert.equal(contents(repo), "usr/share/aa/version misc/aa\nusr/share/bb/version misc/bb\n");
});

test("a flat repository has one level, with names that GitHub Releases keeps", async () => {
  const repo = newRepository();
  await repo.add(["g++ 1:2~rc+1", "aa 1 all"], { flat: true });
  await repo.add(["g++ 2~rc+1"]);
  const names = Object.keys(repo.tree()).filter((path) => !path.startsWith(".aptbox/"));
  assert.deepEqual(names.filter((name) => !/^\w[\w.-]*$/.test(name)), []);
  assert.equal(names.filter((name) => name.endsWith(".deb")).length, 3);
  await repo.refuses(() => repo.add(["bb 1"], { suite: "testing" }), "usage");
  await removePackages({ ...repo.options, packages: ["g++"] });
  await prune({ ...repo.options, grace: 0 });
  assert.deepEqual(Object.keys(repo.tree()).filter((name) => name.endsWith(".deb")), [
    "aa_1_all.deb",
  ]);
});

test("publishers in one process take turns", async () => {
  const repo = newRepository(), names = ["aa 1", "bb 1", "cc 1", "dd 1"];
  await Promise.all(names.map((name) => repo.add([name])));
  assert.deepEqual(await clientView(repo.path, key.keyring), names);
});

/** A snapshot that alone lists aa 1, which left stable long ago. */
async function withOldSnapshot() {
  const repo = newRepository();
  await repo.add(["aa 1", "bb 1"]);
  await promote({ ...repo.options, from: "stable", to: "old" });
  await repo.add(["aa 2"], { keep: 1 });
  const pruned = async (hours) =>
    (await prune({ ...repo.options, now: inHours(hours) })).deleted
      .filter((path) => /^(pool|dists\/old)\//.test(path));
  return { repo, pruned };
}

test("a removed suite's files get the grace period, and then nothing of it is left", async () => {
  const { repo, pruned } = await withOldSnapshot();
  const drop = (suite, more) => removeSuite({ ...repo.options, suite, now: inHours(100), ...more });
  const before = repo.tree();
  assert.equal((await drop("old", { dryRun: true })).suites[0].removed.length, 2);
  assert.deepEqual(repo.tree(), before);

  await drop("old");
  assert.deepEqual(JSON.parse(repo.text("aptbox-suites.json")).suites, ["stable"]);
  assert.doesNotMatch(repo.text("index.html"), /aa_1_amd64/);
  assert.deepEqual(await pruned(123), []);
  assert.ok((await pruned(125)).includes("pool/main/a/aa/aa_1_amd64.deb"));
  assert.deepEqual(Object.keys(repo.tree()).filter((path) => path.startsWith("dists/old/")), []);
  assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 2", "bb 1"]);
  await repo.refuses(() => drop("old"), "not-found");
  await repo.refuses(() => drop("stable"), "conflict", /only suite/);
});

test("the files of a suite deleted by hand get the grace period from when prune finds them", async () => {
  const { repo, pruned } = await withOldSnapshot();
  rmSync(join(repo.path, "dists/old"), { recursive: true });
  assert.deepEqual([await pruned(100), await pruned(123)], [[], []]);
  assert.deepEqual(await pruned(125), ["pool/main/a/aa/aa_1_amd64.deb"]);
});

test("prune keeps a package that is listed through a link", async () => {
  const repo = newRepository();
  await repo.add(["aa 1", "bb 1"]);
  for (const [path, moved] of [["a", "moved"], ["b/bb/bb_1_amd64.deb", "moved.deb"]]) {
    const link = join(repo.path, "pool/main", path);
    renameSync(link, join(link, "..", moved));
    symlinkSync(moved, link);
  }
  await prune({ ...repo.options, grace: 0 });
  assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 1", "bb 1"]);
});

test("a link to a suite is refused with the real name", async () => {
  const repo = newRepository();
  await repo.add(["aa 1"], { suite: "trixie" });
  symlinkSync("trixie", join(repo.path, "dists/stable"));
  await repo.refuses(() => repo.add(["bb 1"]), "conflict", /stable is a link to trixie/);
});

test("a new address is not hidden by a snapshot that has the old one", async () => {
  const repo = newRepository();
  await repo.add(["aa 1"], { url: "https://old.example.org" });
  await promote({ ...repo.options, from: "stable", to: "2026-01" });
  const { url } = await repo.add(["aa 2"], { url: "https://new.example.org" });
  assert.equal(url, "https://new.example.org");
  assert.doesNotMatch(repo.text("index.html"), /old\.example/);
});

test("a suite that cannot be read stays in the list of suites", async () => {
  const repo = newRepository();
  await repo.add(["aa 1"], { suite: "testing" });
  rmSync(join(repo.path, "dists/testing/main"), { recursive: true });
  await repo.add(["bb 1"], { suite: "stable" });
  assert.deepEqual(JSON.parse(repo.text("aptbox-suites.json")).suites, ["stable", "testing"]);
});

test("what would surprise the publisher or stop clients is warned of", async () => {
  const repo = newRepository();
  async function said(change) {
    repo.messages.length = 0;
    await change();
    return repo.messages.join();
  }
  const date = new Date("2024-01-01");
  assert.equal(await said(() => repo.add(["aa 1"], { suite: "trixie", origin: "A", date })), "");
  assert.match(
    await said(() => repo.publish({ origin: "B", date })),
    /Origin changes from "A" to "B"/,
  );
  assert.match(await said(() => repo.publish({ validFor: 3600, date })), /expired already/);
  assert.equal(await said(() => repo.publish()), "");
  assert.match(await said(() => repo.add(["aa 1"])), /starts the suite stable; to add to trixie/);
  await repo.publish({ now: inHours(48) });
  assert.match(await said(() => repo.publish()), /apt refuses it until then/);
});

test("two suites cannot share a folder of indexes", async () => {
  const repo = newRepository();
  await repo.add(["aa 1"], { component: "updates/main" });
  await repo.refuses(() => repo.add(["bb 1"], { suite: "stable/updates" }), "conflict", /belongs/);
});
