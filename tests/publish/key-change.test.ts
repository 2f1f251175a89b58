// Each kind of change of keys, judged by gpgv and by Debian 13's sqv.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { checkRepository } from "../../lib/mirror/mod.ts";
import { createSigner, readKeyring, renewKey } from "../../lib/pgp/mod.ts";
import { readPackets, writePackets } from "../../lib/pgp/packets.ts";
import { config } from "../mirror/fixtures.ts";
import { archive, bucket, folder, ours, theirs } from "../repository/place.ts";
import { apt3Sqv, needsApt3 } from "../support/apt3.ts";
import { gnupg, gpgv } from "../support/gnupg.ts";
import { signingKey, together } from "../support/repository.ts";

const judges = needsApt3("gpg", "gpgv");
const gpg = gnupg();
const sqv = judges.skip || apt3Sqv();
after(() => judges.skip || gpg.stop());

const SUITES = ["stable", "lts", "testing"];
const IN_2021 = { now: () => new Date("2021-01-01") };
const IN_2022 = { time: "20220101T000000" };

/** The key as gpg holds it now. */
async function exported(id, how = ["--export-secret-keys", id]) {
  const secretKey = await gpg.gpg(how);
  const keyring = await readKeyring(await gpg.publicKey(id));
  return { secretKey, keyring, signer: await createSigner([{ data: secretKey }]) };
}

/** Signed in 2021: stable with its alias lts, and testing. */
async function published({ signer }, repo = folder(), more = {}) {
  await repo.add(["aa 1"], { signer, aliases: ["lts"], ...IN_2021, ...more });
  await repo.add(["aa 1"], { signer, suite: "testing", ...IN_2021, ...more });
  return repo;
}

const keyringOf = (repo) => readKeyring(repo.text("archive-keyring.asc"));

/** The suites that both apts take with this keyring. */
async function takenWith(repo, keyring, suites = SUITES) {
  const taken = [];
  for (const suite of suites) {
    const [inline, detached, text] = ["InRelease", "Release.gpg", "Release"]
      .map((name) => repo.text(`dists/${suite}/${name}`));
    const keys = keyring.toBytes();
    const isTaken = (await gpgv(keys, inline)).good && await sqv(keys, detached, text);
    if (isTaken) taken.push(suite);
  }
  return taken;
}

async function allTakeEverySuite(repo, ...keys) {
  for (const keyring of [await keyringOf(repo), ...keys.map(({ keyring }) => keyring)]) {
    assert.deepEqual(await takenWith(repo, keyring), SUITES);
  }
}

const CHANGES = {
  publish: (repo, { signer }) => repo.add(["bb 1"], { signer, suite: "testing" }),
  "publish of nothing new": (repo, { signer }) => repo.add(["aa 1"], { signer, suite: "testing" }),
  promote: (repo, { signer }) => repo.promote("testing", "next", { signer }),
  remove: (repo, { signer }) => repo.remove(["aa"], { signer, suite: "testing" }),
};

for (const [name, change] of Object.entries(CHANGES)) {
  test(
    `a ${name} with an extended key leaves each suite valid for the old and the new`,
    judges,
    async () => {
      const id = await gpg.key({ expires: "2080-01-01" });
      const before = await exported(id);
      const repo = await published(before);
      await gpg.gpg(["--quick-set-expire", id, "2090-01-01"], IN_2022);
      const extended = await exported(id);
      await change(repo, extended);
      await allTakeEverySuite(repo, before, extended);
      assert.match(repo.notices.join(), /still expire on 2080-01-01.*suite stable is signed again/);

      const files = repo.files();
      await repo.add(["aa 1"], { signer: extended.signer });
      assert.deepEqual(repo.files(), files);
    },
  );
}

test("that holds in a bucket, and in a job that restores the repository", judges, async () => {
  const key = await signingKey({ expires: new Date("2022-01-01") });
  await using live = await bucket();
  await published(key, live);
  const again = await renewKey({ data: key.secretKey, now: new Date("2023-01-01") });
  const signer = await together(again);
  await using server = await live.serve();
  const job = folder();
  await job.add(["bb 1"], { signer, suite: "testing", restoreFrom: server.url });
  await live.add(["bb 1"], { signer, suite: "testing" });
  for (const repo of [job, live]) {
    await allTakeEverySuite(repo, signer);
    assert.match(repo.warnings.join(), /expired on 2022-01-01, so they cannot update until/);
  }
});

test(
  "a suite that an earlier version left behind is found, and mended by the next change",
  judges,
  async () => {
    const id = await gpg.key();
    const repo = await published(await exported(id));
    await gpg.gpg(["--quick-set-expire", id, "2090-01-01"], IN_2022);
    const { signer, keyring } = await exported(id);
    repo.write({ "archive-keyring.gpg": keyring.toBytes() });
    const { suites } = await checkRepository({ config, uri: repo.root, keyring });
    for (const { faults } of suites) {
      assert.match(
        faults[0].message,
        /before its oldest self-signature/,
      );
    }
    await repo.add(["bb 1"], { signer, suite: "testing" });
    await allTakeEverySuite(repo, { keyring });
    await repo.check({ keyring });
  },
);

for (const usage of ["cert", "sign"]) {
  test(`a new subkey of a ${usage} key signs beside the old one`, judges, async () => {
    const id = await gpg.key({ usage });
    if (usage === "cert") await gpg.subkey(id);
    const before = await exported(id);
    const repo = await published(before);
    await gpg.subkey(id, IN_2022);
    const grown = await exported(id);
    await repo.add(["bb 1"], { signer: grown.signer, suite: "testing" });
    await allTakeEverySuite(repo, before, grown);
    assert.deepEqual(repo.warnings, []);
  });
}

test("a subkey that no client knows cannot take over unasked", judges, async () => {
  const id = await gpg.key();
  const before = await exported(id);
  const repo = await published(before);
  await gpg.subkey(id, IN_2022);
  const alone = await exported(id, ["--export-secret-subkeys", id]);
  const { signer } = alone;
  for (const more of [{ suite: "testing" }, { suite: "new" }, { dryRun: true }]) {
    await repo.refuses(
      () => repo.add(["bb 1"], { signer, ...more }),
      /publish \S+ --key OLD --key NEW/,
    );
  }
  await repo.publish({ signer: await together(before, alone) });
  await allTakeEverySuite(repo, before, alone);
  await repo.publish({ signer });
  assert.match(repo.warnings.join(), /no longer signs; clients whose keyring lacks/);
  await allTakeEverySuite(repo, alone);
  assert.deepEqual(await takenWith(repo, before.keyring), []);
});

test("a second key reaches every suite, and the first can then be dropped", judges, async () => {
  const repo = await published(ours);
  await repo.add(["bb 1"], { signer: await together(theirs, ours), suite: "testing" });
  await allTakeEverySuite(repo, ours, theirs);
  assert.deepEqual((await keyringOf(repo)).fingerprints, [ours.fingerprint, theirs.fingerprint]);
  await repo.add(["cc 1"], { signer: theirs.signer, suite: "testing" });
  await allTakeEverySuite(repo, theirs);
  assert.deepEqual((await keyringOf(repo)).fingerprints, [theirs.fingerprint]);
  assert.deepEqual(await takenWith(repo, ours.keyring), ["stable", "lts"]);
});

test(
  "a lost key stays in the keyring for as long as a suite has only its signature",
  judges,
  async () => {
    const repo = await published(ours);
    const { signer } = theirs;
    for (const adopt of [false, true]) {
      const attempt = () => repo.add(["bb 1"], { signer, suite: "new", adopt });
      await repo.refuses(attempt, /suite stable would not be signed/, /--old-keyring OLD_PUBLIC/);
    }
    await repo.add(["bb 1"], { signer, suite: "testing", oldKeyring: ours.keyring });
    await allTakeEverySuite(repo);
    assert.deepEqual(await takenWith(repo, ours.keyring), ["stable", "lts"]);
    await repo.refuses(
      () => repo.add(["cc 1"], { signer, suite: "testing" }),
      /would not be signed/,
    );
    await repo.publish({ signer, oldKeyring: ours.keyring });
    await allTakeEverySuite(repo, theirs);
    assert.deepEqual((await keyringOf(repo)).fingerprints, [theirs.fingerprint]);
  },
);

async function withTwoSubkeys() {
  const id = await gpg.key({ usage: "cert" });
  await gpg.subkey(id);
  const before = await exported(id);
  const repo = await published(before);
  await gpg.subkey(id, IN_2022);
  const grown = await exported(id);
  await gpg.edit(id, ["key 1", "revkey", "y", "1", "", "y", "save"], { time: "20230101T000000" });
  return { repo, before, grown, revoked: await exported(id) };
}

test("a subkey that is revoked after its successor has signed", judges, async () => {
  const { repo, before, grown, revoked } = await withTwoSubkeys();
  await repo.add(["bb 1"], { signer: grown.signer, suite: "testing" });
  await repo.add(["cc 1"], { signer: revoked.signer, suite: "testing" });
  await allTakeEverySuite(repo, grown, revoked);
  // Neither an old copy of the key nor a stale job takes the revocation back.
  await repo.refuses(
    () => repo.publish({ signer: before.signer, adopt: true }),
    /has been revoked/,
  );
  await repo.publish({ signer: grown.signer });
  assert.deepEqual((await keyringOf(repo)).toBytes().length, revoked.keyring.toBytes().length);
});

test(
  "a suite that only a revoked subkey signed is built on only at the user's word",
  judges,
  async () => {
    const { repo, before, revoked } = await withTwoSubkeys();
    const { signer } = revoked;
    const oldKeyring = before.keyring;
    await repo.refuses(
      () => repo.publish({ signer }),
      /has been revoked/,
      /--old-keyring OLD_PUBLIC/,
    );
    const partly = () => repo.add(["bb 1"], { signer, suite: "testing", oldKeyring });
    await repo.refuses(partly, /suite stable would not be signed/);
    await repo.publish({ signer, oldKeyring });
    await allTakeEverySuite(repo, revoked);
    assert.match(repo.warnings.join(), /clients cannot update.*is revoked; if it was stolen/);
  },
);

test(
  "a revoked subkey signs on from an earlier copy, to bring clients its revocation",
  judges,
  async () => {
    const { repo, before, revoked } = await withTwoSubkeys();
    await repo.publish({ signer: await together(before, revoked), oldKeyring: before.keyring });
    await allTakeEverySuite(repo, before, revoked);
  },
);

test("a subkey that has expired gives way to its successor in every suite", judges, async () => {
  const id = await gpg.key({ usage: "cert" });
  await gpg.subkey(id, { expires: "2023-01-01" });
  const repo = await published(await exported(id));
  await gpg.subkey(id, IN_2022);
  const next = await exported(id);
  await repo.add(["bb 1"], { signer: next.signer, suite: "testing" });
  await allTakeEverySuite(repo, next);
  assert.match(repo.warnings.join(), /clients cannot update until they fetch/);
});

test(
  "a resigned mirror holds through a renewal, and its next run signs it again",
  judges,
  async () => {
    const id = await gpg.key();
    const before = await exported(id);
    const repo = await published(before);
    const upstream = await archive(["mm 1"], { suite: "vendor" });
    const mirrorWith = ({ signer }, more) =>
      repo.mirror(upstream, { suites: ["vendor"], indexes: "resign", signer, ...more });
    await mirrorWith(before, { now: () => new Date(Date.now() - 5000) });
    const time = new Date(Date.now() - 3000).toISOString().replace(/[-:]|\..*/g, "");
    await gpg.gpg(["--quick-set-expire", id, "2090-01-01"], { time });
    const extended = await exported(id);
    await repo.publish({ signer: extended.signer });
    assert.deepEqual(await takenWith(repo, await keyringOf(repo), ["vendor"]), ["vendor"]);
    assert.deepEqual(await takenWith(repo, extended.keyring, ["vendor"]), []);
    await mirrorWith(extended);
    assert.deepEqual(await takenWith(repo, extended.keyring, ["vendor"]), ["vendor"]);
    assert.equal((await mirrorWith(extended)).suites[0].changed, false);

    await repo.publish({ signer: await together(extended, ours) });
    await repo.refuses(() => repo.publish(), /suite vendor would not be signed/, /aptbox mirror/);
    await mirrorWith(ours);
    await repo.publish();
    assert.deepEqual(await takenWith(repo, await keyringOf(repo), ["vendor"]), ["vendor"]);
    await repo.refuses(() => mirrorWith(extended), /no valid key of archive-keyring.gpg/);

    // With the secret lost, the keyring has both keys until the mirror has followed.
    await repo.publish({ signer: theirs.signer, oldKeyring: ours.keyring });
    assert.deepEqual(await takenWith(repo, await keyringOf(repo), ["vendor"]), ["vendor"]);
    await mirrorWith(theirs);
    await repo.publish({ signer: theirs.signer });
    assert.deepEqual((await keyringOf(repo)).fingerprints, [theirs.fingerprint]);
    await mirrorWith(ours, { adopt: true });
    assert.match(repo.warnings.at(-1), /no longer signs vendor/);
  },
);

test(
  "the stored keyring adds no key, subkey or foreign signature to the published one",
  judges,
  async () => {
    const id = await gpg.key();
    const key = await exported(id);
    const repo = await published(key);
    const stranger = await gpg.key();
    await gpg.subkey(id);
    await gpg.gpg(["-u", stranger, "--quick-sign-key", id]);
    repo.write({ "archive-keyring.gpg": await gpg.publicKey(stranger, id) });
    await repo.add(["bb 1"], { signer: key.signer });
    const stored = readFileSync(join(repo.root, "archive-keyring.gpg"));
    assert.deepEqual(new Uint8Array(stored), key.keyring.toBytes());
  },
);

test("a suite that only claims our key is not signed along, even when adopting", async () => {
  const repo = await published(ours);
  const path = "dists/testing/InRelease";
  repo.write({
    [path]: repo.text(path).replace("Suite: testing", "Suite: testing\nOrigin: Forged"),
  });
  const forged = repo.filesIn("dists/testing/");
  await repo.add(["bb 1"], { signer: await together(ours, theirs), adopt: true });
  assert.deepEqual(repo.filesIn("dists/testing/"), forged);
});

test("removing a suite with another key leaves the keyring to the suites that stay", async () => {
  const repo = await published(ours);
  await repo.removeSuite("testing", { signer: theirs.signer, oldKeyring: ours.keyring });
  assert.deepEqual((await keyringOf(repo)).fingerprints, [ours.fingerprint]);
});

test("a signer that fails at any of its calls changes nothing that a client reads", async () => {
  const settings = { changelogs: true, origin: "Example", url: "https://example.org/apt" };
  const repo = await published(ours, folder(), { keyringPackage: "example", ...settings });
  const both = await together(ours, theirs);
  const files = { "usr/share/doc/bb/changelog": "bb (1) stable; urgency=low\n" };
  let left;
  const counted = (sign) => (...request) => left-- > 0 ? sign(...request) : Promise.reject("down");
  const signer = {
    ...both,
    clearsign: counted(both.clearsign),
    signDetached: counted(both.signDetached),
  };
  const change = () =>
    repo.add([{ name: "bb", version: "1", files }], { signer, suite: "testing" });
  const before = repo.files();
  // Three Releases, in two forms each.
  for (let calls = 0; calls < 6; calls++) {
    left = calls;
    await assert.rejects(change, /down/);
    assert.deepEqual(repo.files(), before);
  }
  left = 6;
  await change();
  await repo.check(theirs);
});

test("an earlier self-signature that someone has padded is not passed on", judges, async () => {
  const id = await gpg.key();
  const before = await exported(id);
  const repo = await published(before);
  const [key, user, { tag, body }] = readPackets(before.keyring.toBytes());
  const at = 6 + body[4] * 256 + body[5];
  const size = body[at] * 256 + body[at + 1] + 100;
  const padding = [99, 100, ...new Uint8Array(98)];
  const start = [...body.subarray(0, at), size >> 8, size & 255];
  const padded = Uint8Array.of(...start, ...padding, ...body.subarray(at + 2));
  const planted = await readKeyring(writePackets([key, user, { tag, body: padded }]));
  assert.deepEqual(await takenWith(repo, planted), SUITES);
  repo.write({ "archive-keyring.gpg": planted.toBytes() });
  await gpg.gpg(["--quick-set-expire", id, "2090-01-01"], IN_2022);
  const { signer, keyring } = await exported(id);
  await repo.add(["bb 1"], { signer, suite: "testing" });
  assert.deepEqual((await keyringOf(repo)).toBytes(), keyring.toBytes());
  await allTakeEverySuite(repo);
});

test("a subkey's earlier binding stays in the keyring", judges, async () => {
  const id = await gpg.key({ usage: "cert" });
  const subkey = await gpg.subkey(id, { expires: "2080-01-01" });
  const repo = await published(await exported(id));
  const earlier = folder();
  earlier.copy(repo);
  await gpg.gpg(["--quick-set-expire", id, "2090-01-01", subkey], IN_2022);
  await repo.publish({ signer: (await exported(id)).signer });
  assert.deepEqual(await takenWith(earlier, await keyringOf(repo)), SUITES);
});

test(
  "a revocation outlasts copies that lack the subkey, and a keyring that is put back",
  judges,
  async () => {
    const id = await gpg.key();
    const before = await exported(id);
    const repo = await published(before, folder(), { keyringPackage: "example" });
    await gpg.subkey(id, IN_2022);
    const grown = await exported(id);
    await gpg.edit(id, ["key 1", "revkey", "y", "1", "", "y", "save"], { time: "20230101T000000" });
    await repo.publish({ signer: (await exported(id)).signer });
    const shipped = [await repo.names(), repo.text("archive-keyring.asc")];
    for (const { signer } of [before, grown]) await repo.publish({ signer });
    assert.deepEqual([await repo.names(), repo.text("archive-keyring.asc")], shipped);
    repo.write({ "archive-keyring.gpg": grown.keyring.toBytes() });
    await repo.refuses(() => repo.publish({ signer: grown.signer }), /lacks the revocation/);
  },
);

test("a key that is given up stays neither for a forged suite nor in a keyring package", async () => {
  const giveUp = { signer: theirs.signer, oldKeyring: ours.keyring, suite: "stable" };
  const forged = await published(ours);
  const path = "dists/testing/InRelease";
  forged.write({ [path]: forged.text(path).replace("Suite: testing", "Suite: testing\nLabel: x") });
  await forged.refuses(() => forged.publish(giveUp), /suite testing would not be signed/);
  const packaged = await published(ours, folder(), { keyringPackage: "example" });
  await packaged.refuses(() => packaged.publish(giveUp), /suite testing would not be signed/);
});

test("a keyring package that a killed change left behind follows at the next", async () => {
  const repo = await published(ours, folder(), { keyringPackage: "example" });
  await repo.publish({ signer: await together(ours, theirs) });
  const killed = folder();
  killed.copy(repo);
  const { signer } = theirs;
  await repo.publish({ signer, suite: "testing" });
  repo.copy({ root: join(killed.root, "dists/stable") }, "dists/stable");
  assert.notDeepEqual(await repo.names("stable"), await repo.names("testing"));
  await repo.add(["aa 1"], { signer, suite: "testing" });
  assert.deepEqual(await repo.names("stable"), await repo.names("testing"));
});

test("a suite that only a long retired subkey signed is not signed along", judges, async () => {
  const id = await gpg.key({ usage: "cert" });
  await gpg.subkey(id, { expires: "2023-01-01" });
  const repo = await published(await exported(id));
  const retired = folder();
  retired.copy(repo);
  await gpg.subkey(id, IN_2022);
  const { signer } = await exported(id);
  await repo.publish({ signer });
  repo.copy({ root: join(retired.root, "dists/testing") }, "dists/testing");
  const planted = repo.filesIn("dists/testing/");
  await repo.add(["bb 1"], { signer });
  assert.deepEqual(repo.filesIn("dists/testing/"), planted);
  assert.match(repo.warnings.at(-1), /suite testing is not signed by archive-keyring.gpg/);
});

test("a repository with no Origin keeps its name, and so its clients' file names", async () => {
  const [rotated, lost] = [await published(ours), await published(ours)];
  const { title } = await rotated.publish();
  await rotated.publish({ signer: await together(theirs, ours) });
  await lost.publish({ signer: theirs.signer, oldKeyring: ours.keyring });
  for (const repo of [rotated, lost]) {
    assert.equal((await repo.add(["bb 1"], { signer: theirs.signer, suite: "a" })).title, title);
  }
  assert.equal(title, `APT repository ${ours.fingerprint.slice(-8)}`);
});
