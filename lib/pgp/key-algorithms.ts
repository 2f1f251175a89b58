// The language of APT::Key::Assert-Pubkey-Algo, which APT hands to gpgv's --assert-pubkey-algo.

const COMPARISONS: Readonly<Record<string, (size: number, limit: number) => boolean>> = {
  ">=": (size, limit) => size >= limit,
  "<=": (size, limit) => size <= limit,
  ">": (size, limit) => size > limit,
  "<": (size, limit) => size < limit,
};

/**
 * Whether a list such as `>=rsa2048,ed25519` has a term for an algorithm such as `rsa4096`.
 * A term that makes no sense matches nothing, so a typing error lets no more keys in.
 */
export function listsAlgorithm(list: string, algorithm: string): boolean {
  const terms = list.toLowerCase().split(/[\s,]+/);
  // gpgv reads no further than an operator that stands alone, as in `>= rsa2048`.
  const end = terms.findIndex((term) => /^(?:[<>]=?|=)$/.test(term));
  const read = end < 0 ? terms : terms.slice(0, end);
  return read.some((term) => matches(term, algorithm.toLowerCase()));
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
  // ed448 is stronger than ed25519, though its number is smaller.
  return { family, size: name === "ed448" ? Infinity : Number(digits) };
}
