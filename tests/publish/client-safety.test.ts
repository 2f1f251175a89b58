// Stanzas that came into a suite unchecked: another tool's, and those of weak hashes.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { parseRelease } from "../../lib/index/release.ts";
import { Records } from "../../lib/repository/records.ts";
import { openStorage } from "../../lib/storage/open.ts";
import { archive, folder, ours, pooled } from "../repository/place.ts";
import { deb, writeSource } from "../support/packages.ts";
import { sha256 } from "../support/repository.ts";
import { scratch } from "../support/scratch.ts";

const broken = (name) => ({ name, version: "1", listed: { Depends: ", libc6" } });
const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");

test("a stanza that stops apt is not adopted or promoted, and can be removed", async () => {
  const repo = folder();
  repo.copy(await archive(["aa 1", broken("bb"), broken("cc")]));
  const command = /^aptbox remove \S+ bb=1 --suite stable --component main --arch amd64 --adopt$/m;
  await repo.refuses(() => repo.publish({ adopt: true }), /bb 1 .*Depends/, /cc 1/, command);
  await repo.refuses(() => repo.promote("stable", "next", { adopt: true }), command);
  await repo.refuses(() => repo.remove(["aa"], { adopt: true }), command);
  await repo.promote("stable", "next", { adopt: true, packages: ["aa"] });

  await repo.remove(["bb=1"], { suite: "stable", adopt: true });
  assert.match(repo.warnings.join(), /aptbox remove \S+ cc=1 .* --arch amd64$/m);
  for (
    const job of [
      () => repo.add(["dd 1"]),
      () => repo.publish(),
      () => repo.add(["aa 1"], { dryRun: true }),
    ]
  ) {
    await repo.refuses(job, /aptbox remove \S+ cc=1 .* --arch amd64$/m);
  }
  await repo.remove(["cc=1"], { suite: "stable" });
  assert.deepEqual(await repo.check(), { next: 1, stable: 1 });
});

test("adoption gives SHA-256 to what has only MD5, once the bytes prove right", async () => {
  const bytes = deb({ name: "aa", version: "1" });
  const tarball = "upstream";
  const indexes = {
    "main/binary-amd64/Packages": "Package: aa\nVersion: 1\nArchitecture: amd64\n" +
      `Filename: ${pooled("aa")}\nSize: ${bytes.length}\nMD5sum: ${md5(bytes)}\n`,
    "main/source/Sources": "Package: aa\nVersion: 1\nDirectory: pool\n" +
      `Files:\n ${md5("dsc")} 3 aa_1.dsc\n ${md5(tarball)} 8 aa_1.tar.gz\n`,
    "main/i18n/Translation-en.gz": gzipSync("Package: aa\n"),
  };
  const rows = Object.entries(indexes).map(([path, it]) => ` ${md5(it)} ${it.length} ${path}\n`);
  const repo = folder();
  repo.write({
    ...Object.fromEntries(Object.entries(indexes).map(([at, it]) => [`dists/stable/${at}`, it])),
    "dists/stable/Release": `Suite: stable\nMD5Sum:\n${rows.join("")}`,
    [pooled("aa")]: bytes,
    "pool/aa_1.dsc": "dsc",
    "pool/aa_1.tar.gz": "modified",
  });
  await repo.refuses(() => repo.publish({ adopt: true }), /aa_1.tar.gz: this is not the file/);
  repo.write({ "pool/aa_1.tar.gz": tarball });
  await repo.promote("stable", "next", { adopt: true });
  await repo.publish({ adopt: true });
  for (const suite of ["stable", "next"]) {
    assert.deepEqual((await repo.list(suite)).map((it) => it.sha256), [
      sha256(bytes),
      sha256("dsc"),
    ]);
    assert.match(repo.text(`dists/${suite}/Release`), /^ \w{64} +12 main\/i18n\/Translation-en$/m);
  }
  await repo.publish({ paths: [writeSource(scratch())] });
  assert.deepEqual((await repo.add(["aa 1"])).suites[0].added, []);
  assert.deepEqual(await repo.check(), { next: 2, stable: 3 });
});

test("only a removal may leave a stanza that stops apt", async () => {
  const repo = folder();
  repo.copy(await archive([broken("bb"), "bb 2", broken("cc")]));
  await repo.refuses(() => repo.publish({ adopt: true, keep: 1 }), /cc 1 .*stops apt/);
});

test("a suite is checked again once something else has signed it", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { compress: [], contents: false });
  const isChecked = async () => {
    const records = await Records.read(await openStorage(repo.root));
    return records.isChecked("dists/stable/", parseRelease(repo.text("dists/stable/Release")));
  };
  assert.equal(await isChecked(), true);

  const index = "dists/stable/main/binary-amd64";
  const sound = repo.text(`${index}/Packages`);
  const edited = sound.replace("\n", "\nRecommends: , libc6\n");
  const row = (text) => `${sha256(text)} ${Buffer.byteLength(text)}`;
  const release = repo.text("dists/stable/Release").replaceAll(/ +/g, " ")
    .replace(row(sound), row(edited));
  repo.write({
    [`${index}/Packages`]: edited,
    "dists/stable/Release": release,
    "dists/stable/InRelease": await ours.signer.clearsign(Buffer.from(release), new Date()),
  });
  assert.equal(await isChecked(), false);
  await repo.refuses(() => repo.add(["bb 1"]), /aa 1 .*stops apt.*Recommends/);
  await repo.remove(["aa"]);
  assert.equal(await isChecked(), true);
});

test("a stanza that no index could hold is named, and one command removes all such", async () => {
  const odd = (name) => ({ name, version: "1", listed: { Architecture: "amd64 i386" } });
  const repo = folder();
  repo.copy(await archive(["aa 1", { name: "bb", listed: { Version: undefined } }]));
  await repo.refuses(() => repo.publish({ adopt: true }), /Packages:10: the stanza has no Version/);
  repo.copy(await archive(["aa 1", odd("bb"), odd("cc")]));
  const command = /^aptbox remove \S+ bb=1 cc=1 --suite stable --adopt$/m;
  await repo.refuses(() => repo.publish({ adopt: true }), /bb 1 has "amd64 i386"/, command);
  await repo.remove(["bb=1", "cc=1"], { suite: "stable", adopt: true });
  assert.deepEqual([await repo.check(), await repo.names()], [{ stable: 1 }, ["aa 1"]]);
});

test("a variant's name is no architecture's, and no path", async () => {
  for (const name of ["arm64", "all", "../x", "a b"]) {
    const odd = { name: "aa", version: "1", fields: { "Architecture-Variant": name } };
    const repo = folder();
    repo.copy(await archive([odd]));
    await repo.publish({ adopt: true });
    assert.match(repo.text("dists/stable/Release"), /^Architectures: amd64$/m);
    assert.match(repo.text("dists/stable/main/binary-amd64/Packages"), /^Package: aa$/m);
    await repo.refuses(() => repo.add([{ ...odd, version: "2" }]), /which is no variant/);
  }
});
