import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { concatBytes } from "../../lib/base/bytes.ts";
import { decodeText, encodeText } from "../../lib/base/text.ts";
import { signRelease } from "../../lib/index/sign-release.ts";
import { VerifiedRelease } from "../../lib/index/verified-release.ts";
import { encodeArmor } from "../../lib/pgp/armor.ts";
import { readPackets, writePackets } from "../../lib/pgp/packets.ts";
import { readSignatureArmor } from "../../lib/pgp/signature-armor.ts";
import { signatureFault } from "../../lib/pgp/signature-error.ts";
import { verifyClearsigned, verifyDetached } from "../../lib/pgp/verify.ts";
import { newKey, now, refused, RELEASE } from "./fixtures.ts";

const { signer, keyring } = await newKey();
const { inRelease, releaseGpg } = await signRelease(RELEASE, signer, now);
const message = decodeText(inRelease), armor = decodeText(releaseGpg);
const packet = writePackets([{ tag: 2, body: readSignatureArmor(releaseGpg)[0][0] }]);
const clear = (text) => verifyClearsigned(encodeText(text), keyring, { now });
const detached = (text, data = RELEASE) => verifyDetached(data, encodeText(text), keyring, { now });

test("a VerifiedRelease holds exactly the signed bytes, and comes only from verifying", async () => {
  for (
    const verified of [
      await VerifiedRelease.fromInRelease(inRelease, keyring, { now }),
      await VerifiedRelease.fromDetached(RELEASE, releaseGpg, keyring, { now }),
    ]
  ) {
    assert.deepEqual(verified.bytes, RELEASE);
    assert.equal(verified.release.stanza.get("Origin"), "Caf\udce9");
    assert.deepEqual(verified.signatures.map(({ key }) => key.fingerprint), keyring.fingerprints);
  }
  assert.throws(() => new VerifiedRelease(Symbol("verifier"), RELEASE, {}), /only verification/);
});

test("line ends and padding that no signature covers never reach the parser", async () => {
  assert.deepEqual((await clear(message.replaceAll("\n", "\r\n"))).text, RELEASE);
  assert.deepEqual((await clear(message.replaceAll("\n", " \t\n"))).text, RELEASE);
  assert.deepEqual((await clear(message.replace("Suite", "- Suite"))).text, RELEASE);
});

test("anything outside the armor of a clearsigned file is refused", async () => {
  for (
    const text of [
      `Suite: evil\n\n${message}`,
      `\n${message}`,
      `\ufeff${message}`,
      `${message}\n`,
      `${message}Suite: evil\n`,
      message + message,
      message + armor,
      message.replace("Hash: SHA512\n", "Hash: SHA512\nSuite: evil\n"),
      message.replace("Suite", "-Suite"),
      message.replace("MESSAGE-----", `MESSAGE-----${" ".repeat(30_000)}x`),
      message.slice(0, -10),
    ]
  ) await refused(clear(text), "malformed");
});

test("unsigned input can be told from a signature that fails", async () => {
  await refused(clear(decodeText(RELEASE)), "not-signed");
  await refused(clear("<!DOCTYPE html><title>Log in</title>"), "not-signed", /web page/);
  await refused(detached(""), "not-signed");
  await refused(detached(encodeArmor("SIGNATURE", new Uint8Array())), "not-signed");
  await refused(detached(decodeText(packet)), "not-signed", /binary/);
  await refused(clear(message.replace("stable", "stablE")), "bad");
  await refused(detached(armor, encodeText("Suite: evil\n")), "bad");
});

test("Release.gpg must be purely signatures", async () => {
  assert.equal((await detached(armor + armor)).signatures.length, 2);
  await detached(armor.replace("\n", "\nVersion: GnuPG v1\n").replaceAll("\n", "\r\n"));
  await detached(armor.replace(/^=.*\n/m, ""));
  const payload = writePackets([{ tag: 11, body: encodeText("payload") }]);
  for (
    const text of [
      `payload\n${armor}`,
      `${armor}payload\n`,
      `${armor}\n`,
      message,
      encodeArmor("SIGNATURE", concatBytes([packet, payload])),
      encodeArmor("SIGNATURE", concatBytes([packet, Uint8Array.of(0)])),
      armor.replace(/^=.*/m, "=AAAA"),
    ]
  ) await refused(detached(text), "malformed");
});

test("oversized files and floods of signatures are refused by name", async () => {
  await refused(detached(armor.repeat(101)), "limit", /100 signatures/);
  await refused(verifyClearsigned(new Uint8Array(10_000_001), keyring, { now }), "limit");
  await refused(
    signer.clearsign(encodeText(`A: b\n${"é".repeat(10_000)}`), now),
    "limit",
    /line 2/,
  );
});

test("a change to any one byte of InRelease is refused", async () => {
  for (let at = 0; at < inRelease.length; at++) {
    const changed = inRelease.with(at, inRelease[at] ^ 1);
    await assert.rejects(
      verifyClearsigned(changed, keyring, { now }),
      (error) => Boolean(signatureFault(error)),
      `at ${at}`,
    );
  }
});

test("any lines come back from signing as they went in", async () => {
  const part = fc.constantFrom(
    "-",
    "- ",
    "-----BEGIN PGP SIGNATURE-----",
    "é",
    "\udce9",
    " a",
    "\rb",
  );
  const line = fc.array(part).map((parts) => parts.join("").trimEnd());
  const property = fc.asyncProperty(fc.array(line, { minLength: 1 }), async (lines) => {
    const text = encodeText(lines.join("\n") + "\n");
    const signed = await signer.clearsign(text, now);
    assert.deepEqual((await verifyClearsigned(signed, keyring, { now })).text, text);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test("packets of any tag and length round-trip", () => {
  const sizes = [1, 191, 192, 255, 256, 65535, 65536];
  const packets = [2, 17].flatMap((tag) =>
    sizes.map((size) => ({ tag, body: new Uint8Array(size) }))
  );
  assert.deepEqual(readPackets(writePackets(packets)), packets);
  assert.equal(readPackets(writePackets(packets).subarray(0, -1)), undefined);
});
