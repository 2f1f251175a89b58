import assert from "node:assert/strict";
import { test } from "node:test";
import * as openpgp from "openpgp";
import { encodeText } from "../../lib/base/text.ts";
import { createSigner } from "../../lib/pgp/key-signer.ts";
import { readKeyring } from "../../lib/pgp/keyring.ts";
import { documentSubject } from "../../lib/pgp/library.ts";
import { readPackets, writePackets } from "../../lib/pgp/packets.ts";
import { verifyDetached } from "../../lib/pgp/verify.ts";
import { gpgv } from "../support/gnupg.ts";
import { needs } from "../support/judges.ts";
import { MADE, newKey, now, refused, RELEASE } from "./fixtures.ts";
import { armored, publicPackets, signaturePacket, version3Packet, withSubkey } from "./packets.ts";

const verify = async (signature, packets, data = RELEASE) =>
  verifyDetached(data, signature, await readKeyring(writePackets(packets)), { now });

const owner = await withSubkey(), thief = await withSubkey();
const bySubkey = armored(
  await signaturePacket(0, owner.subkeys[0].keyPacket, documentSubject(RELEASE)),
);
const [subkey, binding] = publicPackets(owner).slice(3);

test("a subkey counts only with its primary key's binding", async () => {
  await verify(bySubkey, publicPackets(owner));
  await refused(verify(bySubkey, publicPackets(owner).slice(0, 4)), "no-trusted-key", /binding/);
  const grafted = [...publicPackets(thief), subkey, binding];
  await refused(verify(bySubkey, grafted), "no-trusted-key", /binding/);
});

test("a key cannot claim another's subkey, or hide it from its owner", async () => {
  const subject = { key: thief.keyPacket, bind: owner.subkeys[0].keyPacket };
  const stolen = owner.subkeys[0].bindingSignatures[0].embeddedSignature;
  for (const embeddedSignature of [null, stolen]) {
    const fields = { keyFlags: [2], embeddedSignature };
    const claim = await signaturePacket(0x18, thief.keyPacket, subject, fields);
    const forged = [...publicPackets(thief), subkey, claim];
    await refused(verify(bySubkey, forged), "no-trusted-key", /back-signature/);
    const { signatures } = await verify(bySubkey, [...forged, ...publicPackets(owner)]);
    assert.equal(signatures[0].key.fingerprint, owner.getFingerprint().toUpperCase());
  }
});

test("stripping a key's self-signature does not strip its expiry", async () => {
  const { signer, keyring } = await newKey({ expires: new Date("2021-01-01") });
  const signature = await signer.signDetached(RELEASE, MADE);
  const bare = readPackets(keyring.toBytes()).slice(0, 2);
  await refused(verify(signature, bare), "no-trusted-key", /no valid self-signature/);
});

test("a stranger's revocation has no effect", async () => {
  const revocation = await signaturePacket(0x20, thief.keyPacket, { key: owner.keyPacket });
  await verify(bySubkey, [...publicPackets(owner), revocation, ...publicPackets(thief)]);
});

test("a signature that covers no document vouches for none", async () => {
  for (const type of [0x02, 0x40]) {
    const signature = armored(await signaturePacket(type, owner.keyPacket, {}));
    await refused(verify(signature, publicPackets(owner)), "no-trusted-key", /does not count/);
  }
});

test("a secret that is not its public key's signs nothing", async () => {
  const key = await withSubkey({ subkeys: [] });
  key.keyPacket.privateParams = thief.keyPacket.privateParams;
  const signer = await createSigner([{ data: key.write() }]);
  await refused(signer.signDetached(RELEASE, now), "key", /damaged/);
});

test("keys that APT 2 cannot read verify, but do not sign", async () => {
  const key = await withSubkey({ type: "curve25519", config: { v6Keys: true } });
  const message = await openpgp.createMessage({ binary: RELEASE });
  const signature = await openpgp.sign({ message, signingKeys: key, detached: true, date: now });
  await verify(encodeText(signature), publicPackets(key));
  await refused((await createSigner([{ data: key.write() }])).warnings(now), "key", /APT 2/);
});

test("a version 3 signature is accepted, as by gpgv", needs("gpgv"), async () => {
  const key = await withSubkey({ type: "rsa", rsaBits: 2048, subkeys: [] });
  const signature = armored(version3Packet(key));
  assert.ok((await gpgv(key.toPublic().write(), signature, RELEASE)).good);
  await verify(signature, publicPackets(key));
  await refused(verify(signature, publicPackets(key), encodeText("other")), "bad");
});
