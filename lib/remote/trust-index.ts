// The trust rules for the hashes of single files, under a Release that trust.ts has accepted. No I/O.

import type { Digests } from "../base/hash.ts";
import { STRONG_HASHES, type TrustRules, untrustedSetting } from "./trust-rules.ts";
import type { Accepted } from "./trust.ts";

/** Whether there is a SHA256 or SHA512 hash that the user has not marked as untrusted. */
export function hasTrustedHash(digests: Digests, { untrustedHashes }: TrustRules): boolean {
  return STRONG_HASHES.some((hash) => digests[hash] && !untrustedHashes.has(hash));
}

/** Other hashes are enough only where nothing is authenticated anyway, or with allow-weak. */
export function isStrongEnough(digests: Digests, accepted: Accepted, rules: TrustRules): boolean {
  return hasTrustedHash(digests, rules) || accepted.kind === "unverified" || rules.allowWeak;
}

/** What a refusal of these hashes has to add if it is the user's settings that rule them out. */
export function distrustNote(listed: readonly Digests[], { untrustedHashes }: TrustRules): string {
  const hashes = [...untrustedHashes].filter((hash) => listed.some((digests) => digests[hash]));
  if (hashes.length === 0) return "";
  return ` (${hashes.map(untrustedSetting).join(" and ")} ${hashes.length > 1 ? "are" : "is"} set)`;
}
