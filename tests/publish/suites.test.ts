// Several suites at once, empty ones, components, and which packages a name means.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseRelease } from "../../lib/index/release.ts";
import { archive, folder, PLACES, pooled } from "../repository/place.ts";
import { writeSource } from "../support/packages.ts";
import { debs } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const rebuilt = (name, more) => ({ name, version: "1", files: { rebuilt: "x" }, ...more });
const needing = (name, version, arch, Depends) => ({ name, version, arch, fields: { Depends } });
const rows = async (repo, suite = "stable") =>
  (await repo.list(suite)).map((it) => `${it.name} ${it.version} ${it.variant ?? it.architecture}`);

for (const [kind, place] of PLACES) {
  test(`${kind}: packages go into several suites at once, or into none`, async () => {
    await using repo = await place();
    const suites = ["bookworm", "trixie", "bookworm"];
    const change = await repo.add(["aa 1", "bb 1 all"], { suites, origin: "Example" });
    assert.deepEqual(change.suites.map(({ added }) => added.length), [2, 2]);
    assert.equal(repo.debs().length, 2);
    await repo.add([rebuilt("cc")], { suite: "trixie" });
    await repo.refuses(() => repo.add(["cc 1", "dd 1"], { suites }), /trixie has cc 1/);
    const rerun = await repo.add(["aa 1", "cc 1"], { suites, skipExisting: true });
    assert.deepEqual(rerun.suites.map(({ skipped }) => skipped.length), [1, 2]);
    assert.match(repo.notices.join(), /skipped cc 1 \(amd64\): already in suite trixie/);
    assert.match(repo.text("dists/trixie/main/Contents-amd64.gz"), /^rebuilt\s/m);
    assert.doesNotMatch(repo.text("dists/bookworm/main/Contents-amd64.gz"), /^rebuilt\s/m);
    assert.deepEqual([await repo.check(), repo.warnings], [{ bookworm: 3, trixie: 3 }, []]);
  });

  test(`${kind}: a suite or component is made empty, and a component is dropped`, async () => {
    await using live = await place();
    await live.publish({ create: true, architectures: ["amd64"] });
    await live.publish({ create: true, component: "contrib" });
    await live.promote("stable", "frozen");
    await using server = await live.serve();
    await using repo = await place();
    const notes = join(writeTree(scratch(), { notes: "x" }), "notes");
    const attach = { "extra/notes": notes, "main/notes": notes };
    await repo.add(["aa 1"], { component: "extra", attach, restoreFrom: server.url });
    const componentsOf = (suite) => parseRelease(repo.text(`dists/${suite}/Release`)).components;
    assert.deepEqual(componentsOf("frozen"), ["contrib", "main"]);
    const drop = (component) => repo.removeComponent(component, { suite: "stable" });
    await drop("extra");
    await drop("contrib");
    await repo.refuses(() => drop("extra"), /has no component extra/);
    await repo.refuses(() => drop("main"), /only component/);
    await repo.prune();
    assert.deepEqual([componentsOf("stable"), repo.text("dists/stable/main/notes")], [
      ["main"],
      "x",
    ]);
    assert.deepEqual([repo.filesIn("dists/stable/extra"), repo.debs()], [[], []]);
    assert.deepEqual(await repo.check(), { frozen: 0, stable: 0 });
  });
}

test("a name may be a glob in any case, and a source stands for all that it built", async () => {
  const repo = folder();
  const from = (name, version, Source) => ({ name, version, fields: { Source } });
  const built = [
    "Widget 1",
    "widget 2",
    from("libw1", "1+b1", "widget (1)"),
    from("libw2", "2", "widget"),
  ];
  const source = writeSource(scratch(), { name: "widget", version: "1" });
  await repo.publish({ paths: [...debs(...built, "other 1"), source], suite: "testing" });
  await repo.promote("testing", "stable", { sources: ["widget=1"] });
  assert.deepEqual(await rows(repo), ["Widget 1 amd64", "libw1 1+b1 amd64", "widget 1 source"]);
  await repo.refuses(() => repo.add([rebuilt("widget")]), /has Widget 1 .*other bytes/);
  await repo.promote("testing", "stable", { packages: ["oth?r"] });
  await repo.promote("testing", "stable", { sources: ["WID*=2"], exact: true });
  assert.deepEqual(await repo.names(), ["libw2 2", "other 1", "widget 2"]);
  const suite = "testing";
  await repo.refuses(() => repo.remove(["x*"], { suite }), /has no package x\*/);
  await repo.refuses(() => repo.remove([], { suite, sources: ["widget=3"] }), /are: 1, 2/);
  await repo.remove(["libw[12]=1*"], { suite });
  await repo.remove([], { suite, sources: ["widget"] });
  assert.deepEqual(await repo.names(suite), ["other 1"]);
});

test("one version with other bytes in two components is two packages", async () => {
  const repo = folder();
  const where = async (suite) => (await repo.list(suite)).map(({ component }) => component);
  await repo.add(["aa 1"], { component: "older" });
  await repo.add([rebuilt("aa")], { component: "newer", replace: true });
  assert.equal((await repo.add(["aa 1"], { component: "older" })).suites[0].written, false);
  await repo.add([rebuilt("aa", { files: { third: "x" } })], { component: "newer", replace: true });
  await repo.promote("stable", "frozen");
  await repo.promote("stable", "frozen", { component: "newer", exact: true });
  await repo.remove(["aa"], { suite: "stable", component: "newer" });
  await repo.prune();
  assert.deepEqual([await where("stable"), await where("frozen")], [["older"], ["newer", "older"]]);
  assert.deepEqual([await repo.check(), repo.debs().length], [{ frozen: 2, stable: 1 }, 2]);
});

test("retention keeps what a kept package needs, for as long as it does", async () => {
  const repo = folder();
  const app = (version, arch) => needing("app", version, arch, `data (= ${version})`);
  const data = (version) => needing("data", version, "all", `base (= ${version}) | other`);
  await repo.add([app("1", "amd64"), app("1", "arm64"), data("1"), "base 1 all"], { keep: 1 });
  await repo.add([app("2", "amd64"), data("2"), "base 2 all"]);
  assert.deepEqual(await repo.names(), ["app 1", "app 2", "base 1", "base 2", "data 1", "data 2"]);
  assert.match(repo.notices.join(), /data 1 \(all\) is kept, since app 1 \(arm64\) depends on it/);
  await repo.add([app("2", "arm64")]);
  assert.deepEqual(await repo.names(), ["app 2", "app 2", "base 2", "data 2"]);
});

test("retention keeps a version that turned `all`, or lost a Provides, while it is needed", async () => {
  const repo = folder();
  const lib = (version) => ({ name: "lib", version, fields: { Provides: `abi-${version}` } });
  const app = needing("app", "1", "amd64", "tool (<< 2), abi-1, free");
  await repo.add([app, "tool 1", "tool 1 arm64", lib("1"), "free 1"], { keep: 1 });
  await repo.add(["tool 2 all", lib("2"), "free 2"]);
  assert.deepEqual(await rows(repo), [
    ...["app 1 amd64", "free 2 amd64", "lib 1 amd64", "lib 2 amd64"],
    ...["tool 1 amd64", "tool 2 all"],
  ]);
});

test("a variant's builds stand in its index only, beside what was not built for it", async () => {
  const repo = folder();
  const v3 = { name: "aa", version: "1", fields: { "Architecture-Variant": "amd64v3" } };
  const filesIn = (suite, arch) =>
    repo.text(`dists/${suite}/main/binary-${arch}/Packages`).match(
      /(?<=^Filename: .*\/)\w+(?=\.deb)/gm,
    );
  await repo.add(["aa 1", "bb 1"], { keep: 1 });
  await repo.add([{ ...v3, files: { fast: "x" } }]);
  await repo.promote("stable", "frozen");
  for (const suite of ["stable", "frozen"]) {
    assert.deepEqual(filesIn(suite, "amd64"), ["aa_1_amd64", "bb_1_amd64"]);
    assert.deepEqual(filesIn(suite, "amd64v3"), ["aa_1_amd64v3", "bb_1_amd64"]);
  }
  assert.deepEqual(await repo.check(), { frozen: 3, stable: 3 });
  await repo.remove(["aa"], { suite: "stable", architectures: ["amd64v3"] });
  assert.deepEqual(filesIn("stable", "amd64v3"), ["aa_1_amd64", "bb_1_amd64"]);
  const contents = (arch) => repo.text(`dists/stable/main/Contents-${arch}.gz`);
  assert.equal(contents("amd64v3"), contents("amd64"));
  const flat = folder();
  await flat.refuses(() => flat.add([v3], { flat: true }), /amd64v3 build/);

  // This tool lists the build as the baseline's.
  const adopted = folder();
  adopted.copy(await archive([v3]));
  await adopted.publish({ adopt: true });
  assert.equal(adopted.text("dists/stable/main/binary-amd64/Packages"), "");
  assert.deepEqual(await rows(adopted), ["aa 1 amd64v3"]);
});

test("a suite of only `all` packages serves each architecture that it declares", async () => {
  const repo = folder();
  await repo.add(["aa 1 all"]);
  await repo.add(["bb 1 all"]);
  const { architectures } = parseRelease(repo.text("dists/stable/Release"));
  assert.ok(architectures.includes("riscv64"));
  for (const arch of architectures) {
    assert.match(repo.text(`dists/stable/main/binary-${arch}/Packages.gz`), /Package: bb/);
  }
  assert.deepEqual(await repo.names(), ["aa 1", "bb 1"]);
  await repo.add(["cc 1"]);
  await repo.prune();
  assert.deepEqual([repo.filesIn("dists/stable/main/binary-riscv64"), await repo.check()], [[], {
    stable: 3,
  }]);
  assert.ok(repo.debs().includes(pooled("cc")));
});

test("a flat repository has no empty file, even with no package", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { flat: true, compress: [] });
  await repo.remove(["aa"]);
  const empty = Object.keys(repo.files()).filter((it) => !readFileSync(join(repo.root, it)).length);
  assert.deepEqual([empty, await repo.check()], [[], { "./": 0 }]);
  assert.doesNotMatch(repo.text("index.html"), /deb-src/);
});

test("promoting a whole suite brings its empty components", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suites: ["stable", "testing"] });
  await repo.publish({ suite: "testing", component: "extra", create: true });
  const components = async (more) =>
    (await repo.promote("testing", "stable", more)).suites[0].components;
  assert.deepEqual(await components({ packages: ["aa"] }), ["main"]);
  assert.deepEqual(await components(), ["extra", "main"]);
});

test("a dry run tells of new settings, and of what clients would have to confirm", async () => {
  const repo = folder();
  await repo.add(["aa 1", "aa 1 arm64"], { origin: "Example" });
  const isNew = async (more) =>
    (await repo.publish({ dryRun: true, ...more })).suites[0].reconfigured;
  for (const same of [{}, { origin: "Example" }, { architectures: ["arm64"], component: "main" }]) {
    assert.equal(await isNew(same), undefined);
  }
  const attach = { notes: debs("bb 1")[0] };
  for (const other of [{ attach }, { aliases: ["13"] }, { keep: 2 }]) assert.ok(await isNew(other));
  assert.deepEqual(repo.warnings, []);
  assert.ok(await isNew({ origin: "Other" }));
  assert.match(repo.warnings.join(), /Origin changes from "Example" to "Other"/);
});
