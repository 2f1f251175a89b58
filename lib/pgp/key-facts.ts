/** What is known of a key that signs. */
export interface KeyFacts {
  /** The primary key's fingerprint, in upper-case hexadecimal. */
  readonly fingerprint: string;
  /** The fingerprint of the subkey that signs, or the primary key's again. */
  readonly signingFingerprint: string;
  /** The owner, such as `Name <mail>`; empty if the key names none. */
  readonly userId: string;
  /** The signing key's algorithm, such as `ed25519` or `rsa4096`. */
  readonly algorithm: string;
  /** When the signing key or its primary key expires, whichever is first. */
  readonly expires?: Date;
  /** The commonest reasons why Debian 13 rejects a key. A signature's `rejections` has all. */
  readonly weaknesses: readonly KeyWeakness[];
}

/** A reason for which newer versions of APT reject a key that APT 2.6 accepts. */
export type KeyWeakness = "sha1-self-signature" | "dsa" | "short-rsa";

const EXPIRY_NOTICE = 30 * 24 * 3600 * 1000;

const RENEWAL = "'aptbox keygen --renew KEY --valid-for 730d --out FILE'";

/** Says so if a key expires within 30 days. */
export function expiryWarnings(key: KeyFacts, now: Date): string[] {
  const { fingerprint, expires } = key;
  if (!expires || expires.getTime() - now.getTime() > EXPIRY_NOTICE) return [];
  const verb = expires <= now ? "expired" : "expires";
  return [`Key ${fingerprint} ${verb} on ${dayOf(expires)}. Extend it with ${renewal(key)}.`];
}

export function renewal(key: KeyFacts): string {
  const command = `--quick-set-expire ${key.fingerprint} 2y`;
  return steps(key, command, `${command} ${key.signingFingerprint}`);
}

/** GnuPG never renews a subkey's back-signature, so there only a new subkey is free of SHA-1. */
export function freshSignatures(key: KeyFacts): string {
  const flags = "--cert-digest-algo SHA512";
  return steps(
    key,
    `${flags} --quick-set-expire ${key.fingerprint} 2y`,
    `${flags} --quick-add-key ${key.fingerprint} ed25519 sign 2y`,
  );
}

function steps(key: KeyFacts, forPrimary: string, forSubkey: string): string {
  const subkey = key.signingFingerprint === key.fingerprint ? "" : ` and 'gpg ${forSubkey}'`;
  return `${RENEWAL} (or 'gpg ${forPrimary}'${subkey}), and give clients the new public key`;
}

export function dayOf(date: Date): string {
  return date.toISOString().slice(0, 10);
}

/** The size in an algorithm's name. Infinity for a key of another kind. */
export function rsaBits(algorithm: string): number {
  return algorithm.startsWith("rsa") ? Number(algorithm.slice("rsa".length)) : Infinity;
}

/** The ID by which signatures name a key of version 4, the only kind that we sign with. */
export function keyIdOf({ signingFingerprint }: KeyFacts): string {
  return signingFingerprint.slice(-16);
}
