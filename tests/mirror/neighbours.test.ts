import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { signingKey, treeOf } from "../support/repository.ts";
import { writeTree } from "../support/scratch.ts";
import { upstreamArchive } from "../support/upstream.ts";
import { pooled, site } from "./fixtures.ts";

const REBUILT = { name: "a", files: { other: "bytes" } };

function copyInto(destination, archive) {
  for (const path of Object.keys(treeOf(archive.root))) {
    writeTree(destination, { [path]: archive.read(path) });
  }
}

test("a package of someone else's suite is not overwritten by upstream's of the same name", async () => {
  await using it = await site(["a", "b"]);
  copyInto(it.destination, await (await upstreamArchive()).write([REBUILT], { suite: "local" }));
  const before = it.files();
  for (const dryRun of [true, false, false]) {
    await assert.rejects(it.run({ dryRun }), /a_1.0_amd64.deb is not the one that dists\/local\//);
  }
  assert.deepEqual(it.files(), before);
  await it.run({ exclude: ["a"], grace: 0 });
  assert.equal(it.files()[pooled("a")], before[pooled("a")]);
});

test("a suite that is taken over does not stand in the way of its own rebuilt package", async () => {
  await using it = await site(["a"]);
  copyInto(it.destination, it.upstream);
  await it.upstream.write([REBUILT]);
  await it.run();
  assert.ok((await it.check({ uri: it.destination })).ok);
});

test("a package that two mirrored suites share gets other bytes only for both", async () => {
  await using it = await site(["a"]);
  const suites = ["stable", "old"];
  await it.upstream.write(["a"], { suite: "old" });
  await it.run({ suites });
  const before = it.files();
  for (const suite of suites) await it.upstream.write([REBUILT], { suite });
  await assert.rejects(it.run(), /is not the one that dists\/old\/ lists/);
  assert.deepEqual(it.files(), before);
  await it.run({ suites });
  assert.ok((await it.check({ uri: it.destination, suites })).ok);
  await it.upstream.write(["a"]);
  rmSync(join(it.destination, "dists/old"), { recursive: true });
  await it.run();
  assert.ok((await it.check({ uri: it.destination })).ok);
});

for (const [ours, theirs] of [["one/", "two/"], ["stable", "./"], ["one/", "old"]]) {
  test(`what the foreign suite ${theirs} lists outlives its removal from ${ours}`, async () => {
    const shared = { name: "a", listed: { Filename: "shared/a.deb" } };
    await using it = await site([shared, "b"], { suite: ours });
    const path = ours.endsWith("/") ? "a_1.0_amd64.deb" : pooled("a");
    writeTree(it.upstream.root, { "shared/a.deb": it.upstream.read(path) });
    await it.run();
    copyInto(it.destination, await (await upstreamArchive()).write([shared], { suite: theirs }));
    await it.upstream.write(["c"], { suite: ours });
    const { deleted } = await it.run({ grace: 0 });
    assert.ok(it.has("shared/a.deb") && deleted.some((name) => name.endsWith("b_1.0_amd64.deb")));
  });
}

test("a file that the user put in place of a retired one is not deleted", async () => {
  await using it = await site(["a", "b"]);
  await it.run();
  await it.run({ exclude: ["a"] });
  writeTree(it.destination, { [pooled("a")]: "mine" });
  const { deleted, waiting } = await it.run({ exclude: ["a"], grace: 0 });
  assert.deepEqual([deleted, waiting, it.text(pooled("a"))], [[], [], "mine"]);
});

test("nothing is deleted or overwritten while another suite's index cannot be read", async () => {
  await using it = await site(["a", "b"]);
  await it.run();
  writeTree(it.destination, { "dists/local/main/binary-amd64/Packages": "Package: x\n" });
  assert.deepEqual((await it.run({ exclude: ["b"], grace: 0 })).deleted, []);
  assert.match(it.messages.join(), /Nothing is deleted .* x has no Filename/);
  await it.upstream.write([REBUILT]);
  await assert.rejects(it.run(), /dists\/local\/.* x has no Filename/);
});

test("a signed suite is not taken for a copy of an unsigned one because neither has an Origin", async () => {
  const fields = { Origin: undefined };
  await using it = await site(["a"], { fields, unsigned: true });
  const key = await signingKey();
  copyInto(it.destination, await (await upstreamArchive({ key })).write(["mine"], { fields }));
  await assert.rejects(it.run({ trusted: true }), /another repository/);
});
