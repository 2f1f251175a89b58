// Extends a key by new self-signatures. The old ones stay: sqv judges a signature by those that
// its key had when it was made, so without them every earlier signature would fail.

import { startsWithBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { encodeArmor } from "./armor.ts";
import type { Component } from "./certificate.ts";
import { type GeneratedKey, lifetimeOf } from "./generate-key.ts";
import { type HeldKey, readHeldKeys, type SignerOptions } from "./held-key.ts";
import { keyContext } from "./key-context.ts";
import { damagedKey, readKeyPackets } from "./key-file.ts";
import { type KeyStatus, keyStatus } from "./key-status.ts";
import { keyringOf } from "./keyring.ts";
import type { KeyPacket, Subject } from "./library.ts";
import type { SignatureFields } from "./make-signature.ts";
import { type Packet, TAG, writePackets } from "./packets.ts";
import { type KeyContext, SelfSignatures } from "./self-signatures.ts";
import { isRejectedDigest, KEY_FLAG, type Signature, SIGNATURE_TYPE } from "./signature.ts";

/** Settings for {@linkcode renewKey}. */
export interface RenewKeyOptions extends SignerOptions {
  /** A file with secret keys, or with certificates for `signDigest`. */
  readonly data: Uint8Array | string;
  /** The name to use for it in errors. */
  readonly file?: string;
  /** The date of the renewal. */
  readonly now: Date;
  /** When the key expires from now on. Default: never. */
  readonly expires?: Date;
}

/** A key with a new expiry. Its fingerprint is the same as before. */
export interface RenewedKey extends Omit<GeneratedKey, "secretKey"> {
  /** The armored secret key, under the passphrase that it had. Left out for a certificate. */
  readonly secretKey?: string;
  /** When it can first sign: `now`, unless that is not later than its last self-signature. */
  readonly validFrom: Date;
}

/** A new self-signature, but for its making. */
interface Renewal {
  readonly part: Component;
  readonly fields: SignatureFields;
  readonly subject: Subject;
}

/**
 * Gives a key and its subkeys a new expiry, even if it has passed. Revoked subkeys stay as they
 * are, as do expired ones that a newer subkey has replaced. Self-signatures that apt 3 rejects are
 * superseded.
 *
 * @example
 * ```ts
 * import { generateKey, renewKey } from "@aptbox/aptbox/pgp";
 *
 * const user = "Example <packages@example.org>";
 * const key = await generateKey({ user, now: new Date("2020"), expires: new Date("2022") });
 * const renewed = await renewKey({ data: key.secretKey, now: new Date() });
 * console.log(renewed.fingerprint === key.fingerprint); // true
 * ```
 */
export async function renewKey(options: RenewKeyOptions): Promise<RenewedKey> {
  const { data, file } = options;
  const [held, ...others] = await readHeldKeys({ data, file }, options);
  if (others.length > 0) {
    const hint = "Export each key to a file of its own, and renew that.";
    throw new AptboxError("key", `this holds ${others.length + 1} keys, not one`, { file, hint });
  }
  const { certificate } = held;
  const renewer = await Renewer.of(held, options);
  const added = await renewer.newSignatures();
  const packets = withSignatures(readKeyPackets(data, file), added);
  for (const [part, body] of added) part.signatures.push(body);
  return {
    ...held.hasSecrets && { secretKey: encodeArmor("PRIVATE KEY BLOCK", writePackets(packets)) },
    publicKey: keyringOf([certificate]).toArmored(),
    fingerprint: certificate.primary.fingerprint,
    validFrom: renewer.date,
  };
}

class Renewer {
  readonly date: Date;
  readonly #self: SelfSignatures;

  private constructor(
    readonly held: HeldKey,
    readonly options: RenewKeyOptions,
    context: KeyContext,
    readonly primary: KeyStatus,
    readonly subkeys: readonly KeyStatus[],
  ) {
    this.#self = new SelfSignatures(context, held.certificate, primary.key);
    // Of two self-signatures made in one second, gpgv and sqv may not take the same for the newer.
    const earlier = [primary, ...subkeys].map(({ boundSince }) => boundSince.getTime());
    this.date = new Date(Math.max(options.now.getTime(), Math.max(...earlier) + 1000));
  }

  static async of(held: HeldKey, options: RenewKeyOptions): Promise<Renewer> {
    const { certificate, file } = held;
    const context = await keyContext([certificate]);
    const primary = await keyStatus(context, certificate, certificate.primary);
    if (!primary) throw damagedKey(file);
    const refusal = (words: string, hint: string): AptboxError =>
      new AptboxError("key", `key ${certificate.primary.fingerprint} ${words}`, { file, hint });
    if (primary.revoked) throw refusal("has been revoked", "Make a new key with 'aptbox keygen'.");
    if (!held.reaches(certificate.primary)) {
      const hint = "Renew the file that has it, as gpg --export-secret-keys writes.";
      throw refusal("is renewed by its primary secret, which this file lacks", hint);
    }
    const subkeys: KeyStatus[] = [];
    for (const subkey of certificate.subkeys) {
      const status = await keyStatus(context, certificate, subkey);
      if (status && !status.revoked) subkeys.push(status);
    }
    return new Renewer(held, options, context, primary, subkeys);
  }

  /** The body of each new self-signature, by the part that it follows. */
  async newSignatures(): Promise<Map<Component, Uint8Array>> {
    const renewals = await this.#ofPrimary();
    if (renewals.length === 0) throw damagedKey(this.held.file);
    for (const subkey of this.subkeys) renewals.push(...await this.#ofSubkey(subkey));
    const sign = await this.held.signerFor(this.primary);
    const added = new Map<Component, Uint8Array>();
    for (const { part, fields, subject } of renewals) {
      const packet = await sign(fields, subject, this.date);
      added.set(part, packet.write());
    }
    return added;
  }

  async #ofPrimary(): Promise<Renewal[]> {
    const { key } = this.primary;
    const expiry = this.#expiryOf(key);
    const renewals: Renewal[] = [];
    // gpgv takes an expiry from a photo's self-signature too.
    const users = [...await this.#self.users(), ...await this.#self.users(TAG.userAttribute)];
    for (const { user, subject, signature } of users) {
      const fields = { ...statementsOf(signature, KEY_FLAG.certify | KEY_FLAG.sign), ...expiry };
      renewals.push({ part: user, fields, subject });
    }
    const direct = await this.#self.direct();
    if (direct?.keyLifetime) {
      const fields = { ...direct.statements, ...expiry };
      renewals.push({ part: this.held.certificate.primary, fields, subject: { key } });
    }
    return renewals;
  }

  async #ofSubkey(status: KeyStatus): Promise<Renewal[]> {
    const { component: part, key: bind } = status;
    const binding = await this.#self.subkeyBinding(part, bind);
    if (!binding) return [];
    const back = binding.embedded;
    const isBackWeak = back !== undefined && isRejectedDigest(back);
    const hasExpiry = Boolean(binding.keyLifetime);
    const isFlawed = isBackWeak || isRejectedDigest(binding) || binding.isMisencoded;
    const lacksFlags = back !== undefined && !status.hasFlags;
    if (!hasExpiry && !isFlawed && !lacksFlags) return [];
    const end = hasExpiry ? bind.created.getTime() + binding.keyLifetime! * 1000 : Infinity;
    if (end <= this.date.getTime() && this.#isReplaced(status)) return [];
    const subject = { key: this.primary.key, bind };
    const fields = {
      ...statementsOf(binding, back && KEY_FLAG.sign),
      ...hasExpiry && this.#expiryOf(bind),
    };
    if (isBackWeak && this.held.reaches(part)) {
      const sign = await this.held.signerFor(status);
      const signatureType = SIGNATURE_TYPE.backSignature;
      Object.assign(fields, {
        embeddedSignature: await sign({ signatureType }, subject, this.date),
      });
    }
    return [{ part, fields, subject }];
  }

  /** Whether a newer subkey does the same work: signing, or else something other. */
  #isReplaced({ key, defect }: KeyStatus): boolean {
    const isAlike = (other: KeyStatus): boolean => !other.defect === !defect;
    return this.subkeys.some((it) => it.key.created > key.created && isAlike(it));
  }

  #expiryOf(key: KeyPacket): Pick<SignatureFields, "keyExpirationTime"> {
    return { keyExpirationTime: lifetimeOf(key.created, this.options.expires, this.date) || null };
  }
}

/** Apt 3 lets no key sign that has no flags, so such a key gets these. */
function statementsOf({ statements }: Signature, flags: number | undefined): SignatureFields {
  const isSilent = !statements.keyFlags && flags !== undefined;
  return isSilent ? { ...statements, keyFlags: Uint8Array.of(flags) } : statements;
}

/** The file's own packets, so that its secrets stay as they were stored, with the new signatures. */
function withSignatures(
  packets: readonly Packet[],
  added: ReadonlyMap<Component, Uint8Array>,
): Packet[] {
  const result: Packet[] = [];
  let due: Packet[] = [];
  for (const packet of packets) {
    if (packet.tag !== TAG.signature) {
      result.push(...due);
      due = [...added].filter(([part]) => isStoredAs(part, packet))
        .map(([, body]) => ({ tag: TAG.signature, body }));
    }
    result.push(packet);
  }
  return [...result, ...due];
}

/** A secret key's packet starts with its public key's. */
function isStoredAs(part: Component, { tag, body }: Packet): boolean {
  const isWhole = tag !== TAG.userId || body.length === part.body.length;
  return isWhole && startsWithBytes(body, part.body);
}
