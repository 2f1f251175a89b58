// A file goes only if aptbox wrote or adopted it, nothing lists it, and its grace period has run.
import assert from "node:assert/strict";
import { test } from "node:test";
import { AptboxError } from "../../lib/base/errors.ts";
import { withFaultyFolders } from "../support/faulty-storage.ts";
import { archive, folder, HOUR, later, ours, pooled, theirs } from "./place.ts";

const AA = pooled("aa");
const OWN = { suite: "own" };
const after = (hours) => ({ ...later(hours), grace: 24 * HOUR });
const holds = (it, path) => it.debs().includes(path);

/** Asserts that `collect` spares "aa 1" when it is first run at `hours`, and for a day from then. */
async function assertGraceStarts(it, hours, collect = it.prune) {
  for (const offset of [0, 23]) {
    await collect(after(hours + offset));
    assert.ok(holds(it, AA), `deleted ${offset} hours into its grace period`);
  }
  await collect(after(hours + 25));
  assert.ok(!holds(it, AA), "never deleted");
}

test("another tool's unlisted files stay, beside our suites and after an adoption", async () => {
  const other = await archive(["unexported 1"], { key: ours });
  await other.write(["aa 1", "bb 1"]);
  const it = folder();
  it.copy(other);
  await it.refuses(() => it.prune(), /did not publish/);
  await it.add(["mine 1"], OWN);
  const before = it.files();
  await it.prune();
  assert.deepEqual(it.files(), before);

  await it.remove(["aa"], { suite: "stable", adopt: true });
  await it.prune();
  assert.deepEqual(it.debs(), [pooled("bb"), pooled("mine"), pooled("unexported")]);
});

test("a file that the user put in the pool stays", async () => {
  const it = folder();
  await it.add(["aa 1"]);
  it.write({ "pool/main/x/xx/xx_1_amd64.deb": "mine", "dists/stable/notes.txt": "mine" });
  const before = it.files();
  await it.prune();
  await it.prune(later(100));
  assert.deepEqual(it.files(), before);
});

const BORROWERS = {
  async publish(it) {
    await it.add(["aa 1", "mine 1"], OWN);
    await it.remove(["aa"], OWN);
  },
  async promote(it) {
    await it.promote("stable", "own", { adopt: true });
    await it.remove(["aa"], OWN);
  },
  async mirror(it) {
    const upstream = await archive(["aa 1", "mine 1"], OWN);
    await it.mirror(upstream, { suites: ["own"] });
    await upstream.write(["mine 1"], OWN);
    await it.mirror(upstream, { suites: ["own"] });
  },
};

for (const [job, borrow] of Object.entries(BORROWERS)) {
  test(`another tool's file that ${job} listed for a while is still not ours`, async () => {
    const other = await archive(["aa 1", "bb 1"]);
    const it = folder();
    it.copy(other);
    await borrow(it);
    await it.prune();
    it.copy(await other.write(["bb 1"]));
    await it.prune();
    assert.ok(holds(it, AA));
  });
}

const RETIREMENTS = {
  async published(it) {
    await it.add(["aa 1", "bb 1"]);
    await it.remove(["aa"]);
  },
  async mirrored(it) {
    const upstream = await archive(["aa 1", "bb 1"]);
    await it.mirror(upstream);
    await it.mirror(await upstream.write(["bb 1"]));
  },
};

for (const [kind, retire] of Object.entries(RETIREMENTS)) {
  test(`a ${kind} file waits out its grace period`, async () => {
    const it = folder();
    await retire(it);
    await assertGraceStarts(it, 0);
  });

  test(`other bytes of the same size in place of a ${kind} file are not deleted`, async () => {
    const it = folder();
    await retire(it);
    it.damage(AA);
    await it.prune();
    await it.prune();
    assert.ok(holds(it, AA));
  });

  test(`a ${kind} file's grace starts anew when a suite with it is deleted by hand`, async () => {
    const it = folder();
    await retire(it);
    await it.add(["aa 1"], OWN);
    it.delete("dists/own");
    await assertGraceStarts(it, 100);
  });

  test(`a ${kind} file's grace starts anew when another tool's suite lets it go`, async () => {
    const it = folder();
    await retire(it);
    const other = await archive(["aa 1"], { suite: "other" });
    it.copy(other);
    await it.prune(after(50));
    it.copy(await other.write(["cc 1"], { suite: "other" }));
    await assertGraceStarts(it, 100);
  });
}

for (const job of ["prune", "mirror"]) {
  test(`${job} counts grace from a published suite that listed a mirror's file last`, async () => {
    const upstream = await archive(["aa 1", "bb 1"]);
    const it = folder();
    await it.mirror(upstream);
    await it.add(["aa 1", "mine 1"], OWN);
    await it.mirror(await upstream.write(["bb 1"]));
    await it.remove(["aa"], { ...OWN, ...later(100) });
    const refresh = (options) => it.mirror(upstream, options);
    await assertGraceStarts(it, 100, job === "prune" ? it.prune : refresh);
  });
}

test("prune counts grace from a mirror that listed a published file last", async () => {
  const upstream = await archive(["aa 1", "bb 1"]);
  const it = folder();
  await it.add(["aa 1", "mine 1"], OWN);
  await it.mirror(upstream);
  await it.remove(["aa"], OWN);
  await it.mirror(await upstream.write(["bb 1"]), after(100));
  await assertGraceStarts(it, 100);
});

test("a mirrored suite that is no longer named stays, until its folder is deleted", async () => {
  const upstream = await archive(["bb 1"]);
  await upstream.write(["aa 1"], { suite: "old" });
  const it = folder();
  await it.mirror(upstream, { suites: ["stable", "old"] });
  await it.mirror(upstream, after(50));
  assert.deepEqual(await it.check(theirs), { old: 1, stable: 1 });
  it.delete("dists/old");
  await assertGraceStarts(it, 100, (options) => it.mirror(upstream, options));
});

test("a mirror whose state is deleted takes over what is listed, and never the rest", async () => {
  const upstream = await archive(["aa 1", "bb 1"]);
  const it = folder();
  await it.mirror(upstream);
  await it.mirror(await upstream.write(["bb 1"]));
  it.delete(".aptbox/mirror.jsonl");
  await it.mirror(upstream);
  await it.mirror(await upstream.write(["cc 1"]), { grace: 0 });
  await it.prune();
  assert.deepEqual(it.debs(), [AA, pooled("cc")]);
});

const indexesOf = (it) =>
  it.filesIn("dists/other/").map(([path]) => path).filter((path) => path.includes("/binary-"));
const SPOILERS = {
  "its indexes are gone": (it) => it.delete(...indexesOf(it)),
  "its indexes are damaged": (it) => indexesOf(it).forEach(it.damage),
  "its InRelease is cut short": (it) =>
    it.write({ "dists/other/InRelease": it.text("dists/other/InRelease").slice(0, 200) }),
};
const OTHERS = {
  "a published suite": (it) => it.add(["aa 1"], { suite: "other" }),
  "another tool's suite": async (it) => it.copy(await archive(["aa 1"], { suite: "other" })),
};

for (const [owner, make] of Object.entries(OTHERS)) {
  for (const [fault, spoil] of Object.entries(SPOILERS)) {
    test(`nothing is pruned beside ${owner} if ${fault}`, async () => {
      const it = folder();
      await RETIREMENTS.published(it);
      await make(it);
      spoil(it);
      await it.refuses(() => it.prune(), /dists\/other/);
    });
  }
}

async function afterFailedMirror() {
  const upstream = await archive(["aa 1", "bb 1"]);
  const broken = folder({ key: theirs });
  broken.copy(upstream);
  broken.delete(pooled("bb"));
  const it = folder();
  await assert.rejects(it.mirror(broken), /missing/);
  assert.deepEqual(it.debs(), [AA]);
  return it;
}

test("prune deletes what a failed first mirror left, after the grace period", async () => {
  const it = await afterFailedMirror();
  await assertGraceStarts(it, 0);
  assert.deepEqual(it.files(), {});
});

for (const suite of ["stable", "other"]) {
  test(`a later mirror of ${suite} deletes what a failed first one of stable left`, async () => {
    const it = await afterFailedMirror();
    const upstream = await archive(["cc 1"], { suite });
    await it.mirror(upstream, { suites: [suite], grace: 0 });
    assert.deepEqual(it.debs(), [pooled("cc")]);
  });
}

/** A storage that takes new files and dies at the first commit of an index. */
function dyingAtIndexes(inner) {
  async function commit(replacements) {
    const hasIndex = replacements.some(({ path }) => path.startsWith("dists/"));
    if (hasIndex) throw new AptboxError("io", "the disk is full");
    await inner.commit(replacements);
  }
  return { ...inner, commit };
}

for (const suite of ["stable", "new"]) {
  test(`prune deletes what an interrupted publish to ${suite} left`, async () => {
    const it = folder();
    await it.add(["bb 1"]);
    const before = it.files();
    const interrupted = withFaultyFolders(dyingAtIndexes, () => it.add(["aa 1"], { suite }));
    await assert.rejects(interrupted, /disk is full/);
    await assertGraceStarts(it, 100);
    assert.deepEqual(it.files(), before);
  });
}

test("a mirror deletes none of the files that wait for prune", async () => {
  const it = folder();
  await RETIREMENTS.published(it);
  const upstream = await archive(["cc 1"], OWN);
  await it.mirror(upstream, { suites: ["own"] });
  await it.mirror(await upstream.write(["cc 2"], OWN), { suites: ["own"], grace: 0 });
  assert.deepEqual(it.debs(), [AA, pooled("bb"), pooled("cc", "2")]);
});
