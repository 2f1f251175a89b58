import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync, gzipSync } from "node:zlib";
import { parseRelease } from "../../lib/index/release.ts";
import { checkRepository } from "../../lib/check/check.ts";
import { publish } from "../../lib/publish/publish.ts";
import { httpMock } from "../support/http-mock.ts";
import { mockS3 } from "../support/mock-s3.ts";
import { debs, sha256, signingKey, treeOf } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { config, LIST, namesIn, offered, pooled, publicFiles, site } from "./fixtures.ts";

const own = await signingKey();
const RESIGN = { indexes: "resign", signer: own.signer };
const faultsOf = async (uri, keyring) =>
  (await checkRepository({ config, uri, keyring })).suites.flatMap(({ faults }) => faults);

for (const byHash of [true, false]) {
  test(`a subset keeps upstream's signature and index, ${byHash ? "with" : "without"} by-hash`, async () => {
    await using it = await site(["a", "b", "a 1.0 source", "b 1.0 source"], { byHash });
    await it.run({ indexes: "subset", include: ["a"], withSources: true });
    assert.equal(
      it.text("dists/stable/InRelease"),
      `${it.upstream.read("dists/stable/InRelease")}`,
    );
    for (const list of [LIST, "dists/stable/main/source/Sources"]) {
      assert.equal(it.text(`${list}.complete`), `${gunzipSync(it.upstream.read(`${list}.gz`))}`);
      assert.deepEqual(namesIn(it.text(list)), ["a"]);
    }
    assert.deepEqual(await faultsOf(it.destination, it.upstream.keyring), []);
  });

  test(`a subset is mirrored over the network only when allowed, ${byHash ? "with" : "without"} by-hash`, async () => {
    await using it = await site(["a", "b", "c"], { byHash });
    await it.run({ indexes: "subset", exclude: ["c"] });
    await using server = await httpMock((_, reply) => reply.file(it.destination));
    const second = { uri: server.url, destination: scratch() };
    await assert.rejects(it.run(second), ({ hint }) => hint.includes("--allow-subset"));
    await it.run({ ...second, allowSubset: true });
    assert.match(it.messages.join("\n"), /offers 2 of 3 packages/);
    assert.deepEqual(await faultsOf(second.destination, it.upstream.keyring), []);
    await it.run({ indexes: "subset" });
    const { fetched } = await it.run({ ...second, allowSubset: true });
    assert.ok(
      fetched.some(({ path }) => path === pooled("c")),
      "a subset may grow under one Release",
    );
    const edited = it.text(LIST).replace("Description: a", "Description: A");
    writeTree(it.destination, { [LIST]: edited, [`${LIST}.gz`]: gzipSync(edited) });
    await assert.rejects(it.run({ ...second, allowSubset: true }), /stanza of a 1.0 is changed/);
  });
}

test("a resigned mirror lists only what it holds, under upstream's identity and expiry", async () => {
  const fields = {
    "Valid-Until": "Fri, 01 Jan 2100 00:00:00 UTC",
    "Signed-By": "0".repeat(40),
    "NotAutomatic": "yes",
  };
  const extra = { "main/i18n/Translation-en": "Package: a\n", "aptbox/settings.json": "{}" };
  await using it = await site(["a", "b", "c 1.0 arm64"], {
    architectures: ["amd64", "arm64"],
    byHash: false,
    fields,
    extra,
  });
  await it.run({ ...RESIGN, exclude: ["b"], architectures: ["amd64"] });
  assert.deepEqual(await offered(it.destination, own.keyring), ["a 1.0"]);
  const { stanza, files } = parseRelease(it.text("dists/stable/Release"));
  assert.deepEqual(
    ["Origin", "NotAutomatic", "Valid-Until", "Architectures", "Signed-By"].map((name) =>
      stanza.get(name)
    ),
    ["Example", "yes", fields["Valid-Until"], "amd64", undefined],
  );
  assert.deepEqual([...files.keys()].filter((path) => !path.includes("binary")), [
    "main/i18n/Translation-en",
    "main/i18n/Translation-en.gz",
  ]);
  assert.deepEqual(await faultsOf(it.destination, own.keyring), []);
});

test("only what was verified is signed", async () => {
  await using it = await site(["a", "b"]);
  await it.run({ ...RESIGN, include: ["a"] });
  const forged = it.text(LIST).replace("Package: a", "Package: evil");
  const cache = `.aptbox/upstream/${LIST}.gz`, size = it.upstream.read(`${LIST}.gz`).length;
  writeTree(it.destination, {
    [LIST]: forged,
    [cache]: Uint8Array.from({ length: size }, (_, at) => gzipSync(forged)[at]),
  });
  await it.run(RESIGN);
  assert.deepEqual(await offered(it.destination, own.keyring), ["a 1.0", "b 1.0"]);
  await using unsigned = await site(["a"], { unsigned: true });
  await assert.rejects(
    unsigned.run({ ...RESIGN, trusted: true }),
    /is not verified, so it is not signed/,
  );
  await assert.rejects(it.run({ indexes: "resign" }), { code: "usage" });
  await assert.rejects(it.run({ signer: own.signer }), { code: "usage" });
});

test("a change of mode fetches no package again and leaves nothing of the former mode", async () => {
  await using it = await site(["a", "b"], { servePlain: true });
  const subset = { indexes: "subset" }, unsigned = { indexes: "resign", signer: "unsigned" };
  const date = new Date("2025-01-01T00:00:00Z"), fixed = { grace: 0, date, now: () => date };
  await it.run();
  for (const mode of [subset, RESIGN, {}, unsigned, subset, {}]) {
    const { fetched } = await it.run({ ...mode, ...fixed });
    assert.deepEqual(fetched, []);
    const destination = scratch();
    await it.run({ ...mode, ...fixed, destination });
    assert.deepEqual(Object.keys(treeOf(it.destination)), Object.keys(treeOf(destination)));
    assert.equal(
      it.text("dists/stable/Release"),
      readFileSync(join(destination, "dists/stable/Release"), "utf8"),
    );
  }
});

test("PDiffs are carried, and used where the patched index is enough", async () => {
  await using it = await site([]);
  const repository = it.upstream.root, { signer, keyring } = it.upstream.key;
  rmSync(join(repository, "dists"), { recursive: true });
  const many = Array.from({ length: 12 }, (_, at) => `p${at}`);
  await publish({ repository, signer, paths: debs(...many), pdiffs: 3 });
  const resigned = { ...RESIGN, destination: scratch() };
  await it.run(resigned);
  for (const name of ["new1", "new2"]) {
    await publish({ repository, signer, paths: debs(name) });
    it.asked();
    await it.run(resigned);
    const asked = it.asked().filter((path) => path.includes("binary-amd64"));
    assert.deepEqual(asked.map((path) => path.includes("Packages.diff/")), [true, true]);
    assert.ok((await offered(resigned.destination, own.keyring)).includes(`${name} 1.0`));
  }
  await it.run();
  const patches = (root) =>
    readdirSync(join(root, `${LIST}.diff`)).filter((name) => name.endsWith(".gz"));
  assert.equal(patches(it.destination).length, 2);
  await publish({ repository, signer, paths: debs("new3") });
  it.asked();
  await it.run();
  assert.ok(
    !it.asked().some((path) => path.endsWith(sha256(it.upstream.read(LIST)))),
    "the plain form is unpacked",
  );
  assert.deepEqual(await faultsOf(it.destination, keyring), []);
});

test("a bucket gets the same files as a folder, and is refreshed, pruned and repaired", async () => {
  await using it = await site(["a", "b", { name: "big", bytes: new Uint8Array(300_000) }]);
  const s3 = await mockS3();
  try {
    const bucket = { destination: "s3://bucket/m", env: s3.env };
    const stored = () =>
      Object.fromEntries(
        [...s3.objects].filter(([key]) => !key.includes(".aptbox/")).map((
          [key, { body }],
        ) => [key.slice(2), sha256(body)]),
      );
    const compare = async (options) => {
      await it.run(options);
      const result = await it.run({ ...options, ...bucket });
      assert.deepEqual(stored(), publicFiles(it.destination));
      return result;
    };
    await compare({});
    await it.upstream.write(["a", "c"]);
    await compare({ grace: 0, indexes: "subset" });
    s3.requests.length = 0;
    assert.deepEqual((await compare({ indexes: "subset" })).fetched, []);
    assert.ok(!s3.requests.some(({ key }) => key.includes("pool/")));
    s3.objects.get(`m/${pooled("a")}`).body.reverse();
    assert.deepEqual((await compare({ indexes: "subset", verify: true })).repaired, [pooled("a")]);
  } finally {
    await s3.close();
  }
});

test("a repository that is no copy of upstream is not written over", async () => {
  await using it = await site(["a"]);
  await publish({ repository: it.destination, signer: own.signer, paths: debs("mine") });
  const before = it.files();
  for (const mode of [{}, RESIGN]) await assert.rejects(it.run(mode), /was published here/);
  assert.deepEqual(it.files(), before);
  await assert.rejects(it.run({ uri: it.destination }), /cannot be its own mirror/);
  const destination = scratch();
  await it.run({ ...RESIGN, destination });
  rmSync(join(destination, ".aptbox"), { recursive: true });
  await it.run({ ...RESIGN, destination });
});

test("a condition sees any field, and a rewritten index has whole stanzas", async () => {
  const fields = { "Tag": "one,\n two", "X.Odd": "yes", "Maintainer": "Žofie <z@example.org>" };
  await using it = await site(["a", { name: "b", fields }, "c"]);
  const whole = `${gunzipSync(it.upstream.read(`${LIST}.gz`))}`.split("\n\n")[1];
  for (const mode of [{ indexes: "subset" }, RESIGN]) {
    await it.run({ ...mode, where: ["tag=two", "X.Odd=yes"] });
    assert.equal(it.text(LIST), `${whole}\n\n`);
  }
});
