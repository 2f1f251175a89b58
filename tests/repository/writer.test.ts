// The writer lists no absent or changed file, and lets none replace the repository's own.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { writeSource } from "../support/packages.ts";
import { debs, sha256 } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { archive, folder, MODES, pooled, theirs } from "./place.ts";

const PLANTED = Buffer.from("planted by upstream");
const OWN = { suite: "own" };
const ROOT_FILES = [
  "archive-keyring.gpg",
  "archive-keyring.asc",
  "index.html",
  "aptbox-suites.json",
];
const RECORDS = [".aptbox/suites.json", ".aptbox/mirror.jsonl", ".aptbox/retired/a.json"];
const OWN_RELEASES = ["dists/own/InRelease", "dists/own/Release", "dists/own/Release.gpg"];
const OWN_INDEXES = [
  "dists/own/main/binary-amd64/Packages.gz",
  "dists/own/main/Contents-amd64.gz",
  "dists/own/aptbox/settings.json",
];
const inBothCases = (paths) => paths.flatMap((path) => [path, path.toUpperCase()]);

async function withOwnSuite() {
  const it = folder();
  await it.add(["mine 1"], OWN);
  return it;
}

/** An upstream with a package whose Filename is `path`. */
async function naming(path) {
  const upstream = await archive([{ name: "pp", bytes: PLANTED, listed: { Filename: path } }]);
  writeTree(upstream.root, { [path]: PLANTED });
  return upstream;
}

test("upstream's Filename cannot name a file of the repository's own, in any case", async () => {
  const it = await withOwnSuite();
  for (const path of inBothCases([...ROOT_FILES, ...RECORDS, ...OWN_RELEASES])) {
    const upstream = await naming(path);
    await it.refuses(() => it.mirror(upstream, { adopt: true }), RegExp(path));
  }
  await it.add(["mine 2"], OWN);
  assert.deepEqual(await it.check(), { own: 2 });
});

test("upstream's Filename cannot name another suite's index, copy or package", async () => {
  const it = await withOwnSuite();
  const copy = Object.keys(it.files()).find((path) => path.includes("/by-hash/"));
  for (const path of [...OWN_INDEXES, copy, pooled("mine")]) {
    const upstream = await naming(path);
    await it.refuses(() => it.mirror(upstream, { adopt: true }), RegExp(path));
  }
});

test("upstream's Filename cannot plant a keyring where there is none yet", async () => {
  const it = folder();
  const upstream = await naming("archive-keyring.gpg");
  await it.refuses(() => it.mirror(upstream), /archive-keyring.gpg/);
});

/** A flat upstream whose Release also lists and serves `path`. */
function listing(path) {
  const options = { suite: "./", servePlain: true, extra: { [path]: PLANTED } };
  return archive(["pp 1"], options);
}

for (const mode of ["upstream", "resign"]) {
  test(`a Release entry replaces no file of ours, with ${mode} indexes`, async () => {
    const paths = [...ROOT_FILES, ...RECORDS, ...OWN_RELEASES, ...OWN_INDEXES, pooled("mine")];
    const original = await withOwnSuite();
    const before = Object.entries(original.files());
    for (const path of [...paths, "Archive-Keyring.GPG", ".APTBOX/suites.json"]) {
      const it = folder();
      it.copy(original);
      const upstream = await listing(path);
      // To refuse the suite and to leave the entry out are both safe.
      await it.mirror(upstream, { ...MODES[mode], suites: ["./"] })
        .catch((error) => assert.equal(error.name, "AptboxError", error.stack));
      const after = it.files();
      assert.deepEqual(before.filter(([name, hash]) => after[name] !== hash), [], path);
      assert.notEqual(after[path], sha256(PLANTED), path);
      await it.prune();
    }
  });
}

test("a Release entry does not replace the index of a suite nested in its folder", async () => {
  const it = folder();
  await it.add(["mine 1"], { suite: "stable/updates" });
  const upstream = await archive([{ name: "pp", component: "updates/main" }]);
  const before = it.filesIn("dists/");
  await assert.rejects(it.mirror(upstream), /belongs to suite stable\/updates/);
  assert.deepEqual(it.filesIn("dists/"), before);
});

test("a .dsc in a flat repository cannot bring a file of the repository's own", async () => {
  const it = folder();
  await it.add(["aa 1"], { flat: true });
  const indexes = ["InRelease", "Packages.gz", "Sources", "Contents-amd64.gz"];
  const names = [...ROOT_FILES, ...indexes, "aptbox-settings.json", "aptbox-files.gz"];
  for (const name of [...names, "Archive-Keyring.GPG", "INRELEASE"]) {
    const paths = [writeSource(scratch(), { files: { [name]: PLANTED } })];
    await it.refuses(() => it.publish({ paths }), RegExp(`${name}|name of one of its files`));
  }
});

test("a .dsc cannot bring a file of the repository's own to a new flat repository", async () => {
  for (const name of [...ROOT_FILES, "Release", "aptbox-settings.json", "aptbox-files.gz"]) {
    const it = folder();
    const paths = [writeSource(scratch(), { files: { [name]: PLANTED } })];
    await it.refuses(() => it.publish({ paths, flat: true }), RegExp(name));
  }
});

const FAULTS = {
  missing: (it, path) => it.delete(path),
  damaged: (it, path) => it.damage(path),
  truncated: (it, path) => it.write({ [path]: "!<arch>\n" }),
};

for (const [fault, spoil] of Object.entries(FAULTS)) {
  test(`a ${fault} file is not promoted, and publishing it again mends it`, async () => {
    const it = await withOwnSuite();
    const paths = debs("aa 1");
    await it.publish({ paths, suite: "stable" });
    await it.promote("stable", "snapshot");
    const sound = it.files();
    spoil(it, pooled("aa"));
    for (const more of [{}, { exact: true }, { adopt: true }, { dryRun: true }]) {
      await it.refuses(() => it.promote("stable", "own", more), /aa_1_amd64.deb/);
    }
    await it.refuses(() => it.promote("stable", "new"), /aa_1_amd64.deb/);
    await it.publish({ paths, suite: "stable" });
    assert.deepEqual(it.files(), sound);
  });

  for (const owner of ["a mirror", "another tool's suite"]) {
    test(`${owner} with a ${fault} file is adopted only without that package`, async () => {
      const upstream = await archive(["aa 1", "bb 1"]);
      const it = folder();
      if (owner === "a mirror") await it.mirror(upstream);
      else it.copy(upstream);
      spoil(it, pooled("aa"));
      await it.refuses(() => it.publish({ adopt: true }), /aa_1_amd64.deb/);
      await it.remove(["aa"], { adopt: true });
      assert.deepEqual(await it.check(), { stable: 1 });
    });
  }
}

test("a damaged file in a flat repository is mended too", async () => {
  const it = folder();
  const paths = debs("aa 1");
  await it.publish({ paths, flat: true });
  it.damage("aa_1_amd64.deb");
  await it.publish({ paths });
  assert.deepEqual(await it.check(), { "./": 1 });
});

test("a source package with a damaged tarball is not promoted", async () => {
  const it = await withOwnSuite();
  await it.publish({ paths: [writeSource(scratch())], suite: "stable" });
  it.damage("pool/main/h/hello/hello_1.0.tar.gz");
  await it.refuses(() => it.promote("stable", "own"), /hello_1.0.tar.gz/);
});

test("publish does not replace a mirror's file of the same name", async () => {
  const it = folder();
  await it.mirror(await archive([{ name: "aa", version: "1", bytes: PLANTED }]));
  await it.add(["aa 1"], OWN);
  await it.prune();
  assert.deepEqual(await it.check(theirs, ["stable"]), { stable: 1 });
  assert.deepEqual(await it.check(undefined, ["own"]), { own: 1 });
});

const EPOCH = { date: new Date("2021-01-01T00:00:00Z") };
const published = (it) => it.add(["aa 1", "bb 1"]);
const upstream = await archive(["aa 1", "bb 1"]);
const resigned = (it, more) => it.mirror(upstream, { ...MODES.resign, ...more });
const adopt = (it) => it.add(["cc 1"], { ...EPOCH, suite: "stable", adopt: true });

/** How the suite stable gets a recent Date, and a change to it under an old one. */
const WRITERS = {
  "publish": [published, (it) => it.add(["cc 1"], EPOCH)],
  "re-signing": [published, (it) => it.publish({ ...EPOCH, label: "New" })],
  "remove": [published, (it) => it.remove(["aa"], { ...EPOCH, suite: "stable" })],
  "promote": [published, (it) => it.promote("own", "stable", EPOCH)],
  "a resigned mirror": [resigned, (it) => resigned(it, { ...EPOCH, exclude: ["aa"] })],
  "a mirror that turns to resigning": [(it) => it.mirror(upstream), (it) => resigned(it, EPOCH)],
  "a resigned mirror over a published suite": [
    published,
    (it) => resigned(it, { ...EPOCH, adopt: true }),
  ],
  "adopting a mirror": [resigned, adopt],
  "adopting another tool's suite": [(it) => it.copy(upstream), adopt],
  "adopting a suite that lost its Release": [published, async (it) => {
    it.delete("dists/stable/InRelease", "dists/stable/Release");
    await adopt(it);
  }],
  "a suite that is removed and made again": [published, async (it) => {
    await it.removeSuite("stable");
    await it.prune();
    await it.promote("own", "stable", EPOCH);
  }],
  "a suite that is made again after an older mirror came and went": [published, async (it) => {
    it.delete("dists/stable");
    await it.mirror(upstream);
    it.delete("dists/stable");
    await it.add(["cc 1"], EPOCH);
  }],
  "a suite that is deleted by hand and made again": [published, async (it) => {
    it.delete("dists/stable");
    await it.add(["cc 1"], EPOCH);
  }],
};

const dateOf = (release) => Date.parse(/^Date: (.*)$/m.exec(release)[1]);

for (const [writer, [prepare, change]] of Object.entries(WRITERS)) {
  test(`the Date does not go back with ${writer}`, async () => {
    const it = folder();
    await it.add(["mine 1"], { ...OWN, ...EPOCH });
    await prepare(it);
    const before = it.text("dists/stable/InRelease");
    await change(it);
    const after = it.text("dists/stable/InRelease");
    assert.equal(dateOf(it.text("dists/own/InRelease")), EPOCH.date.getTime());
    assert.notEqual(after, before);
    assert.ok(dateOf(after) >= dateOf(before), `went back to ${new Date(dateOf(after))}`);
    await it.check(undefined, ["stable"]);
  });
}
