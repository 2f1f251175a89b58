import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { test } from "node:test";
import { publish } from "../../lib/publish/publish.ts";
import { checksumFields, deb, writeDeb, writeSource } from "../support/packages.ts";
import { clientView, debs, treeOf } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { key, newRepository } from "./fixtures.ts";

const PACKAGES = "dists/stable/main/binary-amd64/Packages";
const date = new Date("2024-05-01T00:00:00Z");

test("pool names come from the control file, without the epoch", async () => {
  const repo = newRepository();
  const { suites } = await repo.add([
    {
      name: "libfoo1",
      version: "2:1.0+b1~rc",
      fileName: "upload (1).deb",
      fields: { Source: "libfoo (1.0)" },
    },
    { name: "installer", fileName: "x.udeb" },
    { name: "tool-dbgsym", fileName: "x.ddeb" },
  ]);
  assert.deepEqual(suites[0].added.map(({ filename }) => filename), [
    "pool/main/i/installer/installer_1.0_amd64.udeb",
    "pool/main/libf/libfoo/libfoo1_1.0+b1~rc_amd64.deb",
    "pool/main/t/tool-dbgsym/tool-dbgsym_1.0_amd64.ddeb",
  ]);
  assert.doesNotMatch(repo.text(PACKAGES), /installer/);
  assert.match(
    repo.text("dists/stable/main/debian-installer/binary-amd64/Packages"),
    /^Package: installer/,
  );
});

test("our Filename, Size and hashes replace those that a control file declares", async () => {
  const repo = newRepository();
  await repo.add([{
    fields: {
      Filename: "../evil.deb",
      Size: "1",
      SHA256: "0".repeat(64),
      SHA512: "1".repeat(128),
      SHA1: "2".repeat(40),
    },
  }]);
  assert.doesNotMatch(repo.text(PACKAGES), /evil|0{64}|1{128}|2{40}/);
  assert.deepEqual(await clientView(repo.path, key.keyring), ["hello 1.0"]);
});

test("bytes that are not UTF-8 survive a later publish, and CRLF becomes LF", async () => {
  const repo = newRepository();
  const text =
    "Package: old\r\nVersion: 1\r\nArchitecture: amd64\r\nMaintainer: Caf\xe9\r\nDescription: x\r\n";
  await repo.add([{ control: Uint8Array.from(text, (letter) => letter.charCodeAt(0)) }]);
  await repo.add(["new 1"]);
  const index = readFileSync(join(repo.path, PACKAGES), "latin1");
  assert.match(index, /^Maintainer: Caf\xe9$/m);
  assert.doesNotMatch(index, /\r/);
});

test("every bad input is named, and nothing changes", async () => {
  const repo = newRepository();
  const bad = {
    "second-stanza.deb": deb({
      control: "Package: a1\nVersion: 1\nArchitecture: all\n\nPackage: b\n",
    }),
    "no-version.deb": deb({ fields: { Version: undefined } }),
    "bad-name.deb": deb({ fields: { Package: "../up" } }),
    "bad-depends.deb": deb({ fields: { Depends: ", libc6" } }),
    "bad-arch.deb": deb({ arch: "../up" }),
    "cut-off.deb": deb().subarray(0, -30),
    "lfs.deb": "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n",
    "empty.deb": "",
    "empty.dsc": "",
  };
  const paths = [
    writeTree(scratch(), { ...bad, "good.deb": deb() }),
    join(scratch(), "absent.deb"),
  ];
  for (const _ of ["into nothing", "into a repository"]) {
    const before = repo.tree(), error = await repo.publish({ paths }).catch((error) => error);
    assert.deepEqual(
      error.faults.map(({ file }) => basename(file)).sort(),
      [...Object.keys(bad), "absent.deb"].sort(),
    );
    assert.deepEqual(repo.tree(), before);
    await repo.add(["other 1"]);
  }
  await repo.refuses(() => repo.publish({ paths: [scratch()] }), "not-found", /holds no package/);
});

test("a .changes file brings its packages, if they are the ones it lists", async () => {
  const repo = newRepository(), folder = scratch();
  const listed = [writeDeb(folder), writeSource(folder)];
  const files = Object.fromEntries(listed.map((path) => [basename(path), readFileSync(path)]));
  const fields = Object.entries(checksumFields(files, "misc optional ")).map(([name, rows]) =>
    `${name}:${rows}\n`
  );
  const changes = join(
    writeTree(folder, { "a.changes": `Format: 1.8\nSource: hello\n${fields.join("")}` }),
    "a.changes",
  );
  assert.equal((await repo.publish({ paths: [changes, folder] })).suites[0].added.length, 2);
  writeDeb(folder, { files: { other: "bytes" } });
  await repo.refuses(
    () => repo.publish({ paths: [changes], replace: true }),
    "mismatch",
    /a\.changes lists/,
  );
});

test("a source package with a missing or changed file is refused", async () => {
  const repo = newRepository(),
    dsc = writeSource(scratch()),
    tarball = join(dirname(dsc), "hello_1.0.tar.gz");
  writeFileSync(tarball, readFileSync(tarball).reverse());
  await repo.refuses(() => repo.publish({ paths: [dsc] }), "mismatch", /hello_1.0.tar.gz/);
  rmSync(tarball);
  await repo.refuses(() => repo.publish({ paths: [dsc] }), "not-found", /hello_1.0.tar.gz/);
});

test("other bytes under one version are refused in a suite, and kept apart across suites", async () => {
  const repo = newRepository(), other = { files: { other: "bytes" } };
  await repo.refuses(() => repo.add([{}, other]), "conflict", /other bytes/);
  const [first] = (await repo.add([{}])).suites[0].added;
  await repo.refuses(() => repo.add([other]), "conflict", /--replace/);
  await repo.refuses(() => repo.add([other], { component: "contrib" }), "conflict");
  const [second] = (await repo.add([other], { suite: "testing" })).suites[0].added;
  assert.match(
    second.filename,
    new RegExp(`^pool/main/h/hello/${second.sha256.slice(0, 12)}/hello_1.0_amd64.deb`),
  );
  const replaced = (await repo.add([other], { replace: true })).suites[0];
  assert.deepEqual([replaced.removed[0].sha256, replaced.added[0].filename], [
    first.sha256,
    second.filename,
  ]);
  assert.equal(repo.tree()[first.filename], first.sha256);
  assert.match(repo.text("dists/stable/main/Contents-amd64.gz"), /^other\s+misc\/hello\n$/);
});

test("publishing the same files again writes nothing, but puts back a lost package", async () => {
  const repo = newRepository(), paths = [...debs("aa 1", "bb 1 all"), writeSource(scratch())];
  const [{ filename }] = (await repo.publish({ paths, date })).suites[0].added;
  const before = repo.tree();
  rmSync(join(repo.path, filename));
  assert.equal((await repo.publish({ paths })).suites[0].written, false);
  assert.deepEqual(repo.tree(), before);
});

test("a copy of the repository is all the state, and adding reads no other package", async () => {
  const repo = newRepository(), copy = scratch();
  await repo.add(["aa 1", "aa 2"], {
    origin: "Example",
    compress: ["xz"],
    architectures: ["arm64"],
  });
  cpSync(join(repo.path, "dists"), join(copy, "dists"), { recursive: true });
  await repo.add(["bb 1"], { repository: copy, keep: 1 });
  assert.deepEqual(repo.messages, []);
  const tree = treeOf(copy);
  assert.ok(tree["dists/stable/main/binary-arm64/Packages.xz"] && !tree[`${PACKAGES}.gz`]);
  assert.match(readFileSync(join(copy, "dists/stable/Release"), "utf8"), /^Origin: Example$/m);
});

test("no index depends on the order or grouping of publishes", async () => {
  const specs = ["aa 1", "aa 1:0.5", "bb 1 all", "cc 1 arm64", {
    name: "dd",
    files: { "usr/share/aa/version": "", "a b/c": "" },
  }];
  const atOnce = newRepository({ date }), oneByOne = newRepository({ date });
  await atOnce.add(specs);
  for (const spec of specs.toReversed()) await oneByOne.add([spec]);
  const withoutLog = (repo) => repo.text("dists/stable/Release").replace(/.*log\.json\n/, "");
  assert.equal(withoutLog(oneByOne), withoutLog(atOnce));
  assert.match(
    atOnce.text("dists/stable/main/Contents-amd64.gz"),
    /^usr\/share\/aa\/version\s+misc\/aa,misc\/dd$/m,
  );
});

test("Date never goes backwards, and each InRelease is a whole second newer", async () => {
  const repo = newRepository();
  const second = () =>
    Math.floor(statSync(join(repo.path, "dists/stable/InRelease")).mtimeMs / 1000);
  await repo.add(["aa 1"], { date });
  const first = second();
  await repo.add(["bb 1"], { date: new Date(0) });
  assert.match(repo.text("dists/stable/Release"), /^Date: Wed, 01 May 2024 00:00:00/m);
  assert.ok(second() > first);
});

test("a dry run reports the change and makes nothing", async () => {
  const repo = newRepository();
  const { suites } = await repo.add(["aa 1"], { dryRun: true });
  assert.deepEqual([suites[0].added.length, suites[0].written, repo.tree()], [1, false, {}]);
});

test("names and settings that would leave their place are refused", async () => {
  const repo = newRepository();
  for (
    const options of [
      { suite: "../x" },
      { suite: "a b" },
      { component: "/abs" },
      { component: "binary-all" },
      { architectures: ["../x"] },
      { origin: "a\nSigned-By: b" },
      { url: "https://user:secret@example.org/" },
      { url: "javascript:alert(1)" },
      { keep: -1 },
    ]
  ) await repo.refuses(() => repo.add(["aa 1"], options), "usage");
});

test("searching a folder skips the repository inside it", async () => {
  const folder = scratch(),
    options = { repository: join(folder, "repo"), paths: [folder], signer: "unsigned" };
  const old = writeDeb(folder, { name: "old" });
  await publish(options);
  rmSync(old);
  writeDeb(folder, { name: "new" });
  assert.equal((await publish({ ...options, suite: "testing" })).suites[0].binaries, 1);
});

test("a user's own index.html stays", async () => {
  const repo = newRepository();
  writeTree(repo.path, { "index.html": "<p>mine" });
  await repo.add(["aa 1"]);
  assert.equal(repo.text("index.html"), "<p>mine");
});

test("progress is reported, and a cancelled publish leaves the old state", async () => {
  const repo = newRepository();
  await repo.add(["aa 1"]);
  for (const task of ["Reading packages", "Storing packages", "Writing indexes"]) {
    const controller = new AbortController();
    const onEvent = (event) => event.task === task && controller.abort(new Error(task));
    await assert.rejects(repo.add(["bb 1", "cc 1"], { onEvent, signal: controller.signal }), {
      message: task,
    });
    assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 1"]);
  }
});

test("an index of megabytes, which is stored early, is whole under both its names", async () => {
  const repo = newRepository();
  const large = (name) => ({ name, fields: { Description: `é\n ${`${name} `.repeat(300_000)}.` } });
  await repo.add([large("aa"), large("bb")]);
  await repo.add([large("cc")]);
  assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 1.0", "bb 1.0", "cc 1.0"]);
  assert.ok(repo.text(PACKAGES).length > 2e6);
  assert.ok(repo.text(PACKAGES) === repo.text(`${PACKAGES}.gz`));
  assert.ok(repo.text("dists/stable/Release").includes(repo.tree()[PACKAGES]));
});
