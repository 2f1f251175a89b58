// As much of ASN.1's DER as a public key or an ECDSA signature needs.

import { readNumber } from "./packets.ts";

export const DER = { integer: 0x02, bitString: 0x03, oid: 0x06, sequence: 0x30 } as const;

export interface DerValue {
  readonly tag: number;
  readonly content: Uint8Array;
}

/** The members of the one sequence that the bytes hold. Undefined if they hold anything else. */
export function readSequence(bytes: Uint8Array): DerValue[] | undefined {
  const [sequence, ...rest] = readValues(bytes) ?? [];
  const isSequence = sequence?.tag === DER.sequence && rest.length === 0;
  return isSequence ? readValues(sequence.content) : undefined;
}

/** The two numbers of an RSA public key, or of an ECDSA signature. */
export function readIntegerPair(bytes: Uint8Array): [Uint8Array, Uint8Array] | undefined {
  const values = readSequence(bytes);
  const isPair = values?.length === 2 && values.every(({ tag }) => tag === DER.integer);
  return isPair ? [values[0].content, values[1].content] : undefined;
}

/** Undefined unless the bytes are whole values. */
export function readValues(bytes: Uint8Array): DerValue[] | undefined {
  const values: DerValue[] = [];
  for (let at = 0; at < bytes.length;) {
    const first = bytes[at + 1];
    const lengthBytes = first > 0x80 ? first - 0x80 : 0;
    const start = at + 2 + lengthBytes;
    const end = start + (lengthBytes > 0 ? readNumber(bytes.subarray(at + 2, start)) : first);
    if (!(end <= bytes.length)) return undefined;
    values.push({ tag: bytes[at], content: bytes.subarray(start, end) });
    at = end;
  }
  return values;
}
