import assert from "node:assert/strict";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseStanzas } from "../../lib/deb822/read.ts";
import { importPackages, listPackages, publish } from "../../lib/publish/mod.ts";
import { config, inBoth, LIST, pooled, site, variant, WITH_VARIANT } from "../mirror/fixtures.ts";
import { mockS3 } from "../support/mock-s3.ts";
import { deb } from "../support/packages.ts";
import {
  clientView,
  debs,
  flatClientView,
  sha256,
  signingKey,
  textOf,
  treeOf,
} from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const { signer, keyring } = await signingKey();
const names = ({ suites }) => suites[0].added.map(({ name, version }) => `${name} ${version}`);
const messagesOf = (error) =>
  [error, ...error.faults].map((it) => `${it.message} ${it.hint}`).join();

/** An upstream on a loopback server, and a repository that does not exist yet. */
async function place(packages, options) {
  const it = await site(packages, options);
  const repository = join(scratch(), "repo");
  const common = {
    ...{ config, repository, signer },
    uri: it.server.url,
    from: options?.suite ?? "stable",
    keyring: it.upstream.keyring,
    onEvent: ({ message }) => message && it.messages.push(message),
  };
  return Object.assign(it, {
    repository,
    import: (more) => importPackages({ ...common, ...more }),
    publish: (specs, more) => publish({ repository, signer, paths: debs(...specs), ...more }),
    view: (suite) => clientView(repository, keyring, suite),
    stanzas: (path = LIST) => parseStanzas(textOf(repository, path)),
    fetched: () => it.asked().filter((path) => /\.(u?deb|dsc|tar\.gz)$/.test(path)),
    /** Asserts that the import fails with such a message or hint, and changes nothing. */
    async refuses(more, ...patterns) {
      const before = treeOf(repository);
      const error = await it.import(more).then(() => assert.fail("it succeeded"), (it) => it);
      assert.equal(error.name, "AptboxError", error.stack);
      for (const pattern of patterns) assert.match(messagesOf(error), pattern);
      assert.deepEqual(treeOf(repository), before);
    },
  });
}

test("packages join what is there, and a second run fetches none and changes nothing", async () => {
  const architectures = ["amd64", "arm64"];
  await using it = await place(["a", "b 1.0 all", "a 1.0 arm64", "a 1.0 source"], {
    architectures,
  });
  await it.publish(["own"]);
  assert.deepEqual(names(await it.import()), ["a 1.0", "a 1.0", "b 1.0"]);
  assert.equal(it.fetched().length, 3);
  assert.deepEqual(await it.view(), ["a 1.0", "b 1.0", "own 1.0"]);
  assert.match(textOf(it.repository, "dists/stable/main/Contents-amd64.gz"), /usr\/share\/a\//);
  const before = treeOf(it.repository);
  assert.deepEqual(names(await it.import()), []);
  assert.deepEqual([it.fetched(), treeOf(it.repository)], [[], before]);
});

test("the stanza is upstream's, with our file, the whole description and no phasing", async () => {
  const listed = {
    "Section": "overridden",
    "Tag": "role::program",
    "Description-md5": "0".repeat(32),
    "Phased-Update-Percentage": "10",
    "SHA1": "0".repeat(40),
  };
  await using it = await place([{ name: "a", version: "1:2", fileName: "odd name", listed }]);
  await it.import();
  const { MD5sum, Size, ...rest } = it.stanzas()[0].toJSON();
  assert.ok(MD5sum && Size);
  assert.deepEqual(rest, {
    Package: "a",
    Architecture: "amd64",
    Version: "1:2",
    Section: "overridden",
    Filename: pooled("a", "2"),
    SHA256: sha256(it.upstream.read("pool/main/a/a/odd name")),
    Description: "the a sample\n It exists to be tested.",
    Tag: "role::program",
  });
});

test("sources follow their binaries, and a dry run foretells the result", async () => {
  const source = { name: "a", arch: "source", listed: { Section: "overridden" } };
  await using it = await place(["a", "b", source, "b 1.0 source", { name: "a", udeb: true }]);
  const options = { withSources: true, include: ["A"], toComponent: "vendor" };
  const foretold = await it.import({ ...options, dryRun: true });
  assert.deepEqual([it.fetched(), existsSync(it.repository)], [[], false]);
  const done = await it.import(options);
  assert.deepEqual(done.suites[0].added.map(({ type }) => type).sort(), ["deb", "source", "udeb"]);
  assert.deepEqual(foretold.suites[0].added, done.suites[0].added);
  const [stanza] = it.stanzas("dists/stable/vendor/source/Sources");
  assert.deepEqual([stanza.get("Section"), stanza.get("Directory")], [
    "overridden",
    "pool/vendor/a/a",
  ]);
  assert.deepEqual((await it.check({ uri: it.repository, keyring })).suites[0].faults, []);
  it.asked();
  await it.import(options);
  assert.deepEqual(it.fetched(), []);
});

test("components are kept or merged, and one version may differ between two", async () => {
  const other = { name: "a", component: "updates/contrib", files: { other: "" } };
  await using it = await place(["a", other]);
  await it.refuses({ toComponent: "one" }, /a 1\.0 \(amd64\) too, with other bytes/);
  const { suites } = await it.import({ to: "mine" });
  assert.deepEqual([suites[0].suite, suites[0].components], ["mine", ["contrib", "main"]]);
  assert.equal(new Set(suites[0].added.map(({ sha256 }) => sha256)).size, 2);
});

test("a flat upstream goes to stable, and a flat repository stays flat", async () => {
  await using it = await place(["a", "a 1.0 source"], { suite: "./" });
  await it.import({ uri: it.upstream.root });
  assert.deepEqual(await it.view(), ["a 1.0"]);
  const repository = scratch();
  await it.import({ repository, to: "./", withSources: true });
  await it.upstream.write(["b", { name: "c", udeb: true }], { suite: "trixie" });
  await it.import({ repository, from: "trixie" });
  assert.deepEqual((await flatClientView(repository, keyring)).packages, ["a 1.0", "b 1.0"]);
  assert.ok((await it.check({ uri: repository, keyring })).ok);
  await it.refuses({ repository, toComponent: "contrib" }, /no suites or components/);
});

test("other bytes are refused before a download, skipped, or replaced", async () => {
  await using it = await place(["a", "b"]);
  await it.publish([{ name: "a", files: { mine: "" } }]);
  await it.refuses({}, /has a 1\.0 \(amd64\) already/);
  await it.refuses({ toComponent: "vendor" }, /has a 1\.0 \(amd64\) already/);
  assert.deepEqual(it.fetched(), []);
  assert.deepEqual(names(await it.import({ skipExisting: true })), ["b 1.0"]);
  assert.deepEqual(it.fetched(), [pooled("b")]);
  const [{ added, removed }] = (await it.import({ replace: true })).suites;
  assert.deepEqual([added.length, removed.length], [1, 1]);
  assert.equal(added[0].sha256, sha256(it.upstream.read(pooled("a"))));
});

test("keep chooses without being stored, and the suite's own spares downloads", async () => {
  await using it = await place(["a 1", "a 2", "a 3", "b 1"]);
  await it.import({ keep: 1, to: "newest" });
  await it.publish(["a 4"], { suite: "newest" });
  assert.deepEqual(await it.view("newest"), ["a 3", "a 4", "b 1"]);
  await it.publish(["a 0", "b 2", "b 3"], { keep: 2 });
  it.asked();
  await it.import();
  assert.deepEqual(it.fetched(), [pooled("a", "2"), pooled("a", "3")]);
  assert.deepEqual(await it.view(), ["a 2", "a 3", "b 2", "b 3"]);
});

test("a request that means nothing is an error, and begins no repository", async () => {
  await using it = await place(["a"]);
  await it.refuses({ include: ["a", "nope*"] }, /no package matches "nope\*"/);
  await it.refuses({ exclude: ["*"] }, /nothing is selected/);
  await it.refuses({ components: ["nope"] }, /no component "nope"/);
  await it.refuses({ architectures: ["nope"] }, /no architecture "nope"/);
  await it.refuses({ from: "nope" }, /Release/);
  await it.refuses({ to: "../up" }, /cannot name a suite/);
  it.intercept = ({ path }, reply) => path.includes("binary-") && reply.send(404);
  await it.refuses({ allowMissing: true }, /404/);
  it.intercept = ({ path }, reply) => path.includes("binary-") && reply.send(200, "<html>");
  await it.refuses({ allowMissing: true }, /mismatch|size/i);
  assert.ok(!existsSync(it.repository));
});

test("a refused login is an error under every flag", async () => {
  await using it = await place(["a", "b"]);
  for (const part of ["Release", "binary-", pooled("a")]) {
    it.intercept = ({ path }, reply) => path.includes(part) && reply.send(401);
    await it.refuses({ allowMissing: true, trusted: true, signer: "unsigned" }, /401/);
  }
});

test("only what is verified gets signed", async () => {
  await using it = await place(["a"]);
  await it.refuses({ keyring }, /key/);
  await it.refuses({ trusted: true }, /--trusted needs --unsigned/);
  const settings = { "Acquire::AllowInsecureRepositories": true };
  await it.refuses({ keyring, settings }, /not verified/);
  const unsigned = await it.import({ keyring: undefined, trusted: true, signer: "unsigned" });
  assert.deepEqual(names(unsigned), ["a 1.0"]);
});

test("one sound form of an index is enough, and a subset needs the opt-in", async () => {
  await using it = await place(["a", "b"], { servePlain: true, byHash: false });
  it.intercept = ({ path }, reply) => path.endsWith("Packages.gz") && reply.send(200, "stale");
  assert.equal(names(await it.import({ dryRun: true })).length, 2);
  it.intercept = undefined;
  await it.run({ indexes: "subset", include: ["a"] });
  it.intercept = (_, reply) => reply.file(it.destination);
  await it.refuses({}, /--allow-subset/);
  assert.deepEqual(names(await it.import({ allowSubset: true })), ["a 1.0"]);
});

test("what is missing or wrong is refused, or left out and made up for", async () => {
  const app = { name: "app", fields: { Depends: "gone | wrong | spare, nowhere" } };
  await using it = await place([app, "gone", "wrong", "spare"]);
  rmSync(join(it.upstream.root, pooled("gone")));
  writeTree(it.upstream.root, { [pooled("wrong")]: it.upstream.read(pooled("wrong")).reverse() });
  await it.refuses({}, /gone_1\.0/, /wrong_1\.0/, /--exclude gone/);
  await it.refuses({ include: ["gone"], allowMissing: true }, /gone_1\.0/);
  await it.import({ include: ["app"], withDeps: true, allowMissing: true });
  assert.deepEqual(await it.view(), ["app 1.0", "spare 1.0"]);
  assert.equal(it.messages.filter((message) => message.startsWith("Left out")).length, 2);
  assert.match(it.messages.join(), /Depends: nowhere/);
});

test("a stanza that would stop apt is refused before a download, or left out", async () => {
  const bad = { name: "bad", listed: { Breaks: "x (>= 1" } };
  const outside = { name: "outside", listed: { Filename: "../outside.deb" } };
  const app = { name: "app", fields: { Depends: "bad | spare" } };
  await using it = await place([app, bad, outside, "spare"]);
  await it.refuses({}, /bad 1\.0.*Breaks/, /--exclude bad/, /--exclude outside/);
  assert.deepEqual(it.fetched(), []);
  assert.equal(names(await it.import({ exclude: ["bad", "outside"], dryRun: true })).length, 2);
  await it.import({ include: ["app"], withDeps: true, allowMissing: true });
  assert.deepEqual(await it.view(), ["app 1.0", "spare 1.0"]);
});

test("a file that is not the listed package is refused by its URL", async () => {
  const impostor = { name: "a", bytes: deb({ name: "b" }) };
  const junk = { name: "junk", bytes: new Uint8Array(100) };
  await using it = await place([impostor, junk]);
  const url = (name) => `${it.server.url}${pooled(name)}`;
  await it.refuses({ include: ["a"] }, RegExp(`^${url("a")}: it is b 1.0`));
  await it.refuses({ include: ["junk"] }, RegExp(`^${url("junk")}: `));
});

test("a warning about a package names its URL, and is an error if strict", async () => {
  await using it = await place(["a 1.0 amd65"], { architectures: ["amd65"] });
  const warning = RegExp(`^${it.server.url}pool/main/a/a/a_1.0_amd65.deb: .*amd65`, "m");
  await it.refuses({ strict: true }, warning);
  await it.import();
  assert.match(it.messages.join("\n"), warning);
});

test("a variant is a package of its own, and a baseline in its index counts once", async () => {
  await using it = await place(["a", variant("a"), inBoth("b")], WITH_VARIANT);
  const foretold = await it.import({ dryRun: true });
  const done = await it.import();
  assert.deepEqual([it.fetched().length, foretold.suites[0].added], [3, done.suites[0].added]);
  const variants = (architecture) =>
    it.stanzas(LIST.replace("amd64", architecture)).map((it) => it.get("Architecture-Variant"));
  assert.deepEqual(variants("amd64"), [undefined, undefined]);
  assert.deepEqual(variants("amd64v3"), ["amd64v3", undefined]);
  assert.deepEqual(names(await it.import()), []);
});

test("a bucket takes an import as a folder does", async () => {
  await using it = await place(["a", "b 1.0 all"]);
  const s3 = await mockS3();
  try {
    const bucket = { repository: "s3://bucket/apt", env: s3.env };
    await it.import(bucket);
    assert.deepEqual((await listPackages(bucket)).map(({ name }) => name), ["a", "b"]);
    const stored = s3.objects.get(`apt/${pooled("a")}`).body;
    assert.equal(sha256(stored), sha256(it.upstream.read(pooled("a"))));
    it.asked();
    assert.deepEqual([names(await it.import(bucket)), it.fetched()], [[], []]);
  } finally {
    s3.close();
  }
});
