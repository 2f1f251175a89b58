// Our list of what apt 3 rejects, against the sqv and the policy file that Debian 13's apt uses.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { concatBytes } from "../../lib/base/bytes.ts";
import { createSigner } from "../../lib/pgp/key-signer.ts";
import { mergeKeyrings, readKeyring } from "../../lib/pgp/keyring.ts";
import { documentSubject } from "../../lib/pgp/library.ts";
import { writePackets } from "../../lib/pgp/packets.ts";
import { verifyDetached } from "../../lib/pgp/verify.ts";
import { apt3Sqv, needsApt3 } from "../support/apt3.ts";
import { gnupg, gpgv } from "../support/gnupg.ts";
import { newKey, RELEASE } from "./fixtures.ts";
import { armored, publicPackets, signaturePacket, version3Packet, withSubkey } from "./packets.ts";

const judges = needsApt3("gpg", "gpgv");
const gpg = gnupg();
const sqv = judges.skip || apt3Sqv();
after(() => judges.skip || gpg.stop());

/** Each is after the policy's cut-offs of 2026, which we take as past whatever the date. */
const POLICY_DATES = ["2026-03-01", "2028-03-01", "2029-03-01", "2040-01-01"];
const at = (day) => ({ time: `${day}T000000` });
const certifying = (digest) => ["--allow-weak-key-signatures", "--cert-digest-algo", digest];

function signature(keys, { digest = "SHA512", day = "20210101" } = {}) {
  const flags = [...keys.flatMap((key) => ["-u", `${key}!`]), "--digest-algo", digest];
  return gpg.gpg([...flags, "--armor", "--detach-sign"], { input: RELEASE, ...at(day) });
}

/** Requires that apt 2 takes the signature, and that we foresee apt 3. Gives our reasons. */
async function compared(keys, signed, dates = POLICY_DATES) {
  assert.ok((await gpgv(keys, signed, RELEASE)).good, "gpgv");
  const reasons = [];
  for (const now of dates.map((date) => new Date(date))) {
    const { signatures } = await verifyDetached(RELEASE, signed, await readKeyring(keys), { now });
    const isRejected = signatures.every(({ rejections }) => rejections);
    // Apt 3 asks sqv a second time with the policy of a year later, and warns if that fails.
    const later = new Date(now.getTime() + 365 * 86_400_000);
    const isTaken = await sqv(keys, signed, RELEASE, now) &&
      await sqv(keys, signed, RELEASE, later);
    assert.equal(isRejected, !isTaken, `${now.toISOString()}: ${signatures[0].rejections}`);
    reasons.push(isRejected ? signatures[0].rejections.join() : "");
  }
  return reasons;
}

const ALGORITHMS = [
  ...["rsa1024", "rsa2016", "rsa2048", "rsa3040", "rsa3072", "dsa1024", "dsa2048", "ed25519"],
  ...["nistp256", "nistp384", "nistp521", "secp256k1"],
  ...["brainpoolP256r1", "brainpoolP384r1", "brainpoolP512r1"],
];

for (const algorithm of ALGORITHMS) {
  test(`${algorithm} as a primary key, as a subkey, and above one`, judges, async () => {
    const key = await gpg.key({ algorithm, flags: certifying("SHA512") });
    const [today] = await compared(await gpg.publicKey(key), await signature([key]));
    const signer = await createSigner([{ data: await gpg.secretKey(key) }]);
    assert.equal((await signer.warnings(new Date(POLICY_DATES[0]))).join(), today);

    const flags = certifying("SHA512");
    const below = await gpg.subkey(key, { flags });
    await compared(await gpg.publicKey(key), await signature([below]));

    const sound = await gpg.key();
    const isCurve = /^(nist|secp|brain)/.test(algorithm);
    const kind = algorithm + (isCurve ? "/ecdsa" : "");
    const subkey = await gpg.subkey(sound, { algorithm: kind, flags });
    const keys = await gpg.publicKey(sound);
    await compared(keys, await signature([subkey]));
    assert.deepEqual(await compared(keys, await signature([subkey, sound]), ["2040"]), [""]);
  });
}

for (const digest of ["SHA1", "RIPEMD160", "SHA224", "SHA256", "SHA384", "SHA512"]) {
  test(`${digest} in each place where a digest stands`, judges, async () => {
    const key = await gpg.key({ flags: certifying(digest) });
    await compared(await gpg.publicKey(key), await signature([key]));
    const addUser = [...certifying("SHA512"), "--quick-add-uid", key, "Other <o@example.org>"];
    await gpg.gpg(addUser, at("20200601"));
    await compared(await gpg.publicKey(key), await signature([key]));
    // Apt 2 refuses these on the data too.
    if (!["SHA1", "RIPEMD160"].includes(digest)) {
      await compared(await gpg.publicKey(key), await signature([key], { digest }));
    }

    const primary = await gpg.key();
    const subkey = await gpg.subkey(primary, { flags: certifying(digest) });
    await compared(await gpg.publicKey(primary), await signature([subkey]));
    // This renews the binding, but not the back-signature in it.
    const renew = [...certifying("SHA512"), "--quick-set-expire", primary, "2060-01-01", subkey];
    await gpg.gpg(renew, at("20200601"));
    await compared(await gpg.publicKey(primary), await signature([subkey]));
  });
}

for (const part of ["primary key", "subkey"]) {
  test(`signatures from before, between and after the terms of a ${part}`, judges, async () => {
    const primary = await gpg.key(part === "subkey" ? {} : { expires: "2022-01-01" });
    const key = part === "subkey" ? await gpg.subkey(primary, { expires: "2022-01-01" }) : primary;
    const renew = (until, day) =>
      gpg.gpg(["--quick-set-expire", primary, until, ...key === primary ? [] : [key]], at(day));
    const first = await readKeyring(await gpg.publicKey(primary));
    await renew("2060-01-01", "20200601");
    const signed = [];
    for (const day of ["20210101", "20220601", "20240101"]) {
      signed.push(await signature([key], { day }));
    }
    await renew("2061-01-01", "20230101");
    const last = await readKeyring(await gpg.publicKey(primary));
    const reasonsWith = async (keyring) => {
      const reasons = [];
      for (const it of signed) reasons.push(...await compared(keyring.toBytes(), it, ["2027"]));
      return reasons.map((reason) => /before its oldest|while it was expired|$/.exec(reason)[0]);
    };
    assert.deepEqual(await reasonsWith(last), ["before its oldest", "before its oldest", ""]);
    assert.deepEqual(await reasonsWith(mergeKeyrings([first, last])), [
      "",
      "while it was expired",
      "",
    ]);
  });
}

test("a signature that is dated in the future", judges, async () => {
  const key = await gpg.key();
  const day = new Date(Date.now() + 2 * 86_400_000).toISOString().slice(0, 10).replaceAll("-", "");
  const signed = await signature([key], { day });
  const [reason] = await compared(await gpg.publicKey(key), signed, [Date.now()]);
  assert.match(reason, /dates its signature .* Check the clock/);
  const { signer } = await newKey({ now: new Date("2030") });
  assert.match((await signer.warnings(new Date("2029-12-31"))).join(), /dates its signature 2030/);
});

test("a signature of version 3, alone and beside another", judges, async () => {
  const key = await withSubkey({ type: "rsa", rsaBits: 2048, subkeys: [] });
  const keys = key.toPublic().write();
  const [reason] = await compared(keys, armored(version3Packet(key)), ["2027"]);
  assert.match(reason, /version 3/);
  const modern = await signaturePacket(0, key.keyPacket, documentSubject(RELEASE));
  await compared(keys, armored(version3Packet(key), modern), ["2027"]);
});

test("a key that does not say what it is for", judges, async () => {
  const key = await withSubkey();
  const { keyPacket, users: [{ userID }], subkeys: [subkey] } = key;
  const [primary, user, certification, bound] = publicPackets(key);
  const signedBy = async (packet) =>
    armored(await signaturePacket(0, packet, documentSubject(RELEASE)));
  const silent = await signaturePacket(0x13, keyPacket, { key: keyPacket, userID });
  await compared(writePackets([primary, user, silent]), await signedBy(keyPacket), ["2027"]);

  const { embeddedSignature } = subkey.bindingSignatures[0];
  const subject = { key: keyPacket, bind: subkey.keyPacket };
  const binding = await signaturePacket(0x18, keyPacket, subject, { embeddedSignature });
  const keys = writePackets([primary, user, certification, bound, binding]);
  await compared(keys, await signedBy(subkey.keyPacket), ["2027"]);
});

test("several signatures, in one armored block and in two", judges, async () => {
  const [known, unknown] = [await gpg.key(), await gpg.key({ algorithm: "secp256k1" })];
  const [ours, theirs] = [await signature([known]), await signature([unknown])];
  const keys = await gpg.publicKey(known);
  assert.deepEqual(await compared(keys, await signature([unknown, known]), ["2027"]), [""]);
  assert.deepEqual(await compared(keys, concatBytes([ours, theirs]), ["2027"]), [""]);
  const [reason] = await compared(keys, concatBytes([theirs, ours]), ["2027"]);
  assert.match(reason, /second armored block/);
});

/** An Ed25519 signature whose last number claims 256 bits, and has fewer. */
async function misencoded(type, key, subject, fields) {
  for (let count = 0;; count++) {
    const { tag, body } = await signaturePacket(type, key, subject, {
      ...fields,
      policyURI: `${count}`,
    });
    const [high, low] = body.subarray(-34);
    if (high !== 0 || low <= 248) continue;
    body.set([1, 0], body.length - 34);
    return { tag, body };
  }
}

test("a number of the wrong length, on the data and in the key", judges, async () => {
  const key = await withSubkey({ subkeys: [] });
  const { keyPacket, users: [{ userID }] } = key;
  const [primary, user] = publicPackets(key);
  const data = documentSubject(RELEASE);
  const signed = armored(await misencoded(0, keyPacket, data));
  assert.match((await compared(key.toPublic().write(), signed, ["2027"]))[0], /malformed MPI/);

  const certification = await misencoded(0x13, keyPacket, { key: keyPacket, userID }, {
    keyFlags: [3],
  });
  const sound = armored(await signaturePacket(0, keyPacket, data));
  const [reason] = await compared(writePackets([primary, user, certification]), sound, ["2027"]);
  assert.match(reason, /self-signature with .*malformed MPI/);
});
