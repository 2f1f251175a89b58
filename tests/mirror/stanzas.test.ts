// What a mirror and the audit make of bad stanzas, capitals in names and architecture variants.

import assert from "node:assert/strict";
import { test } from "node:test";
import { parseStanzas } from "../../lib/deb822/read.ts";
import { ALIAS_FIELD } from "../../lib/repository/layout.ts";
import { sha256, signingKey } from "../support/repository.ts";
import { writeTree } from "../support/scratch.ts";
import { inBoth, LIST, namesIn, offered, site, variant, WITH_VARIANT } from "./fixtures.ts";

const { signer, keyring } = await signingKey();
const RESIGN = { indexes: "resign", signer };
/** Breaks is among the fields that a mirror does not keep in memory. */
const BAD = { name: "bad", listed: { Breaks: "x (>= 1" } };

test("a bad stanza is never resigned, and is no obstacle unless it is chosen", async () => {
  await using it = await site(["spare"]);
  await it.run(RESIGN);
  const before = it.files();
  await it.upstream.write([{ name: "app", fields: { Depends: "bad | spare" } }, BAD, "spare"]);
  it.asked();
  await assert.rejects(it.run(RESIGN), { message: /bad 1\.0.*Breaks/, hint: /--exclude bad/ });
  assert.deepEqual([it.files(), it.asked().filter((path) => path.startsWith("pool/"))], [
    before,
    [],
  ]);
  await it.run({ ...RESIGN, exclude: ["bad"] });

  const closure = { ...RESIGN, include: ["app"], withDeps: true };
  await it.run({ ...closure, allowMissing: true });
  assert.deepEqual(await offered(it.destination, keyring), ["app 1.0", "spare 1.0"]);
  assert.match(it.messages.join(), /Left out: .*bad 1\.0/);
  assert.equal((await it.run({ ...closure, allowMissing: true })).suites[0].changed, false);
  await assert.rejects(it.run(closure), { code: "syntax" });
  // Under upstream's signature, the stanza is upstream's affair.
  await it.run();
});

test("a bad stanza that version 0.1.0 resigned is not passed as up to date", async () => {
  await using it = await site(["a", BAD]);
  await it.run();
  const path = ".aptbox/mirror.jsonl";
  const state = it.text(path);
  const [[folder, { fingerprint, scopes }]] = JSON.parse(state.split("\n")[0]).suites;
  const inputs = [[folder, scopes, sha256(it.upstream.read(`${folder}InRelease`))]];
  const released = (mode, keys) =>
    sha256(JSON.stringify([[], [], [], null, [false, false, false], mode, keys, inputs]));
  assert.equal(released("upstream"), fingerprint);
  const resigned = released("resign", keyring.fingerprints);
  writeTree(it.destination, { [path]: state.replace(fingerprint, resigned) });
  await assert.rejects(it.run(RESIGN), { hint: /--exclude bad/ });
});

test("a translation that stops apt is never resigned, and the audit names it", async () => {
  const path = "main/i18n/Translation-en";
  await using it = await site(["a"], { extra: { [path]: "Package: a\nDescription-md5: 0\n" } });
  const [{ faults }] = (await it.check()).suites;
  assert.match(faults[0].message, /Translation-en.*stops apt/);
  await assert.rejects(it.run(RESIGN), { message: /Translation-en.*stops apt/ });
  const { missing } = await it.run({ ...RESIGN, allowMissing: true });
  assert.deepEqual(missing, [`dists/stable/${path}`]);
  assert.doesNotMatch(it.text("dists/stable/InRelease"), /Translation/);
  // One that came under upstream's signature is looked at before it gets ours.
  await it.run();
  await assert.rejects(it.run(RESIGN), { message: /stops apt/ });
});

test("a resigned Release does not claim to be upstream's alias", async () => {
  await using it = await site(["a"], { fields: { [ALIAS_FIELD]: "trixie" } });
  await it.run(RESIGN);
  assert.ok(!it.text("dists/stable/InRelease").includes(ALIAS_FIELD));
});

test("the audit names a bad stanza, and how to remove it from a published suite", async () => {
  const extra = { "aptbox/settings.json": '{"format":1}' };
  await using it = await site(["a", BAD], { extra });
  const [remote] = (await it.check()).suites[0].faults;
  assert.match(remote.message, /bad 1\.0.*Breaks/);
  assert.doesNotMatch(remote.hint ?? "", /aptbox remove/);
  for (const suites of [undefined, ["stable"]]) {
    const [{ hint }] = (await it.check({ uri: it.upstream.root, suites })).suites[0].faults;
    assert.ok(hint.includes(`aptbox remove ${it.upstream.root} bad=1.0 --suite stable `), hint);
  }
});

test("names are chosen and depended on without regard to case", async () => {
  await using it = await site([
    { name: "App", fields: { Depends: "libfoo, VIRTUAL", Source: "APP" } },
    { name: "provider", fields: { Provides: "Virtual" } },
    ...["LibFoo", "App-Doc", "other", "app 1.0 source"],
  ]);
  const selection = { include: ["app", "APP-*"], exclude: ["app-doc"], withDeps: true };
  const { packages, unmet } = await it.run({ ...selection, withSources: true, dryRun: true });
  assert.deepEqual(packages.map(({ name }) => name).sort(), ["App", "LibFoo", "app", "provider"]);
  assert.deepEqual([unmet, it.messages], [[], []]);
});

const NEEDS = { Depends: "lib, plain, data" };
const VARIANTS = [
  ...[{ name: "app", fields: NEEDS }, variant("app", "1.0", NEEDS)],
  ...["lib 1", "lib 2", variant("lib", "1"), variant("lib", "3")],
  ...[inBoth("plain"), "data 1.0 all", inBoth("unrelated")],
];

test("variant builds stay in their index, and each index meets its own dependencies", async () => {
  for (const mode of [{}, { indexes: "subset" }, RESIGN]) {
    await using it = await site(VARIANTS, { ...WITH_VARIANT, servePlain: true });
    const { unmet } = await it.run({ ...mode, include: ["app"], withDeps: true });
    assert.deepEqual([unmet, it.pool()], [[], [
      ...["app_1.0_amd64.deb", "app_1.0_amd64v3.deb", "data_1.0_all.deb"],
      ...["lib_2_amd64.deb", "lib_3_amd64v3.deb", "plain_1.0_amd64.deb"],
    ]]);
    assert.ok(!parseStanzas(it.text(LIST)).some((stanza) => stanza.has("Architecture-Variant")));
    for (const list of mode.indexes ? [LIST, LIST.replace("amd64", "amd64v3")] : []) {
      assert.deepEqual(namesIn(it.text(list)), ["app", "lib", "plain", "data"]);
    }
  }
});

test("a variant's index can be mirrored alone, and its versions are counted apart", async () => {
  await using it = await site(
    [...VARIANTS, "turned 1 all", inBoth("turned", { version: "2" })],
    WITH_VARIANT,
  );
  await it.run({ architectures: ["amd64v3"], include: ["app"], withDeps: true });
  const closure = ["app_1.0_amd64v3", "data_1.0_all", "lib_3_amd64v3", "plain_1.0_amd64"];
  assert.deepEqual(it.pool(), closure.map((name) => `${name}.deb`));
  await it.run({ include: ["lib", "turned"], keep: 1, grace: 0 });
  assert.deepEqual(it.pool(), ["lib_2_amd64.deb", "lib_3_amd64v3.deb", "turned_2_amd64.deb"]);
});

test("a variant beside its baseline is no fault, nor other bytes in another component", async () => {
  const other = { name: "a", component: "contrib", files: { other: "" } };
  await using it = await site(["a", variant("a"), other, inBoth("b")], WITH_VARIANT);
  const [{ faults, files }] = (await it.check()).suites;
  assert.deepEqual([faults, files], [[], 4]);
});
