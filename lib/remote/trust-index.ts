// The trust rules for single indexes, under a Release that trust.ts has accepted. No I/O.

import type { Digests } from "../base/hash.ts";
import { strongestHash } from "../index/release.ts";
import type { Accepted } from "./trust.ts";

/** MD5 and SHA1 are enough only where nothing is authenticated anyway, or with allow-weak. */
export function isStrongEnough(digests: Digests, accepted: Accepted, allowWeak: boolean): boolean {
  return strongestHash(digests) !== undefined || accepted.kind === "unverified" || allowWeak;
}
