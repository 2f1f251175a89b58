import { concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { readBareKey } from "./bare-key.ts";
import { checkedUser, lifetimeOf, selfCertification } from "./generate-key.ts";
import { damagedKey } from "./key-file.ts";
import { readKeyring } from "./keyring.ts";
import { loadLibrary, parseKey } from "./library.ts";
import {
  digestSigner,
  type SignDigest,
  SIGNING_HASHES,
  type SigningHash,
} from "./make-signature.ts";
import { numberBytes, TAG, writePackets } from "./packets.ts";

/** Settings for {@linkcode certifyKey}. */
export interface CertifyKeyOptions {
  /** The owner, as `Name <mail>`. */
  readonly user: string;
  /** The key's date of creation, which is part of its fingerprint. */
  readonly now: Date;
  /** An RSA, ECDSA or Ed25519 public key, as PEM or DER. */
  readonly publicKey: Uint8Array | string;
  /** The name to use for it in errors. */
  readonly file?: string;
  /** Signs with its secret. */
  readonly signDigest: SignDigest;
  /** The digest of every signature by this key. Default: sha256, or what a larger curve needs. */
  readonly hash?: SigningHash;
  /** When the key expires. Default: never. */
  readonly expires?: Date;
}

/** An OpenPGP certificate for a key that is kept elsewhere. It holds nothing secret. */
export interface CertifiedKey {
  /** The armored certificate, for `createSigner` and for clients. */
  readonly publicKey: string;
  /** The fingerprint, in upper-case hexadecimal. */
  readonly fingerprint: string;
}

/**
 * Wraps the public half of a key in a KMS or HSM into an OpenPGP certificate. Do this once and keep
 * the result: at another time the same key gets another fingerprint, which clients do not know.
 *
 * @example
 * ```ts
 * import { certifyKey, createSigner, type SignDigest } from "@aptbox/aptbox/pgp";
 *
 * async function signerFor(pem: string, signDigest: SignDigest) {
 *   const user = "Example <packages@example.org>";
 *   const key = await certifyKey({ user, now: new Date(), publicKey: pem, signDigest });
 *   return await createSigner([{ data: key.publicKey }], { signDigest });
 * }
 * ```
 */
export async function certifyKey(options: CertifyKeyOptions): Promise<CertifiedKey> {
  const { now, file } = options;
  const user = checkedUser(options.user);
  const lifetime = lifetimeOf(now, options.expires, now);
  const { material, shortestHash } = readBareKey(options.publicKey, file);
  const hash = checkedHash(options.hash ?? shortestHash, shortestHash, file);
  const created = numberBytes(Math.floor(now.getTime() / 1000), 4);
  const body = concatBytes([Uint8Array.of(4, ...created), material]);
  const library = await loadLibrary();
  const key = await parseKey(library, body);
  if (!key) throw damagedKey(file);
  const sign = digestSigner(library, key, hash, options.signDigest, file);
  // The first preference is how the certificate remembers its hash.
  const certified = await selfCertification(library, sign, { key, user, lifetime, hashes: [hash] });
  const keyring = await readKeyring(writePackets([{ tag: TAG.publicKey, body }, ...certified]));
  return { publicKey: keyring.toArmored(), fingerprint: keyring.fingerprints[0] };
}

function checkedHash(hash: SigningHash, shortest: SigningHash, file?: string): SigningHash {
  const allowed = SIGNING_HASHES.slice(SIGNING_HASHES.indexOf(shortest));
  if (allowed.includes(hash)) return hash;
  const reason = `apt takes signatures by this key with ${allowed.join(" or ")}, not ${hash}`;
  throw new AptboxError("usage", reason, { file });
}
