import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { parseRelease } from "../../lib/index/release.ts";
import { archive, folder, PLACES, RELEASE_FILES } from "../repository/place.ts";
import { sha256 } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const PLAIN = "main/dep11/Components-amd64.yml";
const PACKED = `${PLAIN}.gz`;
const file = (content) => join(writeTree(scratch(), { it: content }), "it");
const attaching = (text) => ({ attach: { [PACKED]: file(gzipSync(text)) } });
const listed = (repo, suite = "stable") => parseRelease(repo.text(`dists/${suite}/Release`)).files;

for (const [kind, place] of PLACES) {
  test(`${kind}: an attachment is listed, replaced, promoted, restored and removed`, async () => {
    await using live = await place();
    await live.add(["aa 1"], { ...attaching("first"), aliases: ["current"] });
    await live.publish({ suite: "stable", ...attaching("second") });
    await live.add(["bb 1"], { attach: { "ChangeLog": file("news") } });
    await live.promote("stable", "frozen");
    await live.prune();
    await using server = await live.serve();
    await using job = await place();
    await job.add(["cc 1"], { restoreFrom: server.url });
    for (const suite of ["stable", "current", "frozen"]) {
      assert.equal(job.text(`dists/${suite}/${PACKED}`), "second");
      assert.equal(job.text(`dists/${suite}/ChangeLog`), "news");
      assert.equal(listed(job, suite).get(PLAIN).digests.sha256, sha256("second"));
    }
    await job.publish({ suite: "stable", attach: { [PACKED]: "" } });
    await job.prune();
    for (const suite of ["stable", "current"]) {
      assert.deepEqual(job.filesIn(`dists/${suite}/main/dep11`), []);
      assert.equal(listed(job, suite).has(PLAIN), false);
    }
    assert.deepEqual(await job.check(), { current: 3, frozen: 2, stable: 3 });
    assert.deepEqual([...live.warnings, ...job.warnings], []);
  });
}

test("promoting into a suite keeps its own attachment, unless it is exact", async () => {
  const repo = folder();
  await repo.add(["aa 1"], attaching("stable's"));
  await repo.add(["aa 2"], { suite: "testing", ...attaching("testing's") });
  await repo.promote("testing", "stable");
  assert.equal(repo.text(`dists/stable/${PACKED}`), "stable's");
  await repo.promote("testing", "stable", { exact: true });
  assert.equal(repo.text(`dists/stable/${PACKED}`), "testing's");
});

test("a replaced attachment is pruned after the Release that listed it is lost", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { attach: { NOTES: file("first") }, aliases: ["current"] });
  await repo.publish({ suite: "stable", attach: { NOTES: file("second") } });
  for (const suite of ["current", "stable"]) {
    repo.delete(...RELEASE_FILES.map((name) => `dists/${suite}/${name}`));
    await repo.publish({ suite, adopt: true });
  }
  await repo.prune();
  assert.deepEqual(Object.keys(repo.files()).filter((path) => path.endsWith("/NOTES")), []);
});

test("the forms of one attachment never disagree", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { attach: { [PLAIN]: file("first") } });
  await repo.publish(attaching("first"));
  assert.equal(repo.text(`dists/stable/${PLAIN}`), "first");
  await repo.publish(attaching("second"));
  assert.equal(`dists/stable/${PLAIN}` in repo.files(), false);
  const attach = { [PLAIN]: file("third"), ...attaching("fourth").attach };
  await repo.refuses(() => repo.publish({ attach }), /contents differ/);
  await repo.refuses(() => repo.publish({ attach: { [PACKED]: file("text") } }), /as gzip/);
  await repo.refuses(() => repo.publish({ attach: { [PACKED]: "/no/such" } }), /no such file/);
  await repo.publish({ attach: { [PLAIN]: "" } });
  assert.deepEqual([listed(repo).has(PACKED), await repo.check()], [false, { stable: 1 }]);
  assert.deepEqual(repo.warnings, []);
});

test("an attached path stays in its suite, and takes the place of nothing", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suites: ["stable", "testing", "stable/updates"] });
  await repo.publish({ suite: "stable", attach: { "main/notes": file("x") } });
  mkdirSync(join(repo.root, "elsewhere"));
  symlinkSync("../../elsewhere", join(repo.root, "dists/stable/out"));
  symlinkSync("../testing/Release", join(repo.root, "dists/stable/other"));
  const paths = [
    ...["../testing/x", "/etc/x", "main/../../x", "a\\..\\x", "C:x", "a b", "a\nb", "", "a//b"],
    ...["Release", "inrelease", "Release/x", "main/binary-amd64/Packages", "main/Contents-amd64"],
    ...["aptbox/settings.json", "main/by-hash/SHA256/00", "main/x.diff/Index", ".htaccess"],
    ...["main", "main/notes/x", "updates/x", "out/x", "out/deep/x", "other"],
    // Each of these would be listed under its plain name too.
    ...["Release.gz", "InRelease.gz", "aptbox/settings.json.gz", "x.gz.gz", "main.gz"],
  ];
  for (const path of paths) {
    const attach = { [path]: file(path.endsWith(".gz") ? gzipSync("x") : "x") };
    const job = () => repo.add(["bb 1"], { attach });
    await repo.refuses(job, /nothing is attached/);
  }
  const flat = folder();
  await flat.add(["aa 1"], { flat: true });
  flat.write({ "README": "mine" });
  for (const path of ["index.html", "archive-keyring.gpg", "aa_1_amd64.deb", "dists/x", "README"]) {
    await flat.refuses(
      () => flat.publish({ attach: { [path]: file("x") } }),
      /nothing is attached/,
    );
  }
  await flat.publish({ attach: { "Components-amd64.yml": file("x") } });
  assert.deepEqual(await flat.check(), { "./": 1 });
});

test("adoption keeps extra files and fields, and takes a file that was renewed by hand", async () => {
  const repo = folder();
  const extra = { [PLAIN]: "first", "main/notes.json": "{}" };
  repo.copy(await archive(["aa 1"], { extra, fields: { "X-Vendor": "a", "Snapshots": "no" } }));
  await repo.publish({ adopt: true });
  assert.match(repo.text("dists/stable/Release"), /^X-Vendor: a\nSnapshots: no\n/m);
  assert.equal(listed(repo).has("main/notes.json.gz"), true);
  repo.write({ [`dists/stable/${PACKED}`]: gzipSync("second") });
  await repo.publish({ adopt: true });
  assert.equal(listed(repo).get(PLAIN).digests.sha256, sha256("second"));
  assert.deepEqual([await repo.check(), repo.warnings], [{ stable: 1 }, []]);
});

test("without --adopt, a changed file is not signed, and not lost either", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { attach: { notes: file("first") } });
  repo.write({ "dists/stable/notes": "edited" });
  await repo.add(["bb 1"]);
  assert.equal(repo.text("dists/stable/notes"), "first");
  const [, aside] = /changed by hand, and is moved to (\S+)\./.exec(repo.warnings.join());
  assert.equal(`${readFileSync(join(repo.root, aside))}`, "edited");
});

test("a translation that stops apt is neither attached nor adopted", async () => {
  const path = "main/i18n/Translation-en";
  for (const text of ["Package: aa\nDescription-md5: 0\n", "Description-en: x\n", "text\n", "\n"]) {
    const repo = folder();
    await repo.refuses(() => repo.add(["aa 1"], { attach: { [path]: file(text) } }), /stops apt/);
    repo.copy(await archive(["aa 1"], { extra: { [path]: text } }));
    await repo.refuses(() => repo.publish({ adopt: true }), /Translation-en.gz.*stops apt/);
    await repo.publish({ adopt: true, attach: { [path]: "" } });
  }
});

test("a flat suite's translation is checked too, and a sound one is attached", async () => {
  const flat = folder();
  await flat.add(["aa 1"], { flat: true });
  for (const [path, bytes] of [["en", "text\n"], ["pt_BR.gz", gzipSync("text\n")]]) {
    await flat.refuses(() => flat.publish({ attach: { [path]: file(bytes) } }), /stops apt/);
  }
  const sound = `Package: aa\nDescription-md5: ${"0".repeat(32)}\nDescription-en: a\n`;
  await flat.publish({ attach: { en: file(sound) } });
  assert.deepEqual(await flat.check(), { "./": 1 });
});

test("suites that are changed together take no path from each other", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suite: "testing" });
  const suites = ["stable", "stable/updates"];
  const attach = { "updates/notes": file("x") };
  await repo.refuses(() => repo.add(["bb 1"], { suites, attach }), /holds suite stable\/updates/);
  await repo.add(["bb 1"], { component: "updates/main" });
  await repo.refuses(() => repo.add(["bb 1"], { suites }), /belong to both|stable\/updates/);
});
