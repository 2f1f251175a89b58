// Finds the signatures by which a primary key vouches for itself and its parts, or revokes them.

import { decodeText } from "../base/text.ts";
import type { Certificate, Component, KeyComponent } from "./certificate.ts";
import { type KeyPacket, type Library, parseKey, type Subject } from "./library.ts";
import { TAG } from "./packets.ts";
import { Signature, SIGNATURE_TYPE } from "./signature.ts";

const CERTIFICATIONS = [0x10, 0x11, 0x12, 0x13];

/** The surroundings in which a key is examined. */
export interface KeyContext {
  readonly library: Library;
  /** Where designated revokers are looked for. */
  readonly certificates: readonly Certificate[];
  /** Whether a self-signature that verifies may count. Revocations always do. */
  readonly accepts: (signature: Signature) => boolean;
}

export interface UserBinding {
  readonly user: Component;
  readonly subject: Subject;
  readonly userId: string;
  readonly signature: Signature;
}

export class SelfSignatures {
  readonly #context: KeyContext;
  readonly #certificate: Certificate;
  readonly #key: KeyPacket;

  constructor(context: KeyContext, certificate: Certificate, primaryKey: KeyPacket) {
    this.#context = context;
    this.#certificate = certificate;
    this.#key = primaryKey;
  }

  direct(): Promise<Signature | undefined> {
    return this.#binding(this.#certificate.primary, [SIGNATURE_TYPE.directKey], { key: this.#key });
  }

  /** Its user IDs or its photos, newest first. Revoked ones are left out, unless it has no other. */
  async users(kind: number = TAG.userId): Promise<UserBinding[]> {
    const current: UserBinding[] = [], revoked: UserBinding[] = [];
    for (const user of this.#certificate.users.filter(({ tag }) => tag === kind)) {
      const subject = await subjectOf(this.#context.library, this.#key, user);
      const signature = await this.#binding(user, CERTIFICATIONS, subject);
      if (!signature) continue;
      const revocation = await this.#revocation(user, SIGNATURE_TYPE.userRevocation, subject);
      const list = revocation && revocation.created >= signature.created ? revoked : current;
      list.push({ user, subject, userId: decodeText(user.body), signature });
    }
    return (current.length > 0 ? current : revoked)
      .sort((a, b) => newestFirst(a.signature, b.signature));
  }

  subkeyBinding(subkey: KeyComponent, bind: KeyPacket): Promise<Signature | undefined> {
    return this.#binding(subkey, [SIGNATURE_TYPE.subkeyBinding], { key: this.#key, bind });
  }

  /** The subkey's consent to a binding; without it, anyone could claim another's signatures. */
  async backSignature(binding: Signature, bind: KeyPacket): Promise<Signature | undefined> {
    const signature = binding.embedded;
    if (signature?.type !== SIGNATURE_TYPE.backSignature) return undefined;
    if (!this.#context.accepts(signature)) return undefined;
    return await signature.verifies(bind, { key: this.#key, bind }) ? signature : undefined;
  }

  async subkeyRevoked(subkey: KeyComponent, bind: KeyPacket): Promise<boolean> {
    const subject = { key: this.#key, bind };
    return await this.#revocation(subkey, SIGNATURE_TYPE.subkeyRevocation, subject) !== undefined;
  }

  async primaryRevoked(): Promise<boolean> {
    const subject = { key: this.#key };
    for (const revocation of this.#of(this.#certificate.primary, [SIGNATURE_TYPE.keyRevocation])) {
      if (await revocation.verifies(this.#key, subject)) return true;
      const revoker = await this.#designatedRevoker(revocation.keyId);
      if (revoker && await revocation.verifies(revoker, subject)) return true;
    }
    return false;
  }

  async #designatedRevoker(keyId: string): Promise<KeyPacket | undefined> {
    const { library, certificates } = this.#context;
    const revoker = certificates.find(({ primary }) => primary.keyId === keyId)?.primary;
    const designations = this.#of(this.#certificate.primary, [SIGNATURE_TYPE.directKey])
      .filter((signature) => signature.revoker === revoker?.fingerprint);
    if (!revoker || !await this.#firstValid(designations, { key: this.#key })) return undefined;
    return parseKey(library, revoker.body);
  }

  #binding(part: Component, types: number[], subject: Subject): Promise<Signature | undefined> {
    return this.#firstValid(this.#of(part, types).filter(this.#context.accepts), subject);
  }

  #revocation(part: Component, type: number, subject: Subject): Promise<Signature | undefined> {
    return this.#firstValid(this.#of(part, [type]), subject);
  }

  async #firstValid(signatures: Signature[], subject: Subject): Promise<Signature | undefined> {
    for (const signature of signatures) {
      if (signature.keyId !== this.#certificate.primary.keyId) continue;
      if (await signature.verifies(this.#key, subject)) return signature;
    }
    return undefined;
  }

  /** Newest first; of two made in one second, the later in the file. */
  #of(part: Component, types: number[]): Signature[] {
    return part.signatures
      .flatMap((body) => Signature.parse(this.#context.library, body) ?? [])
      .filter(({ type }) => types.includes(type))
      .reverse()
      .sort(newestFirst);
  }
}

/** What a self-signature that follows this part of a key covers. */
export async function subjectOf(
  library: Library,
  key: KeyPacket,
  { tag, body }: Component,
): Promise<Subject> {
  if (tag === TAG.publicSubkey) return { key, bind: await parseKey(library, body) };
  if (tag === TAG.userId) return { key, userID: { write: () => body } };
  return tag === TAG.userAttribute ? { key, userAttribute: { write: () => body } } : { key };
}

function newestFirst(a: Signature, b: Signature): number {
  return b.created.getTime() - a.created.getTime();
}
