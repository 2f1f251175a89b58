// On a disk that ignores case, two spellings are one file.
import assert from "node:assert/strict";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { withCaseBlindDisk } from "../support/case-blind-disk.ts";
import { writeTree } from "../support/scratch.ts";
import { archive, folder, pooled } from "./place.ts";

const blindTest = (name, work) => test(name, () => withCaseBlindDisk(work));

/** Asserts that each listed package has its bytes, under any spelling. Gives their number. */
async function soundPackages(it) {
  const files = new Map(Object.entries(it.files()).map(([path, sum]) => [path.toLowerCase(), sum]));
  const packages = await it.list();
  for (const { filename, sha256 } of packages) {
    assert.equal(files.get(filename.toLowerCase()), sha256, filename);
  }
  return packages.length;
}

blindTest("no job writes the suite Stable over stable", async () => {
  const it = folder();
  await it.add(["aa 1"]);
  await it.add(["bb 1"], { suite: "next" });
  const upstream = await archive(["zz 1"], { suite: "Stable" });
  await it.refuses(() => it.add(["cc 1"], { suite: "Stable" }), /suite stable/);
  await it.refuses(() => it.promote("next", "Stable", { adopt: true }), /suite stable/);
  await it.refuses(() => it.mirror(upstream, { suites: ["Stable"] }), /suite stable/);
  await it.refuses(() => it.removeSuite("Stable"), /stable/);
});

test("a disk that tells case apart holds both Stable and stable, and both 1~RC and 1~rc", async () => {
  const it = folder();
  await it.add(["aa 1~RC", "aa 1~rc"]);
  await it.add(["bb 1"], { suite: "Stable" });
  await it.remove(["aa=1~RC"], { suite: "stable" });
  await it.prune();
  assert.deepEqual(await it.check(), { Stable: 1, stable: 1 });
  assert.equal(it.debs().length, 2);
});

blindTest("the components Main and main do not share an index", async () => {
  const it = folder();
  await it.add(["aa 1"]);
  await it.refuses(() => it.add(["bb 1"], { component: "Main" }), /Main/);
});

blindTest("a suite below another spelling of a folder is found again", async () => {
  const it = folder();
  await it.add(["aa 1"], { suite: "team/one" });
  // Either it is refused, or it goes on working under the name that it was given.
  const made = await it.add(["bb 1"], { suite: "Team/two" })
    .catch((error) => assert.equal(error.code, "conflict"));
  if (made) await it.add(["cc 1"], { suite: "Team/two" });
  await it.prune();
  assert.equal(await soundPackages(it), made ? 3 : 1);
});

for (const flat of [false, true]) {
  const kind = flat ? "a flat repository" : "the pool";
  for (const batches of [[["aa 1~RC"], ["aa 1~rc"]], [["aa 1~RC", "aa 1~rc"]]]) {
    const how = batches.length === 1 ? "together" : "in turn";
    blindTest(`1~RC and 1~rc, published ${how}, get a file each in ${kind}`, async () => {
      const it = folder();
      for (const batch of batches) await it.add(batch, { flat });
      assert.equal(await soundPackages(it), 2);
      await it.remove(["aa=1~RC"]);
      await it.prune();
      assert.equal(await soundPackages(it), 1);
      assert.equal(it.debs().length, 1);
    });
  }
}

blindTest("a pool folder that another spelling made is spared, and then pruned", async () => {
  const it = folder();
  await it.add(["aa 1"], { suite: "first", component: "Main" });
  await it.add(["aa 1", "bb 1"], { suite: "second" });
  await it.removeSuite("first");
  await it.prune();
  assert.equal(await soundPackages(it), 2);
  await it.remove(["aa", "bb"]);
  await it.prune();
  assert.deepEqual(it.debs(), []);
});

blindTest("prune spares a listed file whose spelling on the disk has changed", async () => {
  const it = folder();
  await it.add(["aa 1"]);
  renameSync(join(it.root, "pool/main/a"), join(it.root, "pool/main/A"));
  await it.prune();
  assert.equal(await soundPackages(it), 1);
});

blindTest("upstream files that differ only in case are refused", async () => {
  const it = folder();
  const upstream = await archive(["aa 1~RC", "aa 1~rc"]);
  await it.refuses(() => it.mirror(upstream), /ignores case/);
  await it.mirror(upstream, { keep: 1 });
  assert.equal(await soundPackages(it), 1);
});

for (const bytes of ["the same", "other"]) {
  blindTest(`a file that upstream respells, with ${bytes} bytes, is not collected`, async () => {
    const spec = { name: "aa", version: "1" };
    const upstream = await archive([{ ...spec, fileName: "AA.deb" }]);
    const it = folder();
    await it.mirror(upstream);
    await upstream.write([{ ...spec, version: bytes === "other" ? "2" : "1", fileName: "aa.deb" }]);
    await it.mirror(upstream, { grace: 0 });
    await it.prune();
    assert.equal(await soundPackages(it), 1);
  });
}

blindTest("upstream cannot reach another suite's file by another spelling", async () => {
  const it = folder();
  await it.add(["mine 1"], { suite: "own" });
  const bytes = new TextEncoder().encode("planted by upstream");
  for (const path of [pooled("mine"), "dists/own/aptbox/settings.json"]) {
    const Filename = path.toUpperCase();
    const upstream = await archive([{ name: "pp", bytes, listed: { Filename } }]);
    writeTree(upstream.root, { [Filename]: bytes });
    await it.refuses(() => it.mirror(upstream), /own/);
  }
});
