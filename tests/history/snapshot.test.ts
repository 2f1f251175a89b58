import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  archive,
  bucket,
  folder,
  later,
  MODES,
  ours,
  PLACES,
  pooled,
} from "../repository/place.ts";
import { signingKey, together } from "../support/repository.ts";
import { DAY, mirrorEach, MIRRORS } from "./fixtures.ts";

for (const [where, place] of PLACES) {
  test(`in a ${where}, a snapshot outlasts every change, and ends with no key`, async () => {
    await using repo = await place();
    await repo.add(["aa 1", "bb 1"], { keep: 1, pdiffs: 2 });
    const signed = repo.text("dists/stable/InRelease");
    const { suite, state } = await repo.snapshot("one");
    assert.deepEqual([suite, state, repo.text("dists/stable/one/InRelease")], [
      "stable/one",
      1,
      signed,
    ]);
    const frozen = repo.filesIn("dists/stable/one/");
    await repo.add(["aa 2"]);
    await repo.publish({ adopt: true, label: "New" });
    await repo.prune();
    assert.deepEqual(repo.filesIn("dists/stable/one/"), frozen);
    assert.deepEqual(await repo.check(), { "stable": 2, "stable/one": 2 });
    assert.deepEqual((await repo.list()).map(({ suite }) => suite), ["stable", "stable"]);
    assert.deepEqual((await repo.log()).at(-1).snapshots, ["stable/one"]);
    await repo.rollback({ to: 1, dryRun: true });

    await repo.removeSnapshot("stable/one");
    await repo.prune({ grace: DAY });
    assert.ok(repo.debs().includes(pooled("aa")));
    await repo.prune();
    assert.deepEqual([repo.filesIn("dists/stable/one/"), repo.debs()], [[], [
      pooled("aa", "2"),
      pooled("bb"),
    ]]);
    assert.doesNotMatch(repo.text("aptbox-suites.json") + repo.text("index.html"), /stable\/one/);
    await repo.refuses(() => repo.removeSnapshot("stable"), /no snapshot/);
  });
}

for (const [subject, place, mode, keys] of MIRRORS) {
  for (const byHash of [true, false]) {
    test(`${subject} ${byHash ? "with" : "without"} by-hash freezes an earlier state`, async () => {
      await using repo = await place();
      const options = { ...mode, architectures: ["amd64"], exclude: ["bb"], grace: 0 };
      const lists = ["1", "2", "3"].map((version) => [`aa ${version}`, "bb 1", "cc 1 arm64"]);
      const shape = { byHash, architectures: ["amd64", "arm64"] };
      const upstream = await mirrorEach(repo, lists, { ...options, history: DAY }, shape);
      await repo.snapshot("first", "stable@1");
      await repo.snapshot("now");
      await repo.mirror(await upstream.write(["aa 4"], shape), { ...options, history: 0 });
      await repo.prune();
      assert.deepEqual(repo.debs(), ["1", "3", "4"].map((version) => pooled("aa", version)));
      assert.deepEqual(await repo.names("stable/first"), ["aa 1"]);
      assert.deepEqual(Object.keys(await repo.check(keys)), [
        "stable",
        "stable/first",
        "stable/now",
      ]);
      const { changed } = await repo.diff("stable/first", "stable/now");
      assert.deepEqual(changed.map(({ from, to }) => [from, to]), [["1", "3"]]);
      await repo.refuses(() => repo.snapshot("second", "stable@2"), /aa_2_amd64\.deb/);
    });
  }
}

test("in a folder, a snapshot's indexes take no room", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.snapshot("one");
  const inode = (path) => statSync(join(repo.root, path)).ino;
  const index = "main/binary-amd64/Packages";
  const copy = `dists/stable/main/binary-amd64/by-hash/SHA256/${
    repo.files()[`dists/stable/${index}`]
  }`;
  assert.equal(inode(`dists/stable/one/${index}`), inode(copy));
});

test("nothing writes to a snapshot, or takes its name", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.snapshot("one");
  const upstream = await archive(["other 1"], { suite: "stable/one" });
  for (const hasRecords of [true, false]) {
    if (!hasRecords) repo.delete(".aptbox");
    const at = { suite: "stable/one", adopt: true };
    for (
      const job of [
        () => repo.add(["bb 1"], at),
        () => repo.publish(at),
        () => repo.remove(["aa"], at),
        () => repo.rollback(at),
        () => repo.promote("stable", "stable/one", at),
        () => repo.mirror(upstream, { suites: ["stable/one"], adopt: true }),
      ]
    ) await repo.refuses(job, /is a snapshot, and never changes/);
    await repo.refuses(() => repo.add(["bb 1"], { component: "one" }), /snapshot stable\/one/);
    await repo.refuses(() => repo.add(["bb 1"], { suite: "stable/one/x" }), /snapshot stable\/one/);
  }
  assert.equal((await repo.snapshot("one")).created, false);
  await repo.add(["bb 1"]);
  await repo.refuses(() => repo.snapshot("one"), /exists, and has another state/);
  await repo.promote("stable/one", "stable", { exact: true });
  assert.deepEqual(await repo.names(), ["aa 1"]);
});

test("a name that is taken, or is no name, is refused", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.add(["aa 1"], { component: "extra/debug" });
  await repo.add(["aa 1"], { suite: "stable/updates" });
  repo.write({ "dists/stable/notes/readme": "mine" });
  const refusals = {
    "main": /is a component/,
    "Main": /is a component/,
    "extra": /is a component/,
    "updates": /is a suite/,
    "notes": /in the way/,
    "InRelease": /has files under/,
    ...Object.fromEntries(
      ["aptbox", "by-hash", "a/b", "..", "a b", "a@1"].map((it) => [it, /cannot name/]),
    ),
  };
  for (const [name, refusal] of Object.entries(refusals)) {
    await repo.refuses(() => repo.snapshot(name), refusal);
  }
});

test("a flat suite and another tool's get an error that says what works", async () => {
  const [flat, foreign] = [folder({ flat: true }), folder()];
  await flat.add(["aa 1"]);
  foreign.copy(await archive(["aa 1"]));
  await flat.refuses(() => flat.snapshot("one"), /flat repository/, /--history/);
  await foreign.refuses(() => foreign.snapshot("one"), /another tool/, /--adopt/);
});

test("dropping a key that a snapshot needs gets one warning", async () => {
  const next = await signingKey();
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.snapshot("one");
  await repo.publish({ signer: await together(ours, next) });
  assert.deepEqual(repo.warnings, []);
  await repo.publish({ signer: next.signer });
  await repo.add(["bb 1"], { signer: next.signer });
  assert.equal(repo.warnings.filter((it) => /snapshot stable\/one needs key/.test(it)).length, 1);
});

test("a snapshot outlives its suite, and its Valid-Until", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { validFor: 3600, ...later(-3) });
  const { validUntil } = await repo.snapshot("one");
  assert.ok(validUntil < new Date());
  await repo.removeSuite("stable");
  await repo.prune();
  assert.deepEqual(await repo.check(), { "stable/one": 1 });
  assert.deepEqual(repo.filesIn("dists/stable/aptbox/"), []);
});

test("upstream cannot give a snapshot's package other bytes", async () => {
  const repo = folder();
  const upstream = await mirrorEach(repo, [["aa 1"]]);
  await repo.snapshot("one");
  await upstream.write([{ name: "aa", version: "1", fields: { Section: "net" } }]);
  await repo.refuses(() => repo.mirror(upstream), /Remove the snapshot stable\/one/);
});

test("the snapshot of a partial mirror keeps only the packages that it held", async () => {
  const repo = folder();
  const upstream = await mirrorEach(repo, [["aa 1", "bb 1"]], { include: ["aa"] });
  await repo.snapshot("one");
  await repo.mirror(upstream);
  await repo.mirror(await upstream.write(["cc 1"]), { grace: 0 });
  assert.deepEqual(repo.debs(), [pooled("aa"), pooled("cc")]);
});

test("dropping a key that a resigned mirror's snapshot needs gets a warning", async () => {
  const next = await signingKey();
  const repo = folder();
  const upstream = await mirrorEach(repo, [["aa 1"]], MODES.resign);
  await repo.snapshot("one");
  await repo.mirror(upstream, { indexes: "resign", signer: await together(ours, next) });
  assert.deepEqual(repo.warnings, []);
  await repo.mirror(upstream, { indexes: "resign", signer: next.signer });
  assert.match(repo.warnings.join(), /snapshot stable\/one needs key/);
});

test("in a bucket, no index of a snapshot leaves the store or is sent to it", async () => {
  await using repo = await bucket();
  await repo.add(["aa 1"]);
  repo.s3.requests.length = 0;
  await repo.snapshot("one");
  const ofIndexes = (method) =>
    repo.s3.requests.filter((call) => call.method === method && /\/one\/main\//.test(call.key));
  assert.ok(ofIndexes("PUT").length > 0);
  assert.ok(ofIndexes("PUT").every(({ headers }) => "x-amz-copy-source" in headers));
  const fetched = repo.s3.requests.filter(({ method }) => method === "GET").map(({ key }) => key);
  // The landing page reads a small package list.
  assert.deepEqual(fetched.filter((key) => /\/main\//.test(key) && !/binary-amd64/.test(key)), []);
});
