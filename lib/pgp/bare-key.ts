// Turns a public key as a KMS or HSM hands it out (X.509's SubjectPublicKeyInfo) into the body of
// an OpenPGP key packet.

import { concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { decodeUserText, utf16Variant } from "../base/user-text.ts";
import { decodeBase64 } from "./armor.ts";
import { DER, readIntegerPair, readSequence, readValues } from "./der.ts";
import type { SigningHash } from "./make-signature.ts";
import { numberBytes } from "./packets.ts";

export interface BareKey {
  /** The algorithm's number and the key's numbers, as they stand in a packet. */
  readonly material: Uint8Array;
  /** gpgv takes no digest that is shorter than an ECDSA key's curve. */
  readonly shortestHash: SigningHash;
}

const ALGORITHM = { rsa: 1, ecdsa: 19, eddsa: 22 } as const;
/** Object identifiers, in hexadecimal. */
const RSA = "2a864886f70d010101";
const ELLIPTIC = "2a8648ce3d0201";
const ED25519 = "2b6570";
const OPENPGP_ED25519 = "2b06010401da470f01";
/** NIST's P-256, P-384 and P-521. */
const CURVES: Readonly<Record<string, SigningHash>> = {
  "2a8648ce3d030107": "sha256",
  "2b81040022": "sha384",
  "2b81040023": "sha512",
};
const ED25519_LENGTH = 32;
const KINDS = "Use RSA with 3072 bits or more, ECDSA on P-256, P-384 or P-521, or Ed25519.";

/** Takes PEM, DER, or DER in base64; and the 32 bytes of an Ed25519 key, as Vault gives them. */
export function readBareKey(data: Uint8Array | string, file?: string): BareKey {
  const bytes = unwrap(typeof data === "string" ? encodeText(data) : data, file);
  if (bytes.length === ED25519_LENGTH) return ed25519Key(bytes);
  const key = readIntegerPair(bytes) ? rsaKey(bytes, file) : publicKeyInfo(bytes, file);
  if (key) return key;
  throw new AptboxError("key", "this is not a public key in PEM or DER", {
    file,
    hint: "Give the file that starts with -----BEGIN PUBLIC KEY-----.",
  });
}

function unwrap(bytes: Uint8Array, file?: string): Uint8Array {
  if (readSequence(bytes)) return bytes;
  const text = utf16Variant(bytes) ? decodeUserText(bytes, file) : decodeText(bytes);
  const [, label, body = text] = /-----BEGIN ([A-Z ]+)-----([^-]*)-----END/.exec(text) ?? [];
  if (label?.includes("PRIVATE")) {
    throw new AptboxError("key", "this is a secret key, but the public key is needed", {
      file,
      hint: "'openssl pkey -pubout' gives the public half of a PEM file.",
    });
  }
  // A key that went through JSON has its line ends spelled out.
  return decodeBase64(body.replace(/\\[nr]/g, "")) ?? new Uint8Array();
}

function publicKeyInfo(bytes: Uint8Array, file?: string): BareKey | undefined {
  const [algorithm, bits] = readSequence(bytes) ?? [];
  if (algorithm?.tag !== DER.sequence || bits?.tag !== DER.bitString) return undefined;
  const [kind, curve] = readValues(algorithm.content) ?? [];
  if (kind?.tag !== DER.oid) return undefined;
  // A bit string starts with the number of its unused bits.
  const key = bits.content.subarray(1);
  const name = kind.content.toHex();
  if (name === RSA) return rsaKey(key, file);
  if (name === ED25519) return key.length === ED25519_LENGTH ? ed25519Key(key) : undefined;
  const shortestHash = name === ELLIPTIC && CURVES[curve?.content.toHex()];
  if (!shortestHash) throw unfit("is of a kind that not every apt can verify", file);
  if (key[0] !== 0x04) throw unfit("has a compressed point, which OpenPGP cannot hold", file);
  return { material: curveMaterial(ALGORITHM.ecdsa, curve.content, key), shortestHash };
}

function rsaKey(bytes: Uint8Array, file?: string): BareKey | undefined {
  const numbers = readIntegerPair(bytes);
  if (!numbers) return undefined;
  if (bitLength(numbers[0]) < 2048) {
    throw unfit("has fewer than the 2048 bits that apt 3 needs", file);
  }
  const material = concatBytes([Uint8Array.of(ALGORITHM.rsa), ...numbers.map(multiprecision)]);
  return { material, shortestHash: "sha256" };
}

/** In the form that GnuPG 2.2 reads, where 0x40 marks a point in its native encoding. */
function ed25519Key(point: Uint8Array): BareKey {
  const curve = Uint8Array.fromHex(OPENPGP_ED25519);
  const material = curveMaterial(ALGORITHM.eddsa, curve, Uint8Array.of(0x40, ...point));
  return { material, shortestHash: "sha256" };
}

function curveMaterial(algorithm: number, curve: Uint8Array, point: Uint8Array): Uint8Array {
  return concatBytes([Uint8Array.of(algorithm, curve.length), curve, multiprecision(point)]);
}

/** OpenPGP's form of a number: its length in bits, then its bytes. */
function multiprecision(number: Uint8Array): Uint8Array {
  const bits = bitLength(number);
  const bytes = number.subarray(number.length - Math.ceil(bits / 8));
  return Uint8Array.of(...numberBytes(bits, 2), ...bytes);
}

function bitLength(number: Uint8Array): number {
  const start = number.findIndex((byte) => byte !== 0);
  return start < 0 ? 0 : (number.length - start) * 8 - (Math.clz32(number[start]) - 24);
}

function unfit(words: string, file?: string): AptboxError {
  return new AptboxError("key", `this key ${words}`, { file, hint: KINDS });
}
