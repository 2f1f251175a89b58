// Makes one signature packet, with a secret at hand or with one that is kept elsewhere.

import { concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { damagedKey } from "./key-file.ts";
import {
  type KeyPacket,
  type Library,
  libraryConfig,
  newSignaturePacket,
  type SecretKeyPacket,
  type SignaturePacket,
  type Subject,
} from "./library.ts";
import { signatureReadings } from "./raw-signature.ts";
import { Signature } from "./signature.ts";

/** A digest that every apt accepts in a signature. */
export type SigningHash = "sha256" | "sha384" | "sha512";

export const SIGNING_HASHES: readonly SigningHash[] = ["sha256", "sha384", "sha512"];

/** What a {@linkcode SignDigest} is told beside the digest. */
export interface DigestContext {
  /** The hash function that made the digest. */
  readonly hash: SigningHash;
  /** The key or subkey that is to sign, in upper-case hexadecimal. */
  readonly fingerprint: string;
}

/**
 * Signs a digest with a key that is kept elsewhere, as in a KMS, without hashing it again. The
 * result is bytes or base64: RSA PKCS#1 v1.5, ECDSA as DER or as r and s side by side, or Ed25519
 * with the digest as its message. It is verified before it is used.
 */
export type SignDigest = (
  digest: Uint8Array,
  context: DigestContext,
) => Uint8Array | string | Promise<Uint8Array | string>;

/** A signature's type, and what else it is to state. */
export type SignatureFields = Partial<SignaturePacket> & { readonly signatureType: number };

/** Gives a signature that has been verified. */
export type PacketSigner = (
  fields: SignatureFields,
  subject: Subject,
  date: Date,
) => Promise<SignaturePacket>;

/** `secret` has to be unlocked. */
export function secretSigner(
  library: Library,
  secret: SecretKeyPacket,
  file?: string,
): PacketSigner {
  const key = secret as unknown as KeyPacket;
  return async (fields, subject, date) => {
    const packet = unsignedPacket(library, key, "sha512", fields);
    await packet.sign(secret, subject, date, true, libraryConfig(library)).catch((error) => {
      throw damagedKey(file, error);
    });
    // A secret that does not match its public key signs without complaint, and can leak by it.
    const isSound = await verifies(library, packet, key, subject);
    if (!isSound) throw damagedKey(file);
    return packet;
  };
}

export function digestSigner(
  library: Library,
  key: KeyPacket,
  hash: SigningHash,
  signDigest: SignDigest,
  file?: string,
): PacketSigner {
  const fingerprint = key.getFingerprint().toUpperCase();
  return async (fields, subject, date) => {
    const packet = unsignedPacket(library, key, hash, fields);
    const digest = await digestOf(packet, key, subject, date);
    packet.signedHashValue = digest.slice(0, 2);
    const answer = await signDigest(digest, { hash, fingerprint });
    for (const params of signatureReadings(answer, key)) {
      packet.params = params;
      const isRight = await verifies(library, packet, key, subject);
      if (isRight) return packet;
    }
    const reason = answer?.length > 0
      ? `what the signer gave (${answer.length} bytes) is no signature by key ${fingerprint}`
      : "the signer gave no signature";
    const hint = `It must use that key, and sign the ${hash} digest without hashing it again. ` +
      "For RSA the padding is PKCS#1 v1.5 with the digest's DigestInfo, not PSS.";
    throw new AptboxError("hook", reason, { file, hint });
  };
}

function unsignedPacket(
  library: Library,
  key: KeyPacket,
  hash: SigningHash,
  fields: SignatureFields,
): SignaturePacket {
  return Object.assign(newSignaturePacket(library), fields, {
    publicKeyAlgorithm: key.algorithm,
    hashAlgorithm: library.enums.hash[hash],
  });
}

/** Completes the part of the packet that is hashed, as the library's own `sign` would. */
function digestOf(
  packet: SignaturePacket,
  key: KeyPacket,
  subject: Subject,
  date: Date,
): Promise<Uint8Array> {
  Object.assign(packet, {
    version: key.version,
    created: date,
    issuerKeyVersion: key.version,
    issuerFingerprint: key.getFingerprintBytes(),
    issuerKeyID: key.getKeyID(),
  });
  const type = packet.signatureType!;
  const head = Uint8Array.of(key.version, type, key.algorithm, packet.hashAlgorithm!);
  packet.signatureData = concatBytes([head, packet.writeHashedSubPackets()]);
  return packet.hash(type, subject);
}

async function verifies(
  library: Library,
  packet: SignaturePacket,
  key: KeyPacket,
  subject: Subject,
): Promise<boolean> {
  const written = Signature.parse(library, packet.write());
  return await written?.verifies(key, subject) ?? false;
}
