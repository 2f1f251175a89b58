import { AptboxError } from "../base/errors.ts";
import { encodeText } from "../base/text.ts";
import { encodeArmor } from "./armor.ts";
import { readKeyring } from "./keyring.ts";
import {
  type KeyPacket,
  type Library,
  libraryConfig,
  loadLibrary,
  type SecretKeyPacket,
} from "./library.ts";
import { type PacketSigner, secretSigner, type SigningHash } from "./make-signature.ts";
import { type Packet, TAG, writePackets } from "./packets.ts";
import { KEY_FLAG, SIGNATURE_TYPE } from "./signature.ts";

/** Settings for {@linkcode generateKey}. */
export interface GenerateKeyOptions {
  /** The owner, as `Name <mail>`. */
  readonly user: string;
  /** The key's date of creation. */
  readonly now: Date;
  /** Makes an RSA key of 4096 bits, for clients older than Debian 9. Default: Ed25519. */
  readonly rsa?: boolean;
  /** Protects the secret key. Default: none. */
  readonly passphrase?: string;
  /** When the key expires. Default: never. */
  readonly expires?: Date;
}

/** A new key pair. */
export interface GeneratedKey {
  /** The armored secret key. */
  readonly secretKey: string;
  /** The armored public key. */
  readonly publicKey: string;
  /** The fingerprint, in upper-case hexadecimal. */
  readonly fingerprint: string;
}

/**
 * Makes a signing key that both gpgv and sqv read: version 4, and Ed25519 in its legacy form.
 *
 * @example
 * ```ts
 * import { generateKey } from "@aptbox/aptbox/pgp";
 *
 * const now = new Date();
 * const key = await generateKey({ user: "Example <packages@example.org>", now });
 * console.log(key.fingerprint);
 * ```
 */
export async function generateKey(options: GenerateKeyOptions): Promise<GeneratedKey> {
  const { now, passphrase } = options;
  const user = checkedUser(options.user);
  const lifetime = lifetimeOf(now, options.expires, now);
  const library = await loadLibrary();
  const config = libraryConfig(library);
  const { privateKey: { keyPacket } } = await library.generateKey({
    ...(options.rsa ? { type: "rsa", rsaBits: 4096 } : { type: "ecc", curve: "ed25519Legacy" }),
    userIDs: [{ name: user }],
    subkeys: [],
    date: now,
    format: "object",
    config,
  });
  const secret = keyPacket as SecretKeyPacket;
  const key = keyPacket as KeyPacket;
  // The library's own certification prefers SHA-3, which makes `gpg --import` stop and ask.
  const claims = { key, user, lifetime, hashes: ["sha512", "sha256"] } as const;
  const certified = await selfCertification(library, secretSigner(library, secret), claims);
  const body = library.PublicKeyPacket.prototype.write.call(key);
  const keyring = await readKeyring(writePackets([{ tag: TAG.publicKey, body }, ...certified]));
  if (passphrase) await secret.encrypt(passphrase, config);
  const stored = writePackets([{ tag: TAG.secretKey, body: secret.write() }, ...certified]);
  return {
    secretKey: encodeArmor("PRIVATE KEY BLOCK", stored),
    publicKey: keyring.toArmored(),
    fingerprint: keyring.fingerprints[0],
  };
}

interface Certification {
  readonly key: KeyPacket;
  readonly user: string;
  /** In seconds; 0 is for ever. */
  readonly lifetime: number;
  readonly hashes: readonly SigningHash[];
}

/** The packets that follow a new key: its user ID, and the signature that lets it sign. */
export async function selfCertification(
  library: Library,
  sign: PacketSigner,
  { key, user, lifetime, hashes }: Certification,
): Promise<Packet[]> {
  const body = encodeText(user);
  const fields = {
    signatureType: SIGNATURE_TYPE.certification,
    keyFlags: Uint8Array.of(KEY_FLAG.certify | KEY_FLAG.sign),
    keyExpirationTime: lifetime || null,
    preferredHashAlgorithms: hashes.map((name) => library.enums.hash[name]),
  };
  const signature = await sign(fields, { key, userID: { write: () => body } }, key.created);
  return [{ tag: TAG.userId, body }, { tag: TAG.signature, body: signature.write() }];
}

export function checkedUser(user: string): string {
  const trimmed = user.trim();
  if (/^[^\p{Cc}]{1,500}$/u.test(trimmed)) return trimmed;
  throw new AptboxError("usage", "the key's user must be one line of 1 to 500 characters", {
    hint: "Write it as 'Name <mail>'.",
  });
}

/** The seconds from a key's creation to its expiry, or 0 for none. It is made or renewed `now`. */
export function lifetimeOf(created: Date, expires: Date | undefined, now: Date): number {
  if (expires === undefined) return 0;
  const seconds = (date: Date): number => Math.floor(date.getTime() / 1000);
  const end = seconds(expires);
  if (end > seconds(now) && end < 2 ** 32) return end - seconds(created);
  throw new AptboxError("usage", "a key must expire after it is made, and before the year 2106");
}
