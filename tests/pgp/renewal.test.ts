import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { decodeText } from "../../lib/base/text.ts";
import { createSigner, readKeyring, renewKey, verifyDetached } from "../../lib/pgp/mod.ts";
import { readPackets, writePackets } from "../../lib/pgp/packets.ts";
import { apt3Sqv, needsApt3 } from "../support/apt3.ts";
import { gnupg, gpgv } from "../support/gnupg.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { MADE, newKey, now, refused, RELEASE } from "./fixtures.ts";
import { signaturePacket, withSubkey } from "./packets.ts";

const judges = needsApt3("gpg", "gpgv");
const gpg = gnupg();
const sqv = judges.skip || apt3Sqv();
after(() => judges.skip || gpg.stop());

const expires = new Date("2090-01-01T00:00:00Z");
const renewed = (data, options) => renewKey({ data, file: "key.asc", now, expires, ...options });

async function bothTake({ publicKey }, signature) {
  const keys = (await readKeyring(publicKey)).toBytes();
  assert.ok((await gpgv(keys, signature, RELEASE)).good, "gpgv");
  assert.ok(await sqv(keys, signature, RELEASE), "sqv");
}

async function signedBy({ secretKey }, options) {
  const signer = await createSigner([{ data: secretKey }], options);
  assert.deepEqual(await signer.warnings(now), []);
  return await signer.signDetached(RELEASE, now);
}

/** As gpg reads a key: "VALIDITY EXPIRY-YEAR USE" for it and each subkey. */
async function shown(key) {
  const options = { input: key, time: "20240102T000000" };
  const listing = decodeText(await gpg.gpg(["--with-colons", "--show-keys"], options));
  return listing.match(/^(pub|sub|sec|ssb):.*/gm).map((line) => {
    const fields = line.split(":");
    const year = fields[6] ? new Date(fields[6] * 1000).getUTCFullYear() : "never";
    return `${fields[1]} ${year} ${fields[11].replace(/[A-Z]/g, "")}`;
  });
}

test("an expired key signs again, and what it signed earlier holds", judges, async () => {
  for (const rsa of [false, true]) {
    const key = await newKey({ rsa, expires: new Date("2021-01-01") });
    const earlier = await key.signer.signDetached(RELEASE, MADE);
    const again = await renewed(key.secretKey);
    assert.equal(again.fingerprint, key.fingerprint);
    await bothTake(again, earlier);
    await bothTake(again, await signedBy(again));
    assert.deepEqual(await shown(again.secretKey), ["- 2090 sc"]);
    const forEver = await renewed(again.secretKey, {
      now: new Date("2024-01-01T01:00Z"),
      expires: undefined,
    });
    assert.deepEqual(await shown(forEver.publicKey), ["- never sc"]);
    await bothTake(forEver, earlier);
  }
});

test("the renewed key has the passphrase that the old one had", async () => {
  const { secretKey } = await newKey({ passphrase: "secret" });
  await refused(renewed(secretKey), "key", /key.asc: the key needs a passphrase/);
  const again = await renewed(secretKey, { passphrase: "secret" });
  await refused(signedBy(again), "key", /needs a passphrase/);
  await signedBy(again, { passphrase: "secret" });
});

test("subkeys in use are extended; replaced, revoked and lasting ones stay", judges, async () => {
  const key = await gpg.key({ usage: "cert", expires: "3y" });
  await gpg.gpg(["--quick-add-uid", key, "Second Name <second@example.org>"]);
  await gpg.subkey(key, { expires: "400d" });
  await gpg.subkey(key, { expires: "3y", time: "20200201T000000" });
  await gpg.subkey(key, { expires: "3y", time: "20200301T000000" });
  await gpg.subkey(key, { expires: "3y", algorithm: "cv25519", usage: "encrypt" });
  await gpg.subkey(key, { algorithm: "rsa2048", usage: "encrypt" });
  await gpg.edit(key, ["key 3", "revkey", "y", "1", "", "y", "save"], { time: "20200401T000000" });
  const again = await renewed(await gpg.secretKey(key));
  const expected = ["- 2090 c", "e 2021 s", "- 2090 s", "r 2023 s", "- 2090 e", "- never e"];
  assert.deepEqual(await shown(again.publicKey), expected);
  assert.deepEqual(await shown(again.secretKey), expected);
  await bothTake(again, await signedBy(again));

  const other = gnupg();
  await other.gpg(["--import"], { input: again.secretKey, time: "20240102T000000" });
  const byGpg = await other.gpg(["-u", key, "-ab"], { input: RELEASE, time: "20240102T000000" });
  await other.stop();
  await bothTake(again, byGpg);
});

test("renewal frees a key of SHA-1, its back-signature too", judges, async () => {
  const flags = ["--allow-weak-key-signatures", "--cert-digest-algo", "SHA1"];
  const key = await gpg.key({ usage: "cert", flags });
  await gpg.subkey(key, { flags });
  const again = await renewed(await gpg.secretKey(key));
  await bothTake(again, await signedBy(again));
});

test("renewal gives a key the flags that apt 3 needs", judges, async () => {
  const { keyPacket, users: [{ userID }] } = await withSubkey({ subkeys: [] });
  const silent = await signaturePacket(0x13, keyPacket, { key: keyPacket, userID });
  const packets = [{ tag: 5, body: keyPacket.write() }, { tag: 13, body: userID.write() }, silent];
  const again = await renewed(writePackets(packets));
  await bothTake(again, await signedBy(again));
});

test("a key that was made this second is renewed in the next", async () => {
  const key = await newKey({ now, expires: new Date("2025") });
  const { validFrom, secretKey, publicKey } = await renewed(key.secretKey);
  assert.equal(validFrom - now, 1000);
  const signer = await createSigner([{ data: secretKey }]);
  const signature = await signer.signDetached(RELEASE, validFrom);
  const policy = { now: new Date("2030") };
  const { signatures } = await verifyDetached(
    RELEASE,
    signature,
    await readKeyring(publicKey),
    policy,
  );
  assert.deepEqual(signatures[0].key.expires, expires);
});

test("what cannot be renewed is refused with the reason", judges, async () => {
  const [one, two] = [await newKey(), await newKey()];
  await refused(renewed(one.publicKey), "key", /key.asc: this is a public key/);
  await refused(renewed(one.secretKey + two.secretKey), "key", /2 keys/);
  await refused(
    renewed(one.secretKey, { expires: new Date("2023") }),
    "usage",
    /must expire after/,
  );
  const key = await gpg.key({ usage: "cert" });
  await gpg.subkey(key);
  await refused(renewed(await gpg.gpg(["--export-secret-subkeys", key])), "key", /primary secret/);
  await gpg.gpg(["--import"], { input: gpg.revocation(key) });
  await refused(renewed(await gpg.secretKey(key)), "key", /has been revoked/);
});

test("a photo's self-signature does not keep the old expiry", judges, async () => {
  const key = await gpg.key({ expires: "3y" });
  const photo = join(
    writeTree(scratch(), { jpg: Uint8Array.of(0xff, 0xd8, ...new Uint8Array(20)) }),
    "jpg",
  );
  await gpg.edit(key, ["addphoto", photo, "y", "save"], { time: "20200201T000000" });
  assert.ok(readPackets(await gpg.publicKey(key)).some(({ tag }) => tag === 17));
  const again = await renewed(await gpg.secretKey(key), { expires: undefined });
  await bothTake(again, await signedBy(again));
});
