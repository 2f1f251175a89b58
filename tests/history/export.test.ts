import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { archive, folder, ours, PLACES, pooled } from "../repository/place.ts";
import { needs } from "../support/judges.ts";
import { succeed } from "../support/run.ts";
import { mirrorEach, MIRRORS, on, withPage } from "./fixtures.ts";

/** Three states with one Date, a full export of the first, and a small one of each other. */
async function threeExports() {
  const repo = folder(on("01"));
  const exports = [];
  for (const [at, name] of ["aa", "bb", "cc"].entries()) {
    await repo.add([`${name} 1`]);
    exports.push(await repo.export({ since: at || undefined }));
  }
  return { repo, exports, far: folder() };
}

for (const [where, place] of PLACES) {
  test(`from a ${where} to a ${where}, a suite crosses whole and then in small steps`, async () => {
    await using repo = await place();
    await using far = await place();
    await repo.add(["aa 1", "bb 1"]);
    await far.mirror(await repo.export());
    await repo.remove(["aa", "bb"]);
    await repo.add(["cc 1"]);
    await repo.prune();
    const small = await repo.export({ since: 1 });
    assert.deepEqual(small.suites, [{ suite: "stable", state: 3, since: 1, packages: 1 }]);
    await far.mirror(small, { grace: 0, withSources: true });
    assert.deepEqual(far.filesIn("dists/"), repo.filesIn("dists/"));
    assert.deepEqual(far.debs(), [pooled("cc")]);
  });
}

for (const [subject, place, mode, { keyring }] of MIRRORS) {
  test(`${subject} that is partial crosses with no flags on the far side`, async () => {
    await using repo = await place();
    const far = folder();
    const options = { ...mode, architectures: ["amd64"], include: ["aa", "bb"] };
    const shape = { architectures: ["amd64", "arm64"] };
    const upstream = await mirrorEach(
      repo,
      [["aa 1", "bb 1", "cc 1", "aa 1 arm64"]],
      options,
      shape,
    );
    await far.mirror(await repo.export({ keyring }));
    await repo.mirror(await upstream.write(["aa 2", "bb 1", "cc 1"], shape), options);
    const small = await repo.export({ keyring, since: "previous" });
    await far.mirror(small, { grace: 0 });
    assert.deepEqual([small.suites[0].packages, await far.names()], [1, ["aa 2", "bb 1"]]);
    await far.check({ keyring });
  });
}

test(
  "GNU tar reads an export, which has only what the earlier state lacked",
  needs("tar"),
  async () => {
    const { exports } = await threeExports();
    const { stdout } = await succeed("tar", ["-tf", exports[1].root]);
    assert.deepEqual(stdout.split("\n").filter((path) => path.endsWith(".deb")), [pooled("bb")]);
  },
);

test("a missed export is refused, with the state to export from", async () => {
  const { repo, exports, far } = await threeExports();
  await far.refuses(() => far.mirror(exports[1]), /was missed/, /without --since/);
  await far.mirror(exports[0]);
  await far.refuses(() => far.mirror(exports[2]), /was missed/, /--since 1/);
  await far.mirror(await repo.export({ since: 1 }));
  assert.deepEqual(await far.names(), ["aa 1", "bb 1", "cc 1"]);
});

test("a repeated export is harmless, and an older one is refused even with the same Date", async () => {
  const { exports, far } = await threeExports();
  for (const each of exports) await far.mirror(each);
  const before = far.files();
  await far.mirror(exports[2]);
  assert.deepEqual(far.files(), before);
  assert.match(far.notices.join("\n"), /is repeated/);
  for (const each of exports.slice(0, 2)) await far.refuses(() => far.mirror(each), /is older/);
});

test("an export with an altered package, index, signature, manifest or header is refused", async () => {
  const { repo, exports: [first, second] } = await threeExports();
  const bytes = readFileSync(second.root);
  const gzip = JSON.parse(repo.text("dists/stable/aptbox/state-2.json")).release.Release.text
    .match(/(\w{64}) +\d+ main\/binary-amd64\/Packages\.gz/)[1];
  const index = readFileSync(`${repo.root}/dists/stable/main/binary-amd64/by-hash/SHA256/${gzip}`);
  const marks = [["!<arch>", 15], [index, 30], ["Hash: SHA", 40], ['"releases"', 15], [
    "pool/main/b/bb/bb_1_amd64.deb\0",
    3,
  ]];
  const copies = marks.map(([mark, offset]) => {
    const altered = Uint8Array.from(bytes);
    altered[bytes.indexOf(mark) + offset] ^= 1;
    return altered;
  });
  for (const altered of [...copies, bytes.subarray(0, -2048)]) {
    const far = folder();
    await far.mirror(first);
    writeFileSync(second.root, altered);
    await far.refuses(() => far.mirror(second), /altered or damaged/);
  }
});

test("an export takes the whole signed log, aliases and flat suites along", async () => {
  const repo = await withPage();
  await repo.publish({ aliases: ["current"] });
  const flat = folder({ flat: true });
  await flat.add(["aa 1"]);
  for (const [source, suites] of [[repo, ["current", "stable"]], [flat, ["./"]]]) {
    const far = folder();
    const exported = await source.export();
    await far.mirror(exported, { suites });
    assert.deepEqual(Object.keys(await far.check(ours)), suites);
    await far.refuses(() => far.mirror(exported, { suites: ["other"] }), /has no suite other/);
  }
});

test("a damaged package does not cross", async () => {
  const { repo } = await threeExports();
  repo.damage(pooled("bb"));
  await repo.refuses(repo.export, /bb_1_amd64\.deb: it is missing, or is not the listed file/);
});

test("a suite of which the mirror holds nothing crosses too", async () => {
  const [repo, far] = [folder(), folder()];
  const upstream = await (await archive(["aa 1"])).write(["bb 1"], { suite: "old" });
  await repo.mirror(upstream, { suites: ["old", "stable"], include: ["aa"] });
  await far.mirror(await repo.export({ keyring: upstream.keyring }), { suites: ["old"] });
  assert.deepEqual(await far.names("old"), []);
  await repo.mirror(upstream, { suites: ["old"] });
  await far.mirror(await repo.export({ keyring: upstream.keyring }), { suites: ["old"] });
  assert.deepEqual(await far.names("old"), ["bb 1"]);
});

for (const mode of ["upstream", "subset"]) {
  test(`a whole mirror takes the export of a partial ${mode} one only on request`, async () => {
    const [repo, far] = [folder(), folder()];
    const upstream = await mirrorEach(repo, [["aa 1", "bb 1"]]);
    const { keyring } = upstream;
    await far.mirror(await repo.export({ keyring }));
    await repo.mirror(await upstream.write(["aa 1", "bb 2"]), { indexes: mode, include: ["aa"] });
    const part = await repo.export({ keyring });
    await far.refuses(() => far.mirror(part), /partial mirror/, /--allow-subset/);
    await far.mirror(part, { allowSubset: true });
    await far.mirror(part);
    assert.deepEqual(await far.names(), ["aa 1"]);
  });
}
