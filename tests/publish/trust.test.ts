import assert from "node:assert/strict";
import { appendFileSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createSigner } from "../../lib/pgp/key-signer.ts";
import { promote } from "../../lib/publish/promote.ts";
import { removePackages, removeSuite } from "../../lib/publish/remove.ts";
import { clientView, signingKey } from "../support/repository.ts";
import { key, newRepository } from "./fixtures.ts";

const stranger = await signingKey();
const PLANTED =
  "Package: planted\nVersion: 1\nArchitecture: amd64\nFilename: pool/x.deb\nSize: 1\n\n";

async function published(options) {
  const repo = newRepository();
  await repo.add(["aa 1", "bb 1"], options);
  return repo;
}

function everyChange({ options, add, publish }) {
  return [
    () => add(["cc 1"]),
    () => publish(),
    () => removePackages({ ...options, packages: ["aa"] }),
    () => promote({ ...options, from: "stable", to: "next" }),
  ];
}

test("a stanza planted in the plain index is dropped, with a warning", async () => {
  const repo = await published();
  appendFileSync(join(repo.path, "dists/stable/main/binary-amd64/Packages"), PLANTED);
  await repo.publish();
  assert.doesNotMatch(repo.text("dists/stable/main/binary-amd64/Packages"), /planted/);
  assert.match(repo.messages.join(), /Packages was not the file that the Release lists/);
});

test("a change to every copy of an index or of the settings stops each command", async () => {
  for (const changed of [/binary-amd64/, /\/aptbox\//]) {
    const repo = await published();
    for (const path of Object.keys(repo.tree()).filter((path) => changed.test(path))) {
      appendFileSync(join(repo.path, path), PLANTED);
    }
    for (const change of everyChange(repo)) await repo.refuses(change, "mismatch");
  }
});

test("a suite that a stranger signed is refused, whatever the stored keyring says", async () => {
  const repo = await published({ signer: stranger.signer });
  for (const change of everyChange(repo)) await repo.refuses(change, "signature", /--old-keyring/);
});

test("removing the signatures gets nothing signed, and --adopt does", async () => {
  const repo = await published();
  for (const name of ["InRelease", "Release.gpg"]) rmSync(join(repo.path, "dists/stable", name));
  for (const change of everyChange(repo)) await repo.refuses(change, "untrusted", /--adopt/);
  await repo.publish({ adopt: true });
  assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 1", "bb 1"]);
});

test("a planted suite is not signed by a publish of every suite", async () => {
  const repo = await published(),
    planted = await published({ signer: "unsigned", suite: "planted" });
  cpSync(join(planted.path, "dists/planted"), join(repo.path, "dists/planted"), {
    recursive: true,
  });
  await repo.refuses(() => repo.publish(), "untrusted", /planted/);
});

test("a signed suite copied under another name is refused", async () => {
  const repo = await published({ suite: "testing" });
  cpSync(join(repo.path, "dists/testing"), join(repo.path, "dists/stable"), { recursive: true });
  await repo.refuses(() => repo.add(["cc 1"]), "untrusted", /published as suite "testing"/);
});

test("a file planted in the pool never stands in for a package", async () => {
  const repo = await published();
  writeFileSync(join(repo.path, "pool/main/a/aa/aa_2_amd64.deb"), "planted");
  await repo.add(["aa 2"]);
  assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 1", "aa 2", "bb 1"]);
});

test("a signature is dropped only with --adopt", async () => {
  const repo = await published();
  await repo.refuses(() => repo.publish({ signer: "unsigned" }), "untrusted", /--unsigned --adopt/);
  await repo.publish({ signer: "unsigned", adopt: true });
  assert.deepEqual(
    Object.keys(repo.tree()).filter((path) => /InRelease|Release\.gpg/.test(path)),
    [],
  );
});

test("keys rotate by signing with both, or by naming the old keyring", async () => {
  const repo = await published();
  const both = await createSigner([{ data: key.secretKey }, { data: stranger.secretKey }]);
  await repo.publish({ signer: both });
  for (const { keyring } of [key, stranger]) {
    assert.equal((await clientView(repo.path, keyring)).length, 2);
  }
  await repo.publish({ signer: stranger.signer });
  await assert.rejects(clientView(repo.path, key.keyring), { code: "signature" });
  await repo.publish({ oldKeyring: stranger.keyring });
  assert.equal((await clientView(repo.path, key.keyring)).length, 2);
  assert.deepEqual([...readFileSync(join(repo.path, "archive-keyring.gpg"))], [
    ...key.keyring.toBytes(),
  ]);
});

test("a new key cannot take the shared keyring from another suite's clients unnoticed", async () => {
  const repo = await published();
  const other = { suite: "testing", signer: stranger.signer };
  await repo.refuses(() => repo.add(["cc 1"], other), "signature");
  await repo.add(["cc 1"], { ...other, oldKeyring: key.keyring });
  assert.match(repo.messages.join(), /stays in archive-keyring.gpg for suite stable/);
});

test("an expired key and a past Valid-Until are no obstacle to their owner", async () => {
  const expired = await signingKey({ expires: new Date("2021-01-01") });
  const repo = await published({
    signer: expired.signer,
    now: () => new Date("2020-06-01"),
    validFor: 3600,
  });
  await repo.publish({ oldKeyring: expired.keyring });
  const [date, until] = ["Date", "Valid-Until"].map((name) =>
    Date.parse(new RegExp(`^${name}: (.*)`, "m").exec(repo.text("dists/stable/Release"))[1])
  );
  assert.ok(date > Date.parse("2024-01-01"));
  assert.equal(until - date, 3600_000);
});

test("no secret lands in the repository", async () => {
  const repo = await published();
  assert.ok(existsSync(join(repo.path, "archive-keyring.asc")));
  for (const path of Object.keys(repo.tree())) assert.doesNotMatch(repo.text(path), /PRIVATE KEY/);
  for (const name of ["archive-keyring.gpg", "archive-keyring.asc"]) {
    await assert.rejects(
      createSigner([{ data: readFileSync(join(repo.path, name)) }]),
      /public key/,
    );
  }
});

test("a planted suite does not choose the address in the set-up lines", async () => {
  const repo = await published();
  const planted = await published({
    signer: stranger.signer,
    suite: "a",
    url: "https://planted.example.org",
    origin: "Planted",
  });
  cpSync(join(planted.path, "dists/a"), join(repo.path, "dists/a"), { recursive: true });
  assert.doesNotMatch(
    JSON.stringify(await repo.add(["cc 1"])) + repo.text("index.html"),
    /planted/i,
  );
  await repo.refuses(() => removeSuite({ ...repo.options, suite: "a" }), "signature");
  await removeSuite({ ...repo.options, suite: "a", adopt: true });
  await repo.publish();
});
