// Keys and signatures that GnuPG will not make, put together packet by packet.

import { createHash, createPrivateKey, sign } from "node:crypto";
import * as openpgp from "openpgp";
import { concatBytes } from "../../lib/base/bytes.ts";
import { encodeText } from "../../lib/base/text.ts";
import { encodeArmor } from "../../lib/pgp/armor.ts";
import { numberBytes, readPackets, writePackets } from "../../lib/pgp/packets.ts";
import { MADE, now, RELEASE } from "./fixtures.ts";

export async function withSubkey(options = {}) {
  const settings = { userIDs: [{ name: "Example" }], subkeys: [{ sign: true }], date: MADE };
  return (await openpgp.generateKey({ ...settings, format: "object", ...options })).privateKey;
}

export async function signaturePacket(signatureType, key, subject, fields = {}) {
  const packet = Object.assign(new openpgp.SignaturePacket(), fields, {
    signatureType,
    publicKeyAlgorithm: key.algorithm,
    hashAlgorithm: openpgp.enums.hash.sha256,
  });
  await packet.sign(key, subject, MADE, true, openpgp.config);
  return { tag: 2, body: packet.write() };
}

export const publicPackets = (key) => readPackets(key.toPublic().write());
export const armored = (...packets) => encodeText(encodeArmor("SIGNATURE", writePackets(packets)));

/** A signature of RELEASE by an RSA key of 2048 bits. */
export function version3Packet(key) {
  const { publicParams: { n, e }, privateParams: { d, p, q, u } } = key.keyPacket;
  const toNumber = (bytes) => BigInt(`0x${bytes.toHex()}`);
  const exponent = (prime) =>
    Uint8Array.fromHex((toNumber(d) % (toNumber(prime) - 1n)).toString(16).padStart(256, "0"));
  const parts = Object.entries({ n, e, d, p: q, q: p, dp: exponent(q), dq: exponent(p), qi: u })
    .map(([name, bytes]) => [name, bytes.toBase64({ alphabet: "base64url", omitPadding: true })]);
  const jwk = { kty: "RSA", ...Object.fromEntries(parts) };

  const trailer = [0, ...numberBytes(now.getTime() / 1000, 4)];
  const hashed = concatBytes([RELEASE, Uint8Array.from(trailer)]);
  const value = sign("sha256", hashed, createPrivateKey({ key: jwk, format: "jwk" }));
  const check = createHash("sha256").update(hashed).digest().subarray(0, 2);
  const head = [3, 5, ...trailer, ...key.getKeyID().write(), 1, 8, ...check];
  const digits = BigInt(`0x${value.toString("hex")}`).toString(2).length;
  const number = value.subarray(-Math.ceil(digits / 8));
  const body = Uint8Array.of(...head, ...numberBytes(digits, 2), ...number);
  return { tag: 2, body };
}
