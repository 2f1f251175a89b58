// What a key's own signatures say of it today: whether it may sign, until when, and how well.

import type { Certificate, KeyComponent } from "./certificate.ts";
import { type KeyFacts, type KeyWeakness, rsaBits } from "./key-facts.ts";
import { type KeyPacket, parseKey } from "./library.ts";
import { SIGNING_HASHES, type SigningHash } from "./make-signature.ts";
import { type KeyContext, SelfSignatures } from "./self-signatures.ts";
import { isRejectedDigest, KEY_FLAG, type Signature } from "./signature.ts";

const ENCRYPTION_ALGORITHMS = ["rsaEncrypt", "elgamal", "ecdh", "x25519", "x448"];

export interface KeyStatus {
  readonly certificate: Certificate;
  readonly component: KeyComponent;
  readonly key: KeyPacket;
  readonly facts: KeyFacts;
  /** Its own algorithm and its primary key's. */
  readonly algorithms: readonly string[];
  /** The digest of a self-signature that it depends on, if apt 3 rejects that digest. */
  readonly rejectedDigest?: string;
  /** Whether it depends on a self-signature that is misencoded. */
  readonly isMisencoded: boolean;
  /** Whether its self-signature says what it is for. */
  readonly hasFlags: boolean;
  /** The first digest that its owner asks for, of those that we sign with. */
  readonly preferredHash?: SigningHash;
  /** When its newest self-signature was made. sqv rejects signatures from before that. */
  readonly boundSince: Date;
  readonly revoked: boolean;
  /** Why it never signs, in words that follow "the key". */
  readonly defect?: string;
}

/** What the self-signatures on one key amount to. */
interface Binding {
  readonly signatures: readonly Signature[];
  readonly flags: number | undefined;
  readonly expires: Date | undefined;
  readonly revoked: boolean;
  readonly rejectedDigest: string | undefined;
  readonly isMisencoded: boolean;
  readonly defect?: string;
}

/** Examines a primary key or a subkey. Undefined if it or its primary key cannot be parsed. */
export async function keyStatus(
  context: KeyContext,
  certificate: Certificate,
  component: KeyComponent,
): Promise<KeyStatus | undefined> {
  const isSubkey = component !== certificate.primary;
  const primaryKey = await parseKey(context.library, certificate.primary.body);
  const key = isSubkey ? await parseKey(context.library, component.body) : primaryKey;
  if (!primaryKey || !key) return undefined;
  const self = new SelfSignatures(context, certificate, primaryKey);
  const primary = await primaryBinding(self, primaryKey);
  const own = isSubkey ? await subkeyBinding(self, component, key) : primary;
  const expires = [primary.expires, own.expires].flatMap((date) => date ?? []).sort(oldestFirst)[0];
  const algorithms = [primaryKey, key].map(algorithmName);
  const rejectedDigest = primary.rejectedDigest ?? own.rejectedDigest;
  const dates = [key, ...primary.signatures, ...own.signatures].map(({ created }) => created);
  return {
    certificate,
    component,
    key,
    algorithms,
    rejectedDigest,
    isMisencoded: primary.isMisencoded || own.isMisencoded,
    hasFlags: own.flags !== undefined,
    preferredHash: preferredHash(primary.signatures),
    facts: {
      fingerprint: certificate.primary.fingerprint,
      signingFingerprint: component.fingerprint,
      userId: primary.userId,
      algorithm: algorithmName(key),
      ...(expires && { expires }),
      weaknesses: weaknessesOf(algorithms, rejectedDigest),
    },
    boundSince: dates.sort(oldestFirst).at(-1)!,
    revoked: primary.revoked || own.revoked,
    defect: primary.defect ?? (maySign(key, own.flags) ? own.defect : "is not meant for signing"),
  };
}

/** The same key by the self-signatures that it had at an earlier time. */
export async function statusAt(
  context: KeyContext,
  status: KeyStatus,
  time: Date,
): Promise<KeyStatus> {
  if (time >= status.boundSince) return status;
  const accepts = (it: Signature): boolean => it.created <= time && context.accepts(it);
  const then = await keyStatus({ ...context, accepts }, status.certificate, status.component);
  return then!;
}

/** As in GnuPG, a direct-key signature speaks first, then the newest user ID that has an answer. */
async function primaryBinding(
  self: SelfSignatures,
  key: KeyPacket,
): Promise<Binding & { userId: string }> {
  const [direct, users] = await Promise.all([self.direct(), self.users()]);
  const signatures = [...direct ? [direct] : [], ...users.map(({ signature }) => signature)];
  return {
    signatures,
    // It comes from a stranger's file and goes to a terminal.
    userId: users[0]?.userId.replace(/\p{Cc}/gu, "?") ?? "",
    flags: signatures.find(({ keyFlags }) => keyFlags !== undefined)?.keyFlags,
    expires: expiryOf(key, signatures.find(({ keyLifetime }) => keyLifetime)),
    revoked: await self.primaryRevoked(),
    rejectedDigest: signatures.every(isRejectedDigest) ? signatures[0]?.digest : undefined,
    isMisencoded: signatures.length > 0 && signatures.every(({ isMisencoded }) => isMisencoded),
    defect: signatures.length === 0 ? "has no valid self-signature" : undefined,
  };
}

async function subkeyBinding(
  self: SelfSignatures,
  subkey: KeyComponent,
  key: KeyPacket,
): Promise<Binding> {
  const binding = await self.subkeyBinding(subkey, key);
  const back = binding && await self.backSignature(binding, key);
  const signatures = [binding ?? [], back ?? []].flat();
  const missing = binding ? "back-signature" : "binding to its primary key";
  return {
    signatures,
    flags: binding?.keyFlags,
    expires: expiryOf(key, binding),
    revoked: await self.subkeyRevoked(subkey, key),
    rejectedDigest: signatures.find(isRejectedDigest)?.digest,
    isMisencoded: binding?.isMisencoded ?? false,
    defect: back ? undefined : `is a subkey with no valid ${missing}`,
  };
}

function expiryOf(key: KeyPacket, binding: Signature | undefined): Date | undefined {
  if (!binding?.keyLifetime) return undefined;
  return new Date(key.created.getTime() + binding.keyLifetime * 1000);
}

function maySign(key: KeyPacket, flags: number | undefined): boolean {
  if (ENCRYPTION_ALGORITHMS.includes(key.getAlgorithmInfo().algorithm)) return false;
  return flags === undefined || (flags & KEY_FLAG.sign) !== 0;
}

function preferredHash(signatures: readonly Signature[]): SigningHash | undefined {
  return signatures.flatMap(({ preferredDigests }) => preferredDigests)
    .flatMap((digest) => SIGNING_HASHES.filter((hash) => hash.toUpperCase() === digest))[0];
}

function algorithmName(key: KeyPacket): string {
  const { algorithm, bits, curve } = key.getAlgorithmInfo();
  if (bits) return `${algorithm.startsWith("rsa") ? "rsa" : algorithm}${bits}`;
  return (curve ?? algorithm).replace("Legacy", "");
}

function weaknessesOf(algorithms: readonly string[], digest: string | undefined): KeyWeakness[] {
  const weaknesses: KeyWeakness[] = [];
  if (algorithms.some((name) => name.startsWith("dsa"))) weaknesses.push("dsa");
  if (algorithms.some((name) => rsaBits(name) < 2048)) weaknesses.push("short-rsa");
  if (digest === "SHA1" || digest === "RIPEMD160") weaknesses.push("sha1-self-signature");
  return weaknesses;
}

function oldestFirst(a: Date, b: Date): number {
  return a.getTime() - b.getTime();
}
