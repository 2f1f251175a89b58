// Every job sees the same suites, wherever they stand.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, renameSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { scratch, writeTree } from "../support/scratch.ts";
import { archive, folder, ours, pooled, RELEASE_FILES, theirs } from "./place.ts";

const suitesIn = async (it) => (await it.list()).map(({ suite, name }) => `${suite} ${name}`);

/** A repository in which only the suite old lists "aa 1". */
async function withOldSuite() {
  const it = folder();
  await it.add(["aa 1"], { keep: 1 });
  await it.promote("stable", "old");
  await it.add(["aa 2"]);
  return it;
}

function moveAndLink(it, path, target) {
  mkdirSync(dirname(target), { recursive: true });
  renameSync(join(it.root, path), target);
  symlinkSync(target, join(it.root, path));
}

test("a suite inside another's folder has a life of its own", async () => {
  const it = folder();
  await it.add(["aa 1"]);
  await it.add(["bb 1"], { suite: "stable/updates" });
  await it.add(["cc 1"], { suite: "x/y/z" });
  await it.prune();
  assert.deepEqual(await suitesIn(it), ["stable aa", "stable/updates bb", "x/y/z cc"]);
  assert.deepEqual(await it.check(), { "stable": 1, "stable/updates": 1, "x/y/z": 1 });
  await it.removeSuite("stable");
  await it.prune();
  assert.deepEqual(await it.check(), { "stable/updates": 1, "x/y/z": 1 });
  assert.deepEqual(it.debs(), [pooled("bb"), pooled("cc")]);
});

test("a second name for a suite is listed once, and nothing is written through it", async () => {
  const it = folder();
  await it.add(["aa 1"], { suite: "trixie" });
  await it.add(["bb 1"], { suite: "next" });
  symlinkSync("trixie", join(it.root, "dists/stable"));
  assert.deepEqual(await suitesIn(it), ["next bb", "trixie aa"]);
  const upstream = await archive(["zz 1"]);
  const jobs = [
    () => it.add(["cc 1"], { suite: "stable" }),
    () => it.promote("next", "stable"),
    () => it.removeSuite("stable"),
    () => it.mirror(upstream),
    () => it.mirror(upstream, { adopt: true }),
  ];
  for (const job of jobs) await it.refuses(job, /trixie/);
  await it.add(["cc 1"], { suite: "trixie" });
  await it.prune();
  assert.deepEqual(await it.check(ours, ["trixie"]), { trixie: 2 });
});

test("a suite whose only name is a link is listed, spared and changed", async () => {
  const it = await withOldSuite();
  moveAndLink(it, "dists/old", join(it.root, "attic/old"));
  await it.prune();
  assert.deepEqual(await suitesIn(it), ["old aa", "stable aa"]);
  assert.deepEqual(await it.check(), { old: 1, stable: 1 });
  await it.add(["bb 1"], { suite: "old" });
  await it.prune();
  assert.deepEqual(await it.check(), { old: 2, stable: 1 });
});

test("a suite behind a link that leads outside stops prune, and is not written to", async () => {
  const it = await withOldSuite();
  moveAndLink(it, "dists/old", join(scratch(), "old"));
  await it.refuses(() => it.prune(), /dists\/old/, /outside/);
  await it.refuses(() => it.add(["bb 1"], { suite: "old" }), /outside/);
});

test("a pool behind a link inside the repository is spared and pruned", async () => {
  const it = await withOldSuite();
  moveAndLink(it, "pool", join(it.root, "disk/pool"));
  await it.removeSuite("old");
  await it.prune();
  assert.deepEqual(readdirSync(join(it.root, "disk/pool/main/a/aa")), ["aa_2_amd64.deb"]);
  assert.deepEqual(await it.check(), { stable: 1 });
});

test("flat suites in subfolders are listed, checked and spared", async () => {
  const upstream = await archive(["aa 1"], { suite: "one/" });
  await upstream.write(["bb 1"], { suite: "deep/two/" });
  const it = folder();
  await it.mirror(upstream, { suites: ["one/", "deep/two/"] });
  await it.prune();
  assert.deepEqual(await suitesIn(it), ["deep/two/ bb", "one/ aa"]);
  assert.deepEqual(await it.names("one/"), ["aa 1"]);
  assert.deepEqual(await it.check(theirs), { "deep/two/": 1, "one/": 1 });
});

test("a flat repository copied to a subfolder is listed with its own files", async () => {
  const flat = folder();
  await flat.add(["bb 1"], { flat: true });
  const it = folder();
  await it.add(["aa 1"]);
  it.copy(flat, "extra");
  const before = it.files();
  await it.prune();
  assert.deepEqual(it.files(), before);
  const files = (await it.list()).map(({ filename }) => filename);
  assert.deepEqual(files, ["extra/bb_1_amd64.deb", pooled("aa")]);
  assert.deepEqual(await it.check(), { "extra/": 1, "stable": 1 });
});

const NEIGHBOURS = {
  "a flat suite in a subfolder": (it, index) => it.write({ "extra/Packages": index }),
  "a bare index at the root": (it, index) => it.write({ "Packages": index }),
  "a bare index in dists": (it, index) => it.write({ "dists/x/main/binary-amd64/Packages": index }),
};

for (const [kind, place] of Object.entries(NEIGHBOURS)) {
  test(`${kind} keeps a file of ours from being pruned`, async () => {
    const it = folder();
    await it.add(["aa 1"]);
    place(it, it.text("dists/stable/main/binary-amd64/Packages"));
    await it.add(["aa 2"], { keep: 1, suite: "stable" });
    await it.prune();
    assert.deepEqual(it.debs(), [pooled("aa"), pooled("aa", "2")]);
  });
}

test("each repository of a sources file is found below its own root", async () => {
  const first = await archive(["aa 1", "bb 1"]);
  const second = await archive(["aa 1"]);
  const flat = await archive(["cc 1"], { suite: "./" });
  const lines = [`${first.root} stable main`, `${second.root} stable main`, `${flat.root} ./`];
  const list = lines.map((line) => `deb file:${line}\n`).join("");
  const sourcesFile = join(writeTree(scratch(), { "all.list": list }), "all.list");
  const it = folder();
  const run = () => it.mirror({ keyring: theirs.keyring }, { sourcesFile, suites: undefined });
  await run();
  await first.write(["bb 1"]);
  await run();
  await it.prune();
  const expected = [
    join(first.root, pooled("bb")),
    join(second.root, pooled("aa")),
    join(flat.root, "cc_1_amd64.deb"),
  ].map((path) => path.slice(1)).sort();
  assert.deepEqual(it.debs(), expected);
  assert.deepEqual((await it.list()).map(({ filename }) => filename).sort(), expected);
  assert.deepEqual(Object.values(await it.check(theirs)), [1, 1, 1]);
});

for (const [suite, base] of [["stable", "dists/stable/"], ["./", ""]]) {
  for (const records of ["with", "without"]) {
    test(`suite ${suite} that lost its Release, ${records} records, waits for --adopt`, async () => {
      const it = folder();
      await it.add(["aa 1", "bb 1"], { suite, origin: "Ours" });
      it.delete(...RELEASE_FILES.map((name) => base + name));
      if (records === "without") it.delete(".aptbox");
      const upstream = await archive(["zz 1"], { suite });
      await it.refuses(() => it.add(["cc 1"]), /no Release/, /--adopt/);
      await it.refuses(() => it.remove(["aa"]), /no Release/, /--adopt/);
      await it.refuses(() => it.publish(), /no Release/, /--adopt/);
      await it.refuses(() => it.mirror(upstream, { suites: [suite] }), /--adopt/);
      const before = it.files();
      await it.prune();
      assert.deepEqual(it.files(), before);

      await it.add(["cc 1"], { adopt: true });
      assert.deepEqual(await it.names(suite), ["aa 1", "bb 1", "cc 1"]);
      assert.match(it.text(`${base}InRelease`), /^Origin: Ours$/m);
      await it.prune();
      assert.deepEqual(await it.check(), { [suite]: 3 });
    });
  }
}

test("a bare index, as dpkg-scanpackages writes it, is listed and can be adopted", async () => {
  const it = folder();
  it.copy(await archive(["aa 1", "bb 1"], { suite: "./" }));
  it.delete(...RELEASE_FILES);
  assert.deepEqual(await it.names("./"), ["aa 1", "bb 1"]);
  assert.match(it.warnings.join(), /no Release/);
  await it.refuses(() => it.prune());
  await it.refuses(() => it.add(["cc 1"], { flat: true }), /--adopt/);
  await it.add(["cc 1"], { flat: true, adopt: true });
  await it.prune();
  assert.deepEqual(await it.check(), { "./": 3 });
});
