import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { checkRepository } from "../../lib/check/check.ts";
import { createSigner } from "../../lib/pgp/key-signer.ts";
import { freePort } from "../support/daemon.ts";
import { gnupg } from "../support/gnupg.ts";
import { needs } from "../support/judges.ts";
import { sha256, signingKey } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { upstreamArchive } from "../support/upstream.ts";
import { config, LIST, pooled, site } from "./fixtures.ts";

const summary = ({ suites }) =>
  suites.flatMap(({ faults }) =>
    faults.map(({ code, file }) => `${code} ${file?.split("/").at(-1)}`)
  ).sort();

test("a sound repository has no fault, and each shared file is read once", async () => {
  await using it = await site(["a", "b 1.0 all", "a 1.0 source"], {
    architectures: ["amd64", "arm64"],
  });
  await it.upstream.write(["a"], { suite: "buster/updates" });
  const { ok, suites: [report] } = await it.check({ suites: ["stable", "buster/updates"] });
  assert.deepEqual([ok, report.packages, report.files, report.notes], [true, 3, 4, []]);
  assert.deepEqual(report.signedBy, it.upstream.keyring.fingerprints);
  assert.equal(it.asked().filter((path) => path.startsWith("pool/")).length, 4);
  await it.check({ pool: false });
  assert.ok(!it.asked().some((path) => path.startsWith("pool/")));
  const found = async (uri) =>
    (await it.check({ uri, suites: undefined })).suites.map(({ suite }) => suite);
  assert.deepEqual(await found(it.upstream.root), ["buster/updates", "stable"]);
  assert.deepEqual(await found(it.server.url), ["stable"]);
});

test("all faults are listed, from the signature down to the pool", async () => {
  const fields = { "Valid-Until": "Tue, 02 Jan 2024 00:00:00 UTC" };
  const extra = { "main/Contents-amd64": "a\n" };
  const packages = ["a", "b", "c", { name: "d", listed: { Filename: "../d.deb" } }, {
    name: "e",
    listed: { SHA256: undefined },
  }];
  await using it = await site(packages, { fields, extra });
  const hash = sha256(it.upstream.read(`${LIST}.gz`));
  rmSync(join(it.upstream.root, pooled("a")));
  writeTree(it.upstream.root, {
    [pooled("b")]: it.upstream.read(pooled("b")).reverse(),
    [`dists/stable/main/binary-amd64/by-hash/SHA256/${hash}`]: "stale",
    "dists/stable/main/Contents-amd64.gz": gzipSync("b\n"),
    "dists/stable/Release": "Origin: Stale\n",
  });
  const result = await it.check({ keyring: (await signingKey()).keyring });
  assert.deepEqual(
    summary(result),
    [
      "expired undefined",
      `mismatch ${hash}`,
      "mismatch Contents-amd64.gz",
      "mismatch Release",
      "mismatch b_1.0_amd64.deb",
      "not-found a_1.0_amd64.deb",
      "signature InRelease",
      "unsafe-path Packages",
      "untrusted undefined",
    ].sort(),
  );
  assert.deepEqual([result.ok, result.suites[0].files], [false, 1]);
});

test("what APT would warn of is a fault", async () => {
  await using it = await site(["a"]);
  const cases = [[{ Date: undefined }, /Invalid 'Date'/], [
    { Suite: "x", Codename: "y" },
    /Conflicting distribution/,
  ], [{ SHA256: undefined }, /weak security/]];
  for (const [fields, message] of cases) {
    await it.upstream.write(["a"], { fields });
    assert.ok(
      (await it.check()).suites[0].faults.some((fault) => message.test(fault.message)),
      `${message}`,
    );
  }
});

test("a key that current APT rejects is a fault", needs("gpg"), async () => {
  const home = gnupg(), fingerprint = await home.key({ algorithm: "rsa1024" });
  const signer = await createSigner([{ data: await home.secretKey(fingerprint) }]);
  await home.stop();
  const { root } = await (await upstreamArchive({ key: { signer } })).write(["a"]);
  const { suites } = await checkRepository({ config, uri: root, keyring: signer.keyring });
  assert.deepEqual(suites[0].faults.map(({ message }) => /fewer than 2048 bits/.test(message)), [
    true,
  ]);
});

test("an unsigned repository is a fault unless it is trusted, and a near expiry is a note", async () => {
  const fields = { "Valid-Until": "Tue, 02 Jan 2024 00:00:00 UTC" };
  await using it = await site(["a"], { unsigned: true, suite: "./", fields });
  const now = () => new Date("2024-01-01T12:00:00Z");
  assert.deepEqual(summary(await it.check({ now })), ["untrusted Release"]);
  const { ok, suites } = await it.check({ now, trusted: true, suites: undefined });
  assert.ok(ok && /expires at 2024-01-02/.test(suites[0].notes));
});

test("a mirror of one architecture is sound only for that one", async () => {
  await using it = await site(["a", "b 1.0 arm64"], { architectures: ["amd64", "arm64"] });
  await it.run({ architectures: ["amd64"] });
  assert.ok((await it.check({ uri: it.destination })).ok);
  it.intercept = (_, reply) => reply.file(it.destination);
  assert.deepEqual(summary(await it.check()), ["not-found Packages"]);
  assert.ok((await it.check({ architectures: ["amd64"] })).ok);
  assert.match(
    (await it.check({ architectures: ["riscv64"] })).suites[0].faults[0].message,
    /no architecture/,
  );
});

test("a subset needs the opt-in over the network, and any edit to it is a fault", async () => {
  await using it = await site(["a", "b"]);
  await it.run({ indexes: "subset", include: ["a"] });
  it.intercept = (_, reply) => reply.file(it.destination);
  const { faults } = (await it.check()).suites[0];
  assert.deepEqual(faults.map(({ hint }) => /--allow-subset/.test(hint)), [true]);
  const { ok, suites } = await it.check({ allowSubset: true });
  assert.ok(ok && /offers 1 of 2 packages/.test(suites[0].notes));
  const edited = it.text(LIST).replace("Version: 1.0", "Version: 9.0");
  writeTree(it.destination, { [`${LIST}.gz`]: gzipSync(edited) });
  assert.deepEqual(summary(await it.check({ allowSubset: true })), ["mismatch Packages.gz"]);
  writeTree(it.destination, { [`${LIST}.gz`]: gzipSync(it.text(LIST)), [LIST]: edited });
  assert.deepEqual(summary(await it.check({ allowSubset: true })), ["mismatch Packages"]);
});

test("an absent suite is a fault; no repository or no server is an error", async () => {
  await using it = await site(["a"]);
  assert.deepEqual(summary(await it.check({ suites: ["gone"] })), ["not-found InRelease"]);
  it.intercept = (_, reply) => reply.send(200, "<html>Log in</html>");
  assert.match((await it.check()).suites[0].faults[0].message, /login page/);
  await assert.rejects(it.check({ uri: scratch(), suites: undefined }), { code: "not-found" });
  await assert.rejects(it.check({ uri: `http://127.0.0.1:${await freePort()}/` }), {
    code: "network",
  });
});

test("an InRelease that is junk or refused is a fault, though Release.gpg is good", async () => {
  await using it = await site(["a"]);
  for (
    const [status, faults] of [[200, ["signature InRelease"]], [403, ["network InRelease"]], [
      404,
      [],
    ]]
  ) {
    it.intercept = ({ path }, reply) => path.endsWith("InRelease") && reply.send(status, "<html>");
    assert.deepEqual(summary(await it.check()), faults);
  }
});

test("an absent index is a fault if APT would ask for it, which it does not for an empty one", async () => {
  const extra = {
    "main/i18n/Translation-en": "Package: a\n",
    "main/cnf/Commands-amd64": "a",
    "notes": "a",
  };
  await using it = await site([], { extra });
  it.intercept = ({ path }, reply) => !path.includes("Release") && reply.send(404);
  assert.deepEqual(summary(await it.check()), [
    "not-found Commands-amd64",
    "not-found Translation-en",
  ]);
  await it.run();
  assert.ok(it.has("dists/stable/InRelease"));
});

test("a relation that makes APT reject the index is a fault", async () => {
  const bad = ["b (>= 1", "b (1)", "b c", "b,,c", "b (>= )", "b |", "b [amd64]"];
  const good = ["b,", "b(>=1) | c:any ( < 2 ),\n d", ""];
  await using it = await site(
    [...bad, ...good].map((Depends, at) => ({ name: `p${at}`, listed: { Depends } })),
  );
  const { faults } = (await it.check()).suites[0];
  assert.deepEqual(faults.map(({ message }) => /: p(\d) 1\.0 .*Depends/.exec(message)[1]).sort(), [
    ..."0123456",
  ]);
});

test("an expiry does not hide the warnings, and a malformed one is a warning itself", async () => {
  const fields = { "Valid-Until": "Tue, 02 Jan 2024 00:00:00 UTC", "Suite": "x", "Codename": "y" };
  await using it = await site(["a"], { fields });
  assert.deepEqual(summary(await it.check()), ["expired undefined", "warning InRelease"]);
  await it.upstream.write(["a"], { fields: { "Valid-Until": "soon" } });
  assert.deepEqual(summary(await it.check()), ["warning InRelease"]);
});
