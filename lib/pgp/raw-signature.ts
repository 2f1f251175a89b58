// What an outside signer prints does not say which form it has. So each form that it could be is
// offered, and verification picks the right one.

import { decodeText, encodeText } from "../base/text.ts";
import { decodeBase64 } from "./armor.ts";
import { readIntegerPair } from "./der.ts";
import type { KeyPacket, SignatureParams } from "./library.ts";

/** Above the size of a signature by an RSA key of 16,384 bits, which is the most that apt takes. */
const LONGEST = 2048;

export function signatureReadings(answer: Uint8Array | string, key: KeyPacket): SignatureParams[] {
  const bytes = typeof answer === "string" ? encodeText(answer) : new Uint8Array(answer);
  // Vault puts the key's version in front.
  const decoded = decodeBase64(decodeText(bytes).replace(/^vault:v\d+:/, ""));
  const forms = [decoded ?? [], bytes].flat().filter(({ length }) =>
    length > 0 && length <= LONGEST
  );
  const isRsa = key.getAlgorithmInfo().algorithm.startsWith("rsa");
  if (isRsa) return forms.filter(isPositive).map((s) => ({ s }));
  const pairs = forms.flatMap((form) => [readIntegerPair(form), halvesOf(form)]);
  return pairs.flatMap((pair) => pair?.every(isPositive) ? { r: pair[0], s: pair[1] } : []);
}

/** No signature holds a zero, and the library cannot write one. */
function isPositive(number: Uint8Array): boolean {
  return number.some((byte) => byte !== 0);
}

function halvesOf(bytes: Uint8Array): [Uint8Array, Uint8Array] | undefined {
  const half = bytes.length / 2;
  return Number.isInteger(half) ? [bytes.subarray(0, half), bytes.subarray(half)] : undefined;
}
