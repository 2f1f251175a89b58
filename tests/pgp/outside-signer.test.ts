// Keys whose secret is kept elsewhere, and the command or function that signs for them.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createPublicKey, generateKeyPairSync, sign } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { decodeText } from "../../lib/base/text.ts";
import { signCommand } from "../../lib/host/mod.ts";
import { signRelease } from "../../lib/index/sign-release.ts";
import { readIntegerPair } from "../../lib/pgp/der.ts";
import { certifyKey, createSigner, readKeyring, renewKey } from "../../lib/pgp/mod.ts";
import { verifyClearsigned } from "../../lib/pgp/verify.ts";
import { gpgv, sqvAccepts } from "../support/gnupg.ts";
import { needs } from "../support/judges.ts";
import { opensslKey } from "../support/openssl.ts";
import { scratch } from "../support/scratch.ts";
import { MADE, newKey, now, refused, RELEASE, USER } from "./fixtures.ts";

const judges = needs("openssl", "gpgv", "sqv");
const env = { PATH: process.env.PATH };
const run = (command, options) => signCommand(command, { env, ...options });

async function certified(key, options = {}) {
  const signDigest = options.signDigest ?? run(key.command);
  const made = await certifyKey({
    user: USER,
    now: MADE,
    publicKey: key.pem,
    ...options,
    signDigest,
  });
  const source = { data: made.publicKey, file: "cert.asc" };
  return { ...made, source, signer: await createSigner([source], { signDigest }) };
}

/** Has gpgv, sqv and our verifier judge both forms, and gives the digests. */
async function judged(signer, keyring = signer.keyring) {
  const { inRelease, releaseGpg } = await signRelease(RELEASE, signer, now);
  assert.ok((await gpgv(keyring.toBytes(), inRelease)).good);
  assert.ok((await gpgv(keyring.toBytes(), releaseGpg, RELEASE)).good);
  assert.ok(await sqvAccepts(keyring.toBytes(), releaseGpg, RELEASE));
  const { signatures } = await verifyClearsigned(inRelease, keyring, { now });
  assert.deepEqual(signatures.flatMap(({ rejections = [] }) => rejections), []);
  return signatures.map(({ digest }) => digest.toLowerCase());
}

const HASHES = {
  "RSA": ["sha256", "sha384", "sha512"],
  "Ed25519": ["sha256", "sha384", "sha512"],
  "P-256": ["sha256", "sha384", "sha512"],
  "P-384": ["sha384", "sha512"],
  "P-521": ["sha512"],
};

for (const [kind, hashes] of Object.entries(HASHES)) {
  test(
    `${kind} signs with each digest that fits, and its certificate remembers which`,
    judges,
    async () => {
      const key = await opensslKey(kind);
      assert.deepEqual(await judged((await certified(key)).signer), [hashes[0]]);
      for (const hash of hashes) {
        assert.deepEqual(await judged((await certified(key, { hash })).signer), [hash]);
      }
      if (hashes[0] !== "sha256") {
        await refused(certified(key, { hash: "sha256" }), "usage", /not sha256/);
      }
    },
  );
}

test("a signature is read as bytes or base64, and ECDSA in both forms", judges, async () => {
  const key = await opensslKey("P-521");
  const sideBySide = (der) =>
    Buffer.from(readIntegerPair(der).map((it) => it.toHex().padStart(132, "0")).join(""), "hex");
  const forms = [
    sideBySide,
    (der) => sideBySide(der).toString("base64url"),
    (der) => `${der.toBase64().replace(/.{64}/g, "$&\r\n")}\r\n`,
    (der) => Buffer.from(`vault:v12:${der.toBase64()}`),
  ];
  for (const form of forms) {
    const signDigest = async (...request) => form(await run(key.command)(...request));
    await judged((await certified(key, { signDigest })).signer);
  }
});

test("a function signs, and numbers that start with a zero byte verify too", judges, async () => {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  let last;
  const signDigest = (digest) => last = sign(null, digest, privateKey);
  const pem = publicKey.export({ type: "spki", format: "pem" });
  const { signer } = await certified({ pem }, { signDigest });
  for (let second = 0;; second++) {
    const signature = await signer.signDetached(RELEASE, new Date(now.getTime() + second * 1000));
    if (last[0] !== 0 && last[32] !== 0) continue;
    assert.ok((await gpgv(signer.keyring.toBytes(), signature, RELEASE)).good);
    return assert.ok(await sqvAccepts(signer.keyring.toBytes(), signature, RELEASE));
  }
});

test("the public key is taken in each form that a service gives", judges, async () => {
  for (const kind of ["RSA", "Ed25519"]) {
    const key = await opensslKey(kind);
    const parsed = createPublicKey(key.pem);
    const der = parsed.export({ type: "spki", format: "der" });
    const own = kind === "RSA"
      ? parsed.export({ type: "pkcs1", format: "pem" })
      : der.subarray(-32).toString("base64");
    const forms = [der, `${der.toString("base64")}\n`, own, JSON.stringify(key.pem)];
    forms.push(key.pem.replaceAll("\n", "\r\n"), Buffer.from(`\ufeff${key.pem}`, "utf16le"));
    const { fingerprint } = await certified(key);
    for (const publicKey of forms) {
      assert.equal((await certified(key, { publicKey })).fingerprint, fingerprint);
    }
  }
});

test("an unfit public key is refused by name, before the signer is asked", judges, async () => {
  const key = await opensslKey();
  const unfit = [
    [readFileSync(key.secretFile), /secret key/],
    [(await opensslKey("RSA-1024")).pem, /2048 bits/],
    [(await opensslKey("secp256k1")).pem, /not every apt/],
    [(await opensslKey("brainpoolP256r1")).pem, /not every apt/],
    [(await opensslKey("Ed448")).pem, /not every apt/],
    [key.pem.replace(/\n.{64}/, ""), /not a public key/],
    [(await newKey()).publicKey, /not a public key/],
    ["", /not a public key/],
  ];
  for (const [publicKey, words] of unfit) {
    const attempt = certified(key, { publicKey, file: "k.pem", signDigest: assert.fail });
    await refused(attempt, "key", new RegExp(`^k.pem: .*${words.source}`));
  }
});

test("a wrong signature is refused", judges, async () => {
  const key = await opensslKey("RSA");
  const { source } = await certified(key);
  const wrong = [
    [(await opensslKey("RSA")).command, /384 bytes\) is no signature by key/],
    [`${key.command} -pkeyopt rsa_padding_mode:pss`, /not PSS/],
    [`openssl dgst -sha256 -sign ${key.secretFile}`, /without hashing it again/],
    ["head -c 384 /dev/zero", /no signature by key/],
    ["echo '{\"error\": 1}'", /no signature by key/],
    ["true", /gave no signature/],
  ];
  for (const [command, words] of wrong) {
    const signer = await createSigner([source], { signDigest: run(command) });
    await refused(signer.clearsign(RELEASE, now), "hook", words);
  }
});

test("a secret key and a certificate sign together, each with its digest", judges, async () => {
  const [key, old] = [await opensslKey(), await newKey()];
  const { source, signer } = await certified(key);
  const signDigest = run(key.command);
  for (
    const sources of [[{ data: old.secretKey }, source], [{ data: old.secretKey + source.data }]]
  ) {
    const both = await createSigner(sources, { signDigest });
    assert.deepEqual(await judged(both, old.keyring), ["sha512"]);
    assert.deepEqual(await judged(both, signer.keyring), ["sha256"]);
  }
  await refused(createSigner([source]), "key", /--sign-command/);
  await refused(createSigner([{ data: old.secretKey }], { signDigest }), "usage", /unused/);
});

test("a certificate is renewed through its signer", judges, async () => {
  const key = await opensslKey("RSA");
  const made = await certified(key, { hash: "sha384", expires: new Date("2021") });
  const signDigest = run(key.command);
  const renewed = await renewKey({ ...made.source, signDigest, now: new Date("2022") });
  assert.deepEqual([renewed.fingerprint, renewed.secretKey], [made.fingerprint, undefined]);
  const signer = await createSigner([{ data: renewed.publicKey }], { signDigest });
  assert.deepEqual(await judged(signer, await readKeyring(renewed.publicKey)), ["sha384"]);
});

const DIGEST = Uint8Array.of(0, 10, 13, 255);
const CONTEXT = { hash: "sha384", fingerprint: "F00D" };

test("the command gets the digest, its name and the fingerprint, on pipes that have names", async () => {
  const command =
    `{ od -An -tx1 /dev/stdin; echo "$APTBOX_HASH $APTBOX_FINGERPRINT"; } >/dev/stdout`;
  assert.equal(decodeText(await run(command)(DIGEST, CONTEXT)), " 00 0a 0d ff\nsha384 F00D\n");
});

test("what the command says is shown, and the command itself is not", async () => {
  const events = [];
  const chatty = run("echo 'touch the key' >&2", {
    onEvent: ({ message }) => events.push(message),
  });
  await chatty(DIGEST, CONTEXT);
  await chatty(DIGEST, CONTEXT);
  assert.deepEqual(events, ["sign command: touch the key"]);
  const failing = run("PIN=1234; printf 'denied\\nask the admin' >&2; exit 7");
  await assert.rejects(failing(DIGEST, CONTEXT), {
    code: "hook",
    message: "the sign command failed with exit status 7:\n   denied\n   ask the admin",
  });
  await refused(
    run("no-such-signer")(DIGEST, CONTEXT),
    "hook",
    /127:\n.*no-such-signer.*not found/,
  );
  await refused(run("yes")(DIGEST, CONTEXT), "hook", /without end/);
});

test("a command that hangs, or is cancelled, is stopped with all that it started", async () => {
  const mark = join(scratch(), "survived");
  const command = `echo waiting >&2; (sleep 2; touch ${mark}) & sleep 100`;
  const cancelled = run(command, { signal: AbortSignal.timeout(500) })(DIGEST, CONTEXT);
  await Promise.all([
    assert.rejects(cancelled, { name: "TimeoutError" }),
    refused(
      run(command, { timeout: 1 })(DIGEST, CONTEXT),
      "hook",
      /in 1 s[^]*waiting[^]*--sign-timeout/,
    ),
  ]);
  await sleep(1500);
  assert.equal(existsSync(mark), false);
});

test("the command is not given another key's secret", async () => {
  const secrets = { APTBOX_KEY: "key", APTBOX_PASSPHRASE: "words", PIN: "1234" };
  const command = run('echo "$APTBOX_KEY$APTBOX_PASSPHRASE$PIN"', { env: { ...env, ...secrets } });
  assert.equal(decodeText(await command(DIGEST, CONTEXT)), "1234\n");
});
