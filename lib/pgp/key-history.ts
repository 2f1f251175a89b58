import type { Certificate, Component } from "./certificate.ts";
import { equalBytes } from "../base/bytes.ts";
import { certificatesOf, type Keyring, keyringOf } from "./keyring.ts";
import { type KeyPacket, type Library, loadLibrary, parseKey, type Subject } from "./library.ts";
import { readNumber, TAG } from "./packets.ts";
import { Signature } from "./signature.ts";

/**
 * `keyring`, with the self-signatures that an earlier copy has of the same keys, in that copy's
 * order. sqv needs those for earlier signatures, and a revocation must not get lost.
 *
 * Anyone may have written `earlier`. So only what a key itself signed is taken, and no further key
 * or subkey: that could be a stolen one, with its revocation left out.
 */
export async function withHistory(keyring: Keyring, earlier: Keyring): Promise<Keyring> {
  const library = await loadLibrary();
  const known = certificatesOf(earlier);
  const rankOf = ({ primary }: Certificate): number => {
    const rank = earlier.fingerprints.indexOf(primary.fingerprint);
    return rank < 0 ? known.length : rank;
  };
  const ordered = certificatesOf(keyring).toSorted((a, b) => rankOf(a) - rankOf(b));
  const joined = ordered.map((certificate) => {
    const copy = known[rankOf(certificate)];
    return copy ? joinCopies(library, certificate, copy) : certificate;
  });
  return keyringOf(await Promise.all(joined));
}

async function joinCopies(
  library: Library,
  certificate: Certificate,
  copy: Certificate,
): Promise<Certificate> {
  const key = await parseKey(library, certificate.primary.body);
  if (!key) return certificate;

  const joinPart = async <Part extends Component>(part: Part, copies: Component[]) => {
    const earlier = copies.find(({ body }) => equalBytes(body, part.body))?.signatures ?? [];
    const own = new Map(part.signatures.map((body) => [signedPart(body), body]));
    const signatures = new Map<string, Uint8Array>();
    for (const body of earlier) {
      const isSound = own.has(signedPart(body)) || await isSelfMade(library, body, key, part);
      if (isSound) signatures.set(signedPart(body), body);
    }
    // Our own copy wins: the rest of a packet, such as a back-signature, could have been changed.
    return { ...part, signatures: [...new Map([...signatures, ...own]).values()] };
  };
  return {
    primary: await joinPart(certificate.primary, [copy.primary]),
    users: await Promise.all(certificate.users.map((user) => joinPart(user, copy.users))),
    subkeys: await Promise.all(certificate.subkeys.map((it) => joinPart(it, copy.subkeys))),
  };
}

/** What tells one signature from another: the bytes that it covers of its own packet. */
function signedPart(body: Uint8Array): string {
  const end = body[0] === 4 ? 6 + readNumber(body.subarray(4, 6)) : body.length;
  return body.subarray(0, end).toBase64();
}

async function isSelfMade(
  library: Library,
  body: Uint8Array,
  key: KeyPacket,
  part: Component,
): Promise<boolean> {
  const signature = Signature.parse(library, body);
  const subject = await subjectOf(library, key, part);
  return await signature?.verifies(key, subject) ?? false;
}

async function subjectOf(library: Library, key: KeyPacket, part: Component): Promise<Subject> {
  if (part.tag === TAG.publicSubkey) return { key, bind: await parseKey(library, part.body) };
  return part.tag === TAG.userId ? { key, userID: { write: () => part.body } } : { key };
}
