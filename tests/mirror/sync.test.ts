import assert from "node:assert/strict";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { faultyStorage, withFaultyFolders } from "../support/faulty-storage.ts";
import { treeOf } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { upstreamArchive } from "../support/upstream.ts";
import { LIST, offered, pooled, publicFiles, site } from "./fixtures.ts";

const DAY = 24 * 3600 * 1000;
const later = (time) => ({ now: () => new Date(Date.now() + time) });
const EXTRA = {
  "main/i18n/Translation-en": "Package: a\n",
  "main/Contents-amd64": "bin/a misc/a\n",
  "main/Contents-all": "doc/c misc/c\n",
  "main/Contents-arm64": "bin/b misc/b\n",
  "main/Contents-source": "README a\n",
  "main/dep11/Components-amd64.yml": "---\n",
  "main/dep11/icons-48x48.tar": "icons",
  "main/cnf/Commands-arm64": "name: b\n",
  "contrib/i18n/Translation-de": "Package: d\n",
};
const RICH = ["a", "b 1.0 arm64", "c 1.0 all", { name: "d", component: "contrib" }, {
  name: "u",
  udeb: true,
}, "a 1.0 source"];
const RICH_OPTIONS = { architectures: ["amd64", "arm64"], extra: EXTRA };

test("a full mirror is upstream, byte for byte, whatever its file names", async () => {
  await using it = await site(
    [...RICH, { name: "odd", fileName: "odd +~%3a:@_1.deb" }],
    RICH_OPTIONS,
  );
  const { suites } = await it.run({ withSources: true });
  assert.deepEqual(it.files(), treeOf(it.upstream.root));
  assert.deepEqual(suites.map(({ changed, selected, total }) => [changed, selected, total]), [[
    true,
    7,
    7,
  ]]);
  assert.deepEqual(it.messages, []);
  assert.deepEqual(Object.keys(treeOf(join(it.destination, ".aptbox"))), [
    "history/%2Fdists%2Fstable%2F/log.json",
    "lock",
    "mirror.jsonl",
    "suites.json",
  ]);
});

test("components and architectures narrow every kind of index", async () => {
  await using it = await site(RICH, { ...RICH_OPTIONS, byHash: false });
  await it.run({ components: ["main"], architectures: ["amd64"] });
  const indexes = Object.keys(it.files()).filter((path) =>
    path.includes("stable/main") || path.includes("contrib")
  );
  assert.deepEqual(indexes.map((path) => path.slice("dists/stable/main/".length, -3)), [
    "Contents-all",
    "Contents-amd64",
    "binary-amd64/Packages",
    "debian-installer/binary-amd64/Packages",
    "dep11/Components-amd64.yml",
    "dep11/icons-48x48.tar",
    "i18n/Translation-en",
  ]);
  assert.deepEqual(it.pool(), ["a_1.0_amd64.deb", "c_1.0_all.deb", "u_1.0_amd64.udeb"]);
  await assert.rejects(it.run({ components: ["mian"] }), /no component "mian", only contrib, main/);
  await assert.rejects(it.run({ architectures: ["x86_64"] }), /no architecture "x86_64"/);
  await assert.rejects(it.run({ suites: ["stabel"] }), /does not have a Release file/);
});

test("with upstream unchanged, a run makes one request per suite, hashes nothing and writes nothing", async () => {
  await using it = await site(["a", "b"]);
  await it.upstream.write(["a"], { suite: "buster/updates" });
  const suites = ["stable", "buster/updates"];
  await it.run({ suites });
  it.asked();
  let storage;
  const result = await withFaultyFolders(
    (inner) => storage = faultyStorage(inner),
    () => it.run({ suites }),
  );
  assert.ok(it.server.requests.every(({ headers }) => headers["if-modified-since"]));
  assert.deepEqual(it.asked(), ["dists/buster/updates/InRelease", "dists/stable/InRelease"]);
  assert.deepEqual(storage.operations.filter((step) => !step.startsWith("stat ")), [
    "read .aptbox/mirror.jsonl",
    "read .aptbox/suites.json",
    "list .aptbox/unfinished/",
    "walk dists/",
    "read dists/buster/updates/InRelease",
    "read dists/stable/InRelease",
  ]);
  assert.deepEqual(result.suites.map(({ changed }) => changed), [false, false]);
});

test("a later run fetches only what changed, and does not ask again for unserved forms", async () => {
  const options = { extra: { "main/i18n/Translation-en": "Package: a\n" } };
  await using it = await site(["a", "b"], options);
  await it.run();
  it.asked();
  await it.upstream.write(["a", "b 2.0"], options);
  let storage;
  const { fetched } = await withFaultyFolders(
    (inner) => storage = faultyStorage(inner),
    () => it.run(),
  );
  assert.deepEqual(fetched.map(({ path }) => path), [`${LIST}.gz`, pooled("b", "2.0")]);
  assert.deepEqual(it.asked().filter((path) => /i18n|pool/.test(path)), [pooled("b", "2.0")]);
  assert.ok(!storage.operations.some((step) => step.startsWith("probe pool/")));
  const writes = storage.operations.filter((step) => /^(add|commit) (?!\.aptbox)/.test(step));
  assert.equal(writes[0], `add ${pooled("b", "2.0")}`);
  assert.equal(writes.at(-1), "commit dists/stable/InRelease");
});

test("unlisted files go after the grace period; shared and foreign ones stay", async () => {
  await using it = await site(["a", "b", "c"]);
  await it.upstream.write(["b"], { suite: "old" });
  await it.run({ suites: ["stable", "old"] });
  writeTree(it.destination, { "pool/main/a/a/notes.txt": "mine" });
  await it.upstream.write(["c"]);
  const first = await it.run();
  assert.deepEqual([first.deleted, first.waiting.length], [[], 2]);
  assert.deepEqual((await it.run(later(DAY - 60_000))).deleted, []);
  assert.deepEqual((await it.run(later(DAY))).deleted, first.waiting);
  assert.deepEqual(it.pool(), ["notes.txt", "b_1.0_amd64.deb", "c_1.0_amd64.deb"]);
  rmSync(join(it.destination, "dists/old"), { recursive: true });
  await it.run({ grace: 0 });
  assert.deepEqual(it.pool(), ["notes.txt", "c_1.0_amd64.deb"]);
});

test("a file that comes back within its grace period is kept, and not fetched again", async () => {
  await using it = await site(["a", "b"]);
  await it.run();
  await it.run({ exclude: ["a"] });
  assert.deepEqual((await it.run()).fetched, []);
  assert.deepEqual((await it.run(later(2 * DAY))).deleted, []);
});

test("a copy of upstream is taken over, and what its other suites list is never deleted", async () => {
  await using it = await site(["a", "b", "c"]);
  await it.upstream.write(["b"], { suite: "old" });
  for (const path of Object.keys(treeOf(it.upstream.root))) {
    writeTree(it.destination, { [path]: it.upstream.read(path) });
  }
  writeFileSync(join(it.destination, pooled("c")), "cut off");
  assert.deepEqual((await it.run()).fetched.map(({ path }) => path), [pooled("c")]);
  await it.upstream.write(["c"]);
  await it.run({ grace: 0 });
  assert.deepEqual(it.pool(), ["b_1.0_amd64.deb", "c_1.0_amd64.deb"]);
});

test("a dry run writes nothing, and foretells the real one", async () => {
  await using it = await site([{ name: "a", fields: { Depends: "b" } }, "b", "c"], RICH_OPTIONS);
  const selection = { include: ["a"], withDeps: true, grace: 0 };
  const plan = await it.run({ ...selection, dryRun: true });
  assert.ok(!it.has(""));
  assert.deepEqual(it.asked().filter((path) => /pool|i18n/.test(path)), []);
  assert.deepEqual(plan.packages.map(({ name, reason }) => `${name}: ${reason}`), [
    "a: matches a",
    "b: a Depends: b",
  ]);
  assert.deepEqual((await it.run(selection)).fetched, plan.fetched);
  assert.equal((await it.run({ ...selection, dryRun: true })).suites[0].changed, false);
  await it.upstream.write(["a 2.0"], RICH_OPTIONS);
  const before = treeOf(it.destination),
    { packages: _, ...next } = await it.run({ ...selection, dryRun: true });
  assert.deepEqual(treeOf(it.destination), before);
  assert.ok(next.deleted.includes(pooled("b")));
  assert.deepEqual(await it.run(selection), next);
});

test("a selection of nothing is an error, and does not empty the mirror", async () => {
  await using it = await site(["a"]);
  await it.run();
  await assert.rejects(it.run({ include: ["typo"], grace: 0 }), { code: "not-found" });
  assert.deepEqual(await offered(it.destination, it.upstream.keyring), ["a 1.0"]);
});

test("a lost file is fetched again at once; damage of the same size needs verify", async () => {
  await using it = await site(["a", "b"]);
  await it.run();
  const whole = it.files();
  rmSync(join(it.destination, pooled("a")));
  assert.deepEqual((await it.run()).fetched.map(({ path }) => path), [pooled("a")]);
  const damaged = ["dists/stable/InRelease", `${LIST}.gz`, pooled("b")];
  for (const path of damaged) {
    writeFileSync(join(it.destination, path), readFileSync(join(it.destination, path)).reverse());
  }
  assert.deepEqual((await it.run()).repaired, []);
  assert.deepEqual((await it.run({ verify: true })).repaired, damaged);
  assert.deepEqual(it.files(), whole);
});

test("other bytes under an old name arrive with the new index, not before", async () => {
  await using it = await site(["a"]);
  await it.run();
  await it.upstream.write([{ name: "a", files: { other: "bytes" } }, "z"]);
  it.intercept = ({ path }, reply) => path.includes("/z/") && reply.send(404);
  await assert.rejects(it.run(), { code: "multiple" });
  assert.deepEqual(await offered(it.destination, it.upstream.keyring), ["a 1.0"]);
  it.intercept = undefined;
  it.asked();
  await it.run();
  assert.deepEqual(await offered(it.destination, it.upstream.keyring), ["a 1.0", "z 1.0"]);
  assert.deepEqual(it.asked().filter((path) => path.startsWith("pool")), [pooled("z")]);
});

for (const suite of ["./", "/", "sub/"]) {
  test(`the flat suite ${suite} is mirrored, by architecture if asked`, async () => {
    await using it = await site(["a", "b 1.0 arm64", "c 1.0 all", "a 1.0 source"], { suite });
    await it.run({ architectures: ["amd64"] });
    assert.deepEqual(Object.keys(it.files()).filter((path) => path.includes("_")), [
      "a_1.0_amd64.deb",
      "c_1.0_all.deb",
    ]);
    await it.run({ withSources: true });
    assert.deepEqual(it.files(), treeOf(it.upstream.root));
  });
}

test("a sources file fills HOST/PATH, with one closure over all its repositories", async () => {
  await using it = await site([{ name: "a", fields: { Depends: "b" } }, "a 1.0 source", "x"]);
  const other = await (await upstreamArchive()).write(["b", "y"]);
  const folder = writeTree(scratch(), {
    "a.sources":
      `Types: deb deb-src\nURIs: ${
        it.server.url.replace("//", "//me:secret@")
      }\nSuites: stable\nComponents: main\n\n` +
      `Types: deb\nURIs: file:${other.root}\nSuites: stable\nComponents: main\nSigned-By: ${other.key.publicFile}\n`,
    "b.list": `deb file:${scratch()} stable main\ndeb file:${other.root} stable main\n`,
  });
  const from = (name) => ({ uri: undefined, suites: undefined, sourcesFile: join(folder, name) });
  await it.run({ ...from("a.sources"), include: ["a"], withDeps: true });
  assert.ok(it.has(`127.0.0.1/${pooled("a")}`) && it.has("127.0.0.1/pool/main/a/a/a_1.0.dsc"));
  assert.ok(it.has(`${other.root}/${pooled("b")}`) && !it.has(`${other.root}/${pooled("y")}`));
  assert.doesNotMatch(it.text(".aptbox/mirror.jsonl"), /secret/);
  await assert.rejects(it.run(from("b.list")), /does not have a Release file/);
  assert.deepEqual(publicFiles(join(it.destination, other.root)), treeOf(other.root));
});

test("a state that is damaged or newer is refused, and one that is deleted is rebuilt", async () => {
  await using it = await site(["a"]);
  await it.run();
  const file = join(it.destination, ".aptbox/mirror.jsonl"), text = readFileSync(file, "utf8");
  for (
    const bad of ["", text.slice(0, -20), text.replace(/\n.*/, ""), text.replace('"scopes"', '"x"')]
  ) {
    writeFileSync(file, bad);
    await assert.rejects(it.run(), { code: "corrupt", file });
  }
  writeFileSync(file, text.replace('"format":1', '"format":2'));
  await assert.rejects(it.run(), /a newer aptbox/);
  writeFileSync(file, text.replace("Origin: Example", "Origin: Tampered"));
  await it.run();
  rmSync(file);
  assert.deepEqual((await it.run()).fetched, []);
});
