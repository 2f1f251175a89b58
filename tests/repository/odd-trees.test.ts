// Trees with a stray file or a link, and records that someone has edited.
import assert from "node:assert/strict";
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseRelease } from "../../lib/index/release.ts";
import { releaseId } from "../../lib/repository/records.ts";
import { faultyStorage, withFaultyFolders } from "../support/faulty-storage.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { archive, folder, MODES, ours, pooled, RELEASE_FILES } from "./place.ts";

const link = (repo, path, target) => symlinkSync(target, join(repo.root, path));
const rebuilt = (name) => ({ name, version: "1", files: { other: "bytes" } });

/** An upstream whose one package claims the given path. */
async function claiming(Filename) {
  const upstream = await archive([{ ...rebuilt("zz"), listed: { Filename } }], { suite: "vendor" });
  writeTree(upstream.root, { [Filename]: upstream.read(pooled("zz")) });
  return upstream;
}

test("a Packages file beside a Release does not make the suite flat, and is respected", async () => {
  const repo = folder();
  await repo.add(["aa 1", "bb 1"]);
  const stanzas = repo.text("dists/stable/main/binary-amd64/Packages");
  await repo.remove(["bb"]);
  repo.write({ "dists/stable/Packages": stanzas.slice(stanzas.indexOf("Package: bb")) });
  await repo.prune();
  await repo.add(["cc 1"]);
  assert.deepEqual(await repo.names(), ["aa 1", "cc 1"]);
  assert.deepEqual(repo.debs(), ["aa", "bb", "cc"].map((name) => pooled(name)));
});

test("a flat suite in dists/ is not published over", async () => {
  const repo = folder();
  repo.copy(await archive(["aa 1"], { suite: "./" }), "dists/stable");
  await repo.refuses(() => repo.add(["bb 1"]), /holds a suite that is flat/);
});

test("our signature on another Release vouches for no planted index", async () => {
  const planted = await archive(["evil 1"], { suite: "testing", servePlain: true });
  const resigned = folder();
  await resigned.mirror(await archive(["aa 1"], { suite: "./" }), {
    ...MODES.resign,
    suites: ["./"],
  });
  const repo = folder();
  await repo.add(["aa 1"]);
  repo.copy(planted);
  cpSync(join(resigned.root, "InRelease"), join(repo.root, "dists/testing/InRelease"));
  await repo.refuses(() => repo.promote("testing", "stable"), /no suite "testing"/);

  const text = new TextEncoder().encode(`Suite: testing\nSHA256:\n ${"0".repeat(64)} 1 notes\n`);
  repo.write({ "dists/testing/InRelease": await ours.signer.clearsign(text, new Date()) });
  const record = JSON.parse(repo.text(".aptbox/suites.json"));
  const id = releaseId(parseRelease(text));
  record.suites.push(["dists/testing/", { releases: [["published", id]] }]);
  repo.write({ ".aptbox/suites.json": JSON.stringify(record) });
  await repo.refuses(() => repo.promote("testing", "stable"), /lists no index/);
});

test("calling a published suite a mirror hides none of its packages from promote", async () => {
  const repo = folder();
  await repo.add(["aa 1", "bb 1"], { suite: "testing" });
  const record = ".aptbox/suites.json";
  const text = readFileSync(join(repo.root, record), "utf8");
  repo.write({ [record]: text.replace("published", "mirror") });
  repo.delete(pooled("bb"));
  await repo.refuses(() => repo.promote("testing", "stable", { exact: true }), /missing/);
});

test("a file is not replaced under a suite of the same run that has not changed", async () => {
  const upstream = await archive(["aa 1"]);
  await upstream.write(["aa 1"], { suite: "old" });
  const repo = folder();
  const suites = ["stable", "old"];
  await repo.mirror(upstream, { suites });
  await upstream.write([rebuilt("aa")]);
  await repo.refuses(() => repo.mirror(upstream, { suites }), /dists\/old\/ lists/);
});

for (const path of ["archive-keyring.gpg", ".aptbox/suites.json", pooled("aa")]) {
  test(`upstream does not reach ${path} through a link to the root`, async () => {
    const repo = folder();
    await repo.add(["aa 1"]);
    link(repo, "debian", ".");
    const before = readFileSync(join(repo.root, path));
    const options = { suites: ["vendor"], adopt: true };
    await assert.rejects(
      repo.mirror(await claiming(`debian/${path}`), options),
      /no place|is not the one/,
    );
    assert.deepEqual(readFileSync(join(repo.root, path)), before);
  });
}

test("prune spares what is listed through a link to the root", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.remove(["aa"]);
  repo.write({ "other/Packages": `Package: aa\nFilename: debian/${pooled("aa")}\n` });
  link(repo, "debian", ".");
  const { deleted } = await repo.prune();
  assert.ok(deleted.length > 0 && !deleted.includes(pooled("aa")));
});

test("a user's own file gives way to upstream's only with adopt", async () => {
  const repo = folder();
  repo.write({ "setup.sh": "mine" });
  const upstream = await claiming("setup.sh");
  await repo.refuses(() => repo.mirror(upstream, { suites: ["vendor"] }), /setup.sh/, /--adopt/);
  await repo.mirror(upstream, { suites: ["vendor"], adopt: true });
  assert.notEqual(repo.text("setup.sh"), "mine");
});

test("neither prose called Sources nor a link to a file outside stops prune", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.remove(["aa"]);
  repo.write({ "docs/Sources": "Where we got it: everywhere\n" });
  link(repo, "dists/stable/NEWS", join(writeTree(scratch(), { NEWS: "" }), "NEWS"));
  assert.ok((await repo.prune()).deleted.includes(pooled("aa")));
});

for (const suites of [["stable"], ["trixie", "stable"]]) {
  test(`a copy with a linked name is mirrored as ${suites.join(" and ")}`, async () => {
    const upstream = await archive(["aa 1"], { suite: "trixie" });
    const repo = folder();
    repo.copy(upstream);
    for (const tree of [upstream, repo]) link(tree, "dists/stable", "trixie");
    await repo.mirror(upstream, { suites });
    await upstream.write(["aa 2"], { suite: "trixie" });
    await repo.mirror(upstream, { suites, grace: 0 });
    await repo.prune();
    assert.deepEqual([await repo.names(), repo.debs()], [["aa 2"], [pooled("aa", "2")]]);
    assert.deepEqual(await repo.check(upstream, ["trixie"]), { trixie: 1 });
  });
}

test("a link is no way to mirror over a published suite, or to publish into a removed one", async () => {
  const repo = folder();
  for (const suite of ["trixie", "sid"]) await repo.add(["aa 1"], { suite });
  link(repo, "dists/stable", "trixie");
  const upstream = await archive(["bb 1"], { key: ours });
  await repo.refuses(() => repo.mirror(upstream), /stable is a link to trixie/);
  await repo.refuses(() => repo.promote("stable", "next"), /stable is a link to trixie/);
  await repo.removeSuite("trixie");
  assert.match(repo.warnings.join(), /dists\/stable\/ links to trixie/);
  await repo.refuses(() => repo.add(["bb 1"]), /Delete the link/);
});

test("a removal that failed does not hide the later loss of the suite's Release", async () => {
  const repo = folder();
  for (const suite of ["stable", "next"]) await repo.add(["aa 1"], { suite });
  const dying = (inner) => ({
    ...faultyStorage(inner),
    commit: () => Promise.reject(new Error("full")),
  });
  await assert.rejects(withFaultyFolders(dying, () => repo.removeSuite("next")), /full/);
  await repo.add(["bb 1"]);
  repo.delete(...RELEASE_FILES.map((name) => `dists/next/${name}`));
  await repo.refuses(() => repo.add(["bb 1"], { suite: "next" }), /no Release/);
});

test("an adopted mirror does not expire when upstream would, and is not called damaged later", async () => {
  const upstream = await archive(["aa 1"], {
    fields: { "Valid-Until": "Fri, 01 Jan 2100 00:00:00 UTC" },
  });
  const repo = folder();
  await repo.mirror(upstream);
  await repo.promote("stable", "snapshot", { adopt: true });
  await repo.publish({ suite: "stable", adopt: true });
  for (const suite of ["stable", "snapshot"]) {
    assert.doesNotMatch(repo.text(`dists/${suite}/Release`), /Valid-Until/);
  }
  assert.deepEqual((await repo.mirror(upstream, { adopt: true })).repaired, []);
});
