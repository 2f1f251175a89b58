// Which hashes of a file count under APT::Hashes::NAME::Untrusted.

import type { Digests } from "../base/hash.ts";
import { STRONG_HASHES, type TrustRules, untrustedSetting } from "./trust-rules.ts";

/** Whether there is a SHA256 or SHA512 hash that the user has not marked as untrusted. */
export function hasTrustedHash(digests: Digests, { untrustedHashes }: TrustRules): boolean {
  return STRONG_HASHES.some((hash) => digests[hash] && !untrustedHashes.has(hash));
}

/** What a refusal of these hashes has to add if it is the user's settings that rule them out. */
export function distrustNote(listed: readonly Digests[], { untrustedHashes }: TrustRules): string {
  const hashes = [...untrustedHashes].filter((hash) => listed.some((digests) => digests[hash]));
  if (hashes.length === 0) return "";
  return ` (${hashes.map(untrustedSetting).join(" and ")} ${hashes.length > 1 ? "are" : "is"} set)`;
}
