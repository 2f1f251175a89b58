// The language of APT::Key::Assert-Pubkey-Algo, which APT hands to gpgv's --assert-pubkey-algo.

const COMPARISONS: Readonly<Record<string, (size: number, limit: number) => boolean>> = {
  ">=": (size, limit) => size >= limit,
  "<=": (size, limit) => size <= limit,
  ">": (size, limit) => size > limit,
  "<": (size, limit) => size < limit,
};

/**
 * Whether a list such as `>=rsa2048,ed25519` has a term for an algorithm such as `rsa4096`.
 * A term that makes no sense matches nothing, so a slip of the pen lets no more keys in.
 */
export function listsAlgorithm(list: string, algorithm: string): boolean {
  const terms = list.toLowerCase().split(/[\s,]+/);
  return terms.some((term) => matches(term, algorithm.toLowerCase()));
}

function matches(term: string, algorithm: string): boolean {
  const [, operator, name] = /^([<>]?=?)(.*)/.exec(term)!;
  const compare = COMPARISONS[operator];
  if (!compare) return name === algorithm;
  const key = familyAndSize(algorithm);
  const limit = familyAndSize(name);
  return key.family === limit.family && compare(key.size, limit.size);
}

/** What follows the number, as in `brainpoolP256r1`, takes no part in a comparison. */
function familyAndSize(name: string): { family: string; size: number } {
  const [, family, digits] = /^(\D*)(\d*)/.exec(name)!;
  // 25519 is no size: that curve's keys have 256 bits, and rank below ed448.
  return { family, size: digits === "25519" ? 256 : Number(digits) };
}
