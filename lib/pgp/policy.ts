// APT's rules for whether a signature that is mathematically right also counts.

import { AptboxError } from "../base/errors.ts";
import { listsAlgorithm } from "./key-algorithms.ts";
import { dayOf, type KeyFacts } from "./key-facts.ts";
import type { KeyStatus } from "./key-status.ts";
import type { Signature } from "./signature.ts";

/** The time and the rules by which signatures are judged. */
export interface VerifyPolicy {
  /** Keys must be valid at this time, not merely when they signed. */
  readonly now: Date;
  /** The file or URL to name in errors. */
  readonly file?: string;
  /**
   * Fingerprints, of which the signer must have one. A primary key's covers its subkeys, unless it
   * ends in `!`. Default, or when empty: any key in the keyring.
   */
  readonly signedBy?: readonly string[];
  /** Digests to refuse besides MD5, SHA1 and RIPEMD160, such as `SHA224`. */
  readonly weakDigests?: readonly string[];
  /** As `APT::Hashes::NAME::Untrusted`: refused on the data, but not in a key's self-signatures. */
  readonly untrustedDigests?: readonly string[];
  /** As `APT::Hashes::NAME::Weak`: these count with a warning, even SHA1 and RIPEMD160. */
  readonly deprecatedDigests?: readonly string[];
  /**
   * As `APT::Key::Assert-Pubkey-Algo`: what the key or subkey that signs may be, such as
   * `>=rsa2048,ed25519`. Default, or when empty: anything.
   */
  readonly keyAlgorithms?: string;
  /** As `APT::Key::Assert-Pubkey-Algo::Next`: a key that this list lacks counts with a warning. */
  readonly nextKeyAlgorithms?: string;
  /** Accepts a key that is dated after its signature, or in the future. */
  readonly ignoreTimeConflict?: boolean;
  /** Disregards all dates, for a publisher who checks its own work. Revocations still count. */
  readonly allowExpired?: boolean;
}

/** Why a signature does not count. */
export type SignatureProblem =
  | "unknown-key"
  | "expired"
  | "revoked"
  | "weak-digest"
  | "not-allowed"
  | "time-conflict"
  | "unusable";

/** A signature that neither vouches for the data nor speaks against it. */
export interface IgnoredSignature {
  /** The 16-digit ID of the key that it names; empty if the signature cannot be read. */
  readonly keyId: string;
  /** The kind of problem. */
  readonly problem: SignatureProblem;
  /** The problem in words, naming the key. */
  readonly message: string;
}

type Objection = readonly [problem: SignatureProblem, words: string];

const WEAK = ["MD5", "SHA1", "RIPEMD160"];
const DIGESTS = [...WEAK, "SHA224", "SHA256", "SHA384", "SHA512", "SHA3256", "SHA3512"];
const KEY_SETTING = "APT::Key::Assert-Pubkey-Algo";

/** Where APT's configuration has the `Untrusted` and `Weak` of each digest that APT knows. */
export const DIGEST_SETTINGS: Readonly<Record<string, string>> = {
  MD5: "APT::Hashes::MD5",
  SHA1: "APT::Hashes::SHA1",
  RIPEMD160: "APT::Hashes::RIPE-MD/160",
  SHA224: "APT::Hashes::SHA224",
  SHA256: "APT::Hashes::SHA256",
  SHA384: "APT::Hashes::SHA384",
  SHA512: "APT::Hashes::SHA512",
};

/** Refuses a setting that would otherwise match nothing, and so protect nothing. */
export function checkPolicy(policy: VerifyPolicy): void {
  const { now, weakDigests = [], untrustedDigests = [], deprecatedDigests = [] } = policy;
  if (Number.isNaN(now.getTime())) throw new AptboxError("usage", "the clock gave no valid date");
  const named = [...weakDigests, ...untrustedDigests, ...deprecatedDigests];
  const unknown = named.find((name) => !DIGESTS.includes(plainName(name)));
  if (unknown !== undefined) {
    throw new AptboxError("usage", `${JSON.stringify(unknown)} is no digest`, {
      hint: "Name a weak digest as gpg does, such as SHA224.",
    });
  }
}

/** SHA-1 self-signatures count, as they do for APT 2.6; apt3-policy.ts speaks of them. */
export function acceptsSelfSignature(signature: Signature, policy: VerifyPolicy): boolean {
  if (signature.digest === "MD5" || isAmong(signature.digest, policy.weakDigests)) return false;
  return !hasExpired(signature.expires, policy);
}

export function objectionToSignature(
  signature: Signature,
  { key, ...status }: KeyStatus,
  policy: VerifyPolicy,
): Objection | undefined {
  if (!isAllowed(status.facts, policy)) return ["not-allowed", "is not one that Signed-By names"];
  const objection = objectionToKey(status, policy) ?? objectionToDigest(signature.digest, policy);
  if (objection) return objection;
  const unlisted = unlistedAlgorithm(status.facts, policy.keyAlgorithms, KEY_SETTING);
  if (unlisted) return ["not-allowed", unlisted];
  if (hasExpired(signature.expires, policy)) {
    return ["expired", `made a signature that expired on ${dayOf(signature.expires)}`];
  }
  if (policy.ignoreTimeConflict || policy.allowExpired) return undefined;
  if (key.created > signature.created) return ["time-conflict", "is newer than its signature"];
  if (key.created > policy.now) return ["time-conflict", "was made in the future"];
  return undefined;
}

/** What stops a key from signing now, in words that follow "the key". */
export function objectionToKey(
  { revoked, defect, facts }: Omit<KeyStatus, "key">,
  policy: VerifyPolicy,
): Objection | undefined {
  if (revoked) return ["revoked", "has been revoked"];
  if (defect) return ["unusable", defect];
  if (hasExpired(facts.expires, policy)) return ["expired", `expired on ${dayOf(facts.expires)}`];
  return undefined;
}

/** What the user asked to be warned of in a signature that counts, in words that follow "the key". */
export function warningAbout(
  digest: string,
  key: KeyFacts,
  policy: VerifyPolicy,
): string | undefined {
  const warnings: string[] = [];
  if (isAmong(digest, policy.deprecatedDigests)) warnings.push(markedDigest(digest, "Weak"));
  const unlisted = unlistedAlgorithm(key, policy.nextKeyAlgorithms, `${KEY_SETTING}::Next`);
  if (unlisted) warnings.push(unlisted);
  return warnings.join(", and ") || undefined;
}

function objectionToDigest(digest: string, policy: VerifyPolicy): Objection | undefined {
  if (isAmong(digest, policy.untrustedDigests)) {
    return ["weak-digest", markedDigest(digest, "Untrusted")];
  }
  // gpgv refuses MD5, and what --weak-digest names, before APT's settings have a say.
  const isExcused = digest !== "MD5" && isAmong(digest, policy.deprecatedDigests);
  const isWeak = isAmong(digest, policy.weakDigests) || (WEAK.includes(digest) && !isExcused);
  return isWeak ? ["weak-digest", `signed with the weak digest ${digest}`] : undefined;
}

function markedDigest(digest: string, mark: "Untrusted" | "Weak"): string {
  const setting = DIGEST_SETTINGS[digest];
  const cause = setting ? ` (${setting}::${mark} is set)` : "";
  return `signed with the ${mark.toLowerCase()} digest ${digest}${cause}`;
}

function unlistedAlgorithm(
  { algorithm }: KeyFacts,
  list: string | undefined,
  setting: string,
): string | undefined {
  if (!list || listsAlgorithm(list, algorithm)) return undefined;
  return `uses ${algorithm}, which is not in ${setting} (${JSON.stringify(list)})`;
}

function isAllowed(key: KeyFacts, { signedBy = [] }: VerifyPolicy): boolean {
  const names = [key.fingerprint, key.signingFingerprint, `${key.signingFingerprint}!`];
  return signedBy.length === 0 || signedBy.some((name) => names.includes(name.toUpperCase()));
}

export function hasExpired(expires: Date | undefined, policy: VerifyPolicy): expires is Date {
  return !policy.allowExpired && expires !== undefined && expires <= policy.now;
}

function isAmong(digest: string, names: readonly string[] = []): boolean {
  return names.some((name) => plainName(name) === plainName(digest));
}

function plainName(digest: string): string {
  return digest.toUpperCase().replace(/[-/]/g, "").replace("RMD", "RIPEMD");
}
