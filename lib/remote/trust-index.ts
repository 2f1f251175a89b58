// The trust rules for single indexes, under a Release that trust.ts has accepted. No I/O.

import type { Digests } from "../base/hash.ts";
import type { TrustRules } from "./trust-rules.ts";
import type { Accepted } from "./trust.ts";
import { hasTrustedHash } from "./trusted-hashes.ts";

/** Weak hashes are enough only where nothing is authenticated anyway, or with allow-weak. */
export function isStrongEnough(digests: Digests, accepted: Accepted, rules: TrustRules): boolean {
  return hasTrustedHash(digests, rules) || accepted.kind === "unverified" || rules.allowWeak;
}
