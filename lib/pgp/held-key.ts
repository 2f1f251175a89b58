// A key that we can sign with: by its secrets, or through a signer that keeps them.

import { type Certificate, type KeyComponent, keysOf } from "./certificate.ts";
import type { KeyStatus } from "./key-status.ts";
import { loadLibrary } from "./library.ts";
import {
  digestSigner,
  type PacketSigner,
  secretSigner,
  type SignDigest,
  type SigningHash,
} from "./make-signature.ts";
import { readSecretKeys, type SecretKey, unlock } from "./secret-key.ts";

/** The content of a file with one or more secret keys, or with certificates for `signDigest`. */
export interface KeySource {
  /** Binary or armored. */
  readonly data: Uint8Array | string;
  /** The name to use in errors. */
  readonly file?: string;
}

/** Settings for {@linkcode createSigner}. */
export interface SignerOptions {
  /** Unlocks protected keys. Of several, each is tried. */
  readonly passphrase?: string | readonly string[];
  /** Signs for each key that comes without its secret, such as one from {@linkcode certifyKey}. */
  readonly signDigest?: SignDigest;
}

export interface HeldKey {
  readonly certificate: Certificate;
  readonly file: string | undefined;
  /** False if a `SignDigest` signs for it. */
  readonly hasSecrets: boolean;
  /** Whether this part's secret is at hand, or may be at the signer's. */
  reaches(part: KeyComponent): boolean;
  /** The digest of its signatures. */
  hashFor(part: KeyStatus): SigningHash;
  /** Throws if the secret cannot be unlocked. */
  signerFor(part: KeyStatus): Promise<PacketSigner>;
}

export async function readHeldKeys(source: KeySource, options: SignerOptions): Promise<HeldKey[]> {
  const { signDigest } = options;
  const passphrases = [options.passphrase ?? []].flat();
  const keys = await readSecretKeys(source.data, source.file, signDigest !== undefined);
  return keys.map((key) => {
    const hasSecrets = keysOf(key.certificate).some((part) => key.secrets.has(part.fingerprint));
    return hasSecrets ? withSecrets(key, passphrases) : keptElsewhere(key, signDigest!);
  });
}

function withSecrets({ certificate, secrets, file }: SecretKey, passphrases: string[]): HeldKey {
  const unlocking = new Map<string, Promise<void>>();
  return {
    certificate,
    file,
    hasSecrets: true,
    reaches: ({ fingerprint }) => secrets.has(fingerprint),
    hashFor: () => "sha512",
    async signerFor({ component: { fingerprint } }) {
      const secret = secrets.get(fingerprint)!;
      if (!unlocking.has(fingerprint)) {
        unlocking.set(fingerprint, unlock(secret, passphrases, file));
      }
      await unlocking.get(fingerprint);
      return secretSigner(await loadLibrary(), secret, file);
    },
  };
}

function keptElsewhere({ certificate, file }: SecretKey, signDigest: SignDigest): HeldKey {
  const hashFor = ({ preferredHash = "sha512" }: KeyStatus): SigningHash => preferredHash;
  return {
    certificate,
    file,
    hasSecrets: false,
    reaches: () => true,
    hashFor,
    signerFor: async (part) =>
      digestSigner(await loadLibrary(), part.key, hashFor(part), signDigest, file),
  };
}
