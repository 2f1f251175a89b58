// What a keyring says of the keys that signatures name. No signature is checked against its data
// here, so the answers may decide what to sign again or to refuse, but never what to trust.

import { AptboxError } from "../base/errors.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { splitClearsigned } from "../deb822/clearsigned.ts";
import { datingFault } from "./apt3-policy.ts";
import { keysOf } from "./certificate.ts";
import type { GoodSignature } from "./check-signatures.ts";
import { keyContext } from "./key-context.ts";
import { keyIdOf } from "./key-facts.ts";
import { type KeyStatus, keyStatus, statusAt } from "./key-status.ts";
import { certificatesOf, type Keyring } from "./keyring.ts";
import { loadLibrary } from "./library.ts";
import { hasExpired, objectionToKey } from "./policy.ts";
import type { KeyContext } from "./self-signatures.ts";
import { readSignatureArmor } from "./signature-armor.ts";
import { Signature } from "./signature.ts";

/** Who made a signature and when, by its own word. */
export type Claim = Pick<Signature, "keyId" | "created">;

export function claimOf({ key, created }: GoodSignature): Claim {
  return { keyId: keyIdOf(key), created };
}

/** The signatures of a clearsigned file, or else of a detached one. None if that is damaged. */
export async function claimsOf(inline?: Uint8Array, detached?: Uint8Array): Promise<Claim[]> {
  const library = await loadLibrary();
  try {
    const armor = inline ? encodeText(splitClearsigned(decodeText(inline)).signature) : detached;
    const bodies = armor ? readSignatureArmor(armor).flat() : [];
    return bodies.flatMap((body) => Signature.parse(library, body) ?? []);
  } catch (error) {
    if (error instanceof AptboxError) return [];
    throw error;
  }
}

export class KeyringView {
  readonly #statuses = new Map<string, Promise<KeyStatus | undefined>>();

  private constructor(
    readonly keyring: Keyring | undefined,
    readonly context: KeyContext,
    readonly now: Date,
  ) {}

  static async of(keyring: Keyring | undefined, now: Date): Promise<KeyringView> {
    const context = await keyContext(keyring ? certificatesOf(keyring) : [], { now });
    return new KeyringView(keyring, context, now);
  }

  /** Undefined if the keyring lacks the key. */
  status(keyId: string): Promise<KeyStatus | undefined> {
    if (!this.#statuses.has(keyId)) this.#statuses.set(keyId, this.#examine(keyId));
    return this.#statuses.get(keyId)!;
  }

  /** The key, if it is known, and is neither revoked nor expired. */
  async valid(keyId: string): Promise<KeyStatus | undefined> {
    const status = await this.status(keyId);
    return status && !objectionToKey(status, { now: this.now }) ? status : undefined;
  }

  /** False for a key that the keyring lacks. */
  async hasExpired(keyId: string): Promise<boolean> {
    const status = await this.status(keyId);
    return hasExpired(status?.facts.expires, { now: this.now });
  }

  /** The IDs of its revoked keys and subkeys. */
  async revoked(): Promise<string[]> {
    const keyIds = this.context.certificates.flatMap(keysOf).map(({ keyId }) => keyId);
    const statuses = await Promise.all(keyIds.map((keyId) => this.status(keyId)));
    return keyIds.filter((_, at) => statuses[at]?.revoked);
  }

  /** Whether apt 2 and apt 3 both find one of these signatures made by a valid key. */
  async takesAny(claims: readonly Claim[]): Promise<boolean> {
    for (const { keyId, created } of claims) {
      const status = await this.valid(keyId);
      const then = status && await statusAt(this.context, status, created);
      if (then && !datingFault(created, then)) return true;
    }
    return false;
  }

  /** Those by a valid key that has not changed since. They hold with any export of it. */
  async current(claims: readonly Claim[]): Promise<Claim[]> {
    const statuses = await Promise.all(claims.map(({ keyId }) => this.valid(keyId)));
    return claims.filter(({ created }, at) => statuses[at] && created >= statuses[at].boundSince);
  }

  async #examine(keyId: string): Promise<KeyStatus | undefined> {
    for (const certificate of this.context.certificates) {
      const component = keysOf(certificate).find((key) => key.keyId === keyId);
      if (component) return await keyStatus(this.context, certificate, component);
    }
  }
}
