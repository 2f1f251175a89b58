// What apt 3 rejects although apt 2 takes it. Apt 3 verifies with sqv, under Debian 13's policy;
// tests/pgp/apt3-policy.test.ts holds these rules against that sqv.

import { dayOf, freshSignatures, rsaBits } from "./key-facts.ts";
import type { KeyStatus } from "./key-status.ts";
import { hasExpired } from "./policy.ts";
import { isRejectedDigest, type Signature } from "./signature.ts";

const RSA_2048_ENDS = new Date("2030-02-01T00:00:00Z");
/** Apt 3 warns for a year before its policy rejects a signature. */
const RSA_2048_WARNED_OF = new Date("2029-02-01T00:00:00Z");

const REJECTS = "which Debian 13 rejects";
const MALFORMED = "a number of the wrong length (a malformed MPI)";
const REPLACE = "Make a new key with 'aptbox keygen', and sign with both until clients have it.";
const SIGN_AGAIN = "Sign again with 'aptbox publish' or 'aptbox sign'.";

/** The signature packets of a file, by armored block. */
type Blocks = readonly (readonly Uint8Array[])[];

/** Why apt 3 rejects whatever this key signs, and how to mend that. */
export function keyRejections(status: KeyStatus, now: Date): string[] {
  const subject = `Key ${status.facts.fingerprint}`;
  const faults = new Set(status.algorithms.flatMap((name) => algorithmFault(name, now) ?? []));
  const rejections = [...faults].map((fault) => `${subject} ${fault}. ${REPLACE}`);
  for (const fault of selfSignatureFaults(status)) {
    const remedy = `Renew it with ${freshSignatures(status.facts)}.`;
    rejections.push(`${subject} ${fault}, ${REJECTS}. ${remedy}`);
  }
  return rejections;
}

function selfSignatureFaults(
  { rejectedDigest, isMisencoded, hasFlags, defect }: KeyStatus,
): string[] {
  const faults: string[] = [];
  if (rejectedDigest) faults.push(`has a ${rejectedDigest.replace(/\d/, "-$&")} self-signature`);
  if (isMisencoded) faults.push(`has a self-signature with ${MALFORMED}`);
  if (!hasFlags && !defect) faults.push("does not say that it is for signing");
  return faults;
}

function algorithmFault(algorithm: string, now: Date): string | undefined {
  if (algorithm.startsWith("dsa")) return `uses DSA, ${REJECTS}`;
  // The policy allows Brainpool until 2028, but Debian's sqv is built without these curves.
  if (/^(brainpool|secp256k1)/.test(algorithm)) return `uses the curve ${algorithm}, ${REJECTS}`;
  const bits = rsaBits(algorithm);
  if (bits < 2048) return `uses RSA with fewer than 2048 bits, ${REJECTS}`;
  if (bits >= 3072 || now < RSA_2048_WARNED_OF) return undefined;
  return `uses RSA with fewer than 3072 bits, ${REJECTS} from ${dayOf(RSA_2048_ENDS)}`;
}

/**
 * Why apt 3 rejects a signature that apt 2 takes. sqv judges a key as it was when it signed, by
 * the self-signatures that it had by then: that is `then`.
 */
export function signatureRejections(
  signature: Signature,
  blocks: Blocks,
  then: KeyStatus,
  now: Date,
): string[] {
  const subject = `Key ${then.facts.fingerprint}`;
  const faults = [datingFault(signature.created, then), ...formFaults(signature, blocks)];
  const rejections = faults.flatMap((fault) =>
    fault ? `${subject} ${fault}, ${REJECTS}. ${SIGN_AGAIN}` : []
  );
  if (signature.created > now) rejections.push(futureRejection(then, signature.created));
  return [...keyRejections(then, now), ...rejections];
}

/** What a signature made at `created` has against it, with its key as it was then. */
export function datingFault(created: Date, { defect, facts }: KeyStatus): string | undefined {
  // gpg exports only a key's newest self-signature, so renewing a key brings this about.
  if (defect) return `signed on ${dayOf(created)}, before its oldest self-signature was made`;
  const hadExpired = hasExpired(facts.expires, { now: created });
  return hadExpired ? `signed on ${dayOf(created)}, while it was expired` : undefined;
}

function formFaults(signature: Signature, [first]: Blocks): string[] {
  const faults: string[] = [];
  if (isRejectedDigest(signature)) faults.push(`signed with the digest ${signature.digest}`);
  if (signature.isMisencoded) faults.push(`made a signature with ${MALFORMED}`);
  // sqv reads the first block alone, and gives up on it at a packet of version 3, whosever that is.
  if (!first.includes(signature.body)) faults.push("signed in a second armored block");
  if (first.some((body) => body[0] === 3)) {
    faults.push("signed a file with a signature of version 3");
  }
  return faults;
}

export function futureRejection({ facts }: KeyStatus, created: Date): string {
  const time = created.toISOString().replace(".000", "");
  return `Key ${facts.fingerprint} dates its signature ${time}, ${REJECTS} until then. ` +
    "Check the clocks of the machines that sign, and that made or renewed the key.";
}
