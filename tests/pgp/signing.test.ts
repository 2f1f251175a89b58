import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { after, test } from "node:test";
import { encodeText } from "../../lib/base/text.ts";
import { createGpgSigner } from "../../lib/host/gpg-signer.ts";
import { signRelease } from "../../lib/index/sign-release.ts";
import { generateKey } from "../../lib/pgp/generate-key.ts";
import { createSigner } from "../../lib/pgp/key-signer.ts";
import { readKeyring } from "../../lib/pgp/keyring.ts";
import { verifyClearsigned, verifyDetached } from "../../lib/pgp/verify.ts";
import { gnupg, gpgv, sqvAccepts } from "../support/gnupg.ts";
import { needs } from "../support/judges.ts";
import { succeed } from "../support/run.ts";
import { MADE, newKey, now, refused, RELEASE, USER } from "./fixtures.ts";

const judges = needs("gpg", "gpgv", "sqv");
const gpg = gnupg();
const env = { ...gpg.env, PATH: process.env.PATH };
const signerFor = async (key) => createSigner([{ data: await gpg.secretKey(key) }]);
after(() => judges.skip || gpg.stop());

/** Signs, has gpgv, sqv and our verifier judge both forms, and says which keys signed. */
async function judged(signer, { keyring = signer.keyring, text = RELEASE, sqv = true } = {}) {
  const { inRelease, releaseGpg } = await signRelease(text, signer, now);
  const keys = keyring.toBytes();
  assert.ok((await gpgv(keys, inRelease)).good);
  assert.ok((await gpgv(keys, releaseGpg, text)).good);
  if (sqv) assert.ok(await sqvAccepts(keyring.toArmored(), releaseGpg, text));
  await verifyDetached(text, releaseGpg, keyring, { now });
  const { signatures } = await verifyClearsigned(inRelease, keyring, { now });
  return signatures.map(({ key }) => key.signingFingerprint);
}

test("our keys are version 4 Ed25519, and their signatures pass gpgv and sqv", judges, async () => {
  const { signer, fingerprint, secretKey } = await newKey();
  assert.deepEqual(await judged(signer), [fingerprint]);
  await judged(signer, { text: encodeText("- a \r\n\n-----BEGIN PGP SIGNATURE-----\nno end") });
  const listing = new TextDecoder().decode(await gpg.gpg(["--list-packets"], { input: secretKey }));
  assert.match(listing, /version 4, algo 22/);
  assert.match(new TextDecoder().decode(await signer.signDetached(RELEASE, now)), /\n=.{4}\n-----/);
  assert.deepEqual(await signer.warnings(now), []);
});

test("gpg imports our keys without a question or a warning", judges, async () => {
  const { secretKey, fingerprint } = await newKey();
  const { stderr } = await succeed("gpg", ["--no-tty", "--no-permission-warning", "--import"], {
    env: gpg.env,
    input: secretKey,
  });
  assert.doesNotMatch(stderr, /WARNING/);
  assert.ok((await gpg.clearsign(RELEASE, [fingerprint])).length > 0);
});

test("with two keys, a client that holds either accepts", judges, async () => {
  const keys = [await newKey(), await newKey()];
  const signer = await createSigner([...keys, keys[0]].map((key) => ({ data: key.secretKey })));
  assert.deepEqual(await judged(signer), keys.map((key) => key.fingerprint));
  for (const { keyring } of keys) await judged(signer, { keyring });
});

for (const algorithm of ["ed25519", "rsa2048", "nistp256", "nistp521"]) {
  test(`signs and verifies with GnuPG's ${algorithm} keys`, judges, async () => {
    const key = await gpg.key({ algorithm });
    await gpg.subkey(key, { algorithm: "cv25519", usage: "encrypt" });
    const signer = await signerFor(key);
    assert.deepEqual(signer.keyring.toBytes(), await gpg.publicKey(key));
    assert.deepEqual(await judged(signer), [key]);
    await verifyClearsigned(await gpg.clearsign(RELEASE, [key]), signer.keyring, { now });
  });
}

test("signs with each live subkey of a protected stub key, newest first", judges, async () => {
  const locked = { passphrase: "secret" };
  const key = await gpg.key({ usage: "cert", ...locked });
  const first = await gpg.subkey(key, locked);
  const live = await gpg.subkey(key, { time: "20200201T000000", ...locked });
  await gpg.subkey(key, { time: "20200301T000000", expires: "1y", ...locked });
  const data = await gpg.gpg(["--export-secret-subkeys", key], locked);
  assert.deepEqual(await judged(await createSigner([{ data }], locked)), [live, first]);
});

test("warns of keys that Debian 13 rejects, and the advice mends them", judges, async () => {
  for (const [algorithm, words] of [["dsa1024", /uses DSA/], ["rsa1024", /fewer than 2048/]]) {
    const signer = await signerFor(await gpg.key({ algorithm }));
    assert.match((await signer.warnings(now)).join(), words);
    await judged(signer, { sqv: false });
  }
  const sha1 = ["--cert-digest-algo", "SHA1", "--allow-weak-key-signatures"];
  const key = await gpg.key({ flags: sha1 });
  await gpg.gpg([...sha1, "--quick-add-key", key, "ed25519", "sign"]);
  const signer = await signerFor(key);
  await judged(signer, { sqv: false });
  const [warning] = await signer.warnings(now);
  assert.match(warning, /SHA-1 self-signature, which Debian 13 rejects/);
  for (const [, advice] of warning.matchAll(/'gpg (.*?)'/g)) {
    await gpg.gpg(advice.split(" "), { time: "20231201T000000" });
  }
  assert.deepEqual(await (await signerFor(key)).warnings(now), []);
});

test("warns 30 days before a key expires, and refuses to sign after", async () => {
  const { signer } = await newKey({ expires: new Date("2024-01-31T00:00:00Z") });
  assert.deepEqual(await signer.warnings(new Date("2023-12-31")), []);
  assert.match((await signer.warnings(now)).join(), /expires on 2024-01-31.*--quick-set-expire/);
  await refused(
    signer.clearsign(RELEASE, new Date("2024-01-31")),
    "key",
    /cannot sign: it expired/,
  );
});

test("a revoked key does not sign", judges, async () => {
  const key = await gpg.key();
  await gpg.gpg(["--import"], { input: gpg.revocation(key) });
  await refused((await signerFor(key)).warnings(now), "key", /revoked/);
});

test("a signature is never dated before its key", async () => {
  const { signer, keyring } = await newKey();
  const message = await signer.clearsign(RELEASE, new Date(0));
  assert.deepEqual(
    (await verifyClearsigned(message, keyring, { now })).signatures[0].created,
    MADE,
  );
});

test("refuses to make a key with no user or no lifetime", async () => {
  await refused(generateKey({ user: "a\nb", now }), "usage");
  await refused(generateKey({ user: USER, now, expires: MADE }), "usage");
});

test("signs through the user's gpg", judges, async () => {
  const locked = { passphrase: "secret" };
  const key = await gpg.key(locked), subkey = await gpg.subkey(key, locked);
  await gpg.stop();
  const wrong = await createGpgSigner([key], { env, passphrase: "wrong" });
  await refused(wrong.signDetached(RELEASE, now), "hook", /gpg could not sign.*passphrase/);
  assert.deepEqual(await judged(await createGpgSigner([key], { env, ...locked })), [subkey, key]);
  assert.deepEqual(await judged(await createGpgSigner([`${key}!`], { env, ...locked })), [key]);
});

test("says why gpg cannot be used", judges, async () => {
  await gpg.key();
  await gpg.key();
  await refused(createGpgSigner(["packages@example.org"], { env }), "key", /must name one/);
  await refused(createGpgSigner(["--version"], { env }), "hook", /could not find the secret key/);
  await refused(createGpgSigner(["x"], { env: { PATH: gpg.home } }), "hook", /not on the PATH/);
  const keybox = readFileSync(join(gpg.home, "pubring.kbx"));
  await refused(readKeyring(keybox), "key", /keybox[^]*gpg .*--export/);
});
