// Carries a key's earlier self-signatures into its latest copy. sqv needs those for earlier
// signatures, and a revocation must not get lost.
//
// Anyone may have written the earlier copy, and the result goes to clients. So only what the key
// itself signed is taken, and no key or subkey that could sign: that might be a stolen one.

import type { Certificate, Component } from "./certificate.ts";
import { equalBytes } from "../base/bytes.ts";
import { certificatesOf, type Keyring, keyringOf } from "./keyring.ts";
import { type KeyPacket, type Library, loadLibrary, parseKey } from "./library.ts";
import { readNumber } from "./packets.ts";
import { subjectOf } from "./self-signatures.ts";
import { KEY_FLAG, Signature, SIGNATURE_TYPE } from "./signature.ts";

/** `keyring`, with what `earlier` has of the same keys, and in that order. */
export async function withHistory(keyring: Keyring, earlier: Keyring): Promise<Keyring> {
  const library = await loadLibrary();
  const known = certificatesOf(earlier);
  const rankOf = ({ primary }: Certificate): number => {
    const rank = earlier.fingerprints.indexOf(primary.fingerprint);
    return rank < 0 ? known.length : rank;
  };
  const joined: Certificate[] = [];
  for (const certificate of certificatesOf(keyring).toSorted((a, b) => rankOf(a) - rankOf(b))) {
    const copy = known[rankOf(certificate)];
    const key = copy && await parseKey(library, certificate.primary.body);
    joined.push(key ? await new History(library, key).join(certificate, copy) : certificate);
  }
  return keyringOf(joined);
}

class History {
  constructor(readonly library: Library, readonly key: KeyPacket) {}

  async join({ primary, users, subkeys }: Certificate, copy: Certificate): Promise<Certificate> {
    const lacking = copy.subkeys.filter((it) => !copyOf(it, subkeys))
      .map((subkey) => this.#joinPart({ ...subkey, signatures: [] }, [subkey]));
    const revoked = (await Promise.all(lacking)).filter(({ signatures }) =>
      signatures.some((body) => body[1] === SIGNATURE_TYPE.subkeyRevocation)
    );
    const own = await Promise.all(subkeys.map((it) => this.#joinPart(it, copy.subkeys)));
    return {
      primary: await this.#joinPart(primary, [copy.primary]),
      users: await Promise.all(users.map((user) => this.#joinPart(user, copy.users))),
      subkeys: [...own, ...revoked],
    };
  }

  async #joinPart<Part extends Component>(part: Part, copies: Component[]): Promise<Part> {
    const own = new Map(part.signatures.map((body) => [signedPart(body), body]));
    const earlier = new Map<string, Uint8Array>();
    for (const body of copyOf(part, copies)?.signatures ?? []) {
      const isSound = own.has(signedPart(body)) || await this.#isSelfMade(body, part);
      if (isSound) earlier.set(signedPart(body), body);
    }
    // Where both have a signature, it keeps its place and gets our own bytes.
    return { ...part, signatures: [...new Map([...earlier, ...own]).values()] };
  }

  async #isSelfMade(body: Uint8Array, part: Component): Promise<boolean> {
    const { library, key } = this;
    const signature = Signature.parse(library, body);
    const subject = await subjectOf(library, key, part);
    const isSound = await signature?.isWhollyBy(key, subject);
    if (!signature || !isSound) return false;
    const { embedded, keyFlags = 0 } = signature;
    if (!embedded) return !("bind" in subject && keyFlags & KEY_FLAG.sign);
    const subkey = "bind" in subject && subject.bind;
    return subkey ? await embedded.isWhollyBy(subkey, subject) : false;
  }
}

function copyOf(part: Component, copies: readonly Component[]): Component | undefined {
  return copies.find(({ body }) => equalBytes(body, part.body));
}

/** What tells one signature from another: the bytes that it covers of its own packet. */
function signedPart(body: Uint8Array): string {
  const end = body[0] === 4 ? 6 + readNumber(body.subarray(4, 6)) : body.length;
  return body.subarray(0, end).toBase64();
}
