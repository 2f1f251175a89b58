import { concatBytes, equalBytes } from "../base/bytes.ts";
import {
  type KeyPacket,
  type Library,
  libraryConfig,
  newSignaturePacket,
  type SignaturePacket,
  type Subject,
} from "./library.ts";

export const SIGNATURE_TYPE = {
  binary: 0x00,
  text: 0x01,
  certification: 0x13,
  subkeyBinding: 0x18,
  backSignature: 0x19,
  directKey: 0x1f,
  keyRevocation: 0x20,
  subkeyRevocation: 0x28,
  userRevocation: 0x30,
} as const;

const SUBPACKET = { issuer: 16, embedded: 32, issuerFingerprint: 33 } as const;

export const KEY_FLAG = { certify: 0x01, sign: 0x02 } as const;

/** By number, as GnuPG and the armor's Hash header spell them. */
const DIGEST_NAMES: Readonly<Record<number, string>> = {
  1: "MD5",
  2: "SHA1",
  3: "RIPEMD160",
  8: "SHA256",
  9: "SHA384",
  10: "SHA512",
  11: "SHA224",
  12: "SHA3-256",
  14: "SHA3-512",
};

const STATEMENTS = [
  "keyFlags",
  "features",
  "isPrimaryUserID",
  "preferredHashAlgorithms",
  "preferredSymmetricAlgorithms",
  "preferredCompressionAlgorithms",
  "preferredAEADAlgorithms",
  "keyServerPreferences",
  "preferredKeyServer",
  "policyURI",
  "rawNotations",
  "embeddedSignature",
] as const;

/** One parsed signature packet. */
export class Signature {
  /** The packet as it was read. Empty for one that is embedded in another. */
  readonly body: Uint8Array;
  readonly type: number;
  /** The issuer that it claims, which only `verifies` can confirm. */
  readonly keyId: string;
  readonly issuerFingerprint: string | undefined;
  readonly digest: string;
  readonly created: Date;
  readonly expires: Date | undefined;
  /** In seconds from the key's creation; 0 is for ever. */
  readonly keyLifetime: number | undefined;
  readonly keyFlags: number | undefined;
  /** The fingerprint of another key that may revoke this one. */
  readonly revoker: string | undefined;
  /** False if it uses a digest or a critical extension that we do not know. */
  readonly understood: boolean;
  readonly #library: Library;
  readonly #packet: SignaturePacket;

  /** Undefined if the packet is damaged, or of a version or algorithm that the library lacks. */
  static parse(library: Library, body: Uint8Array): Signature | undefined {
    const packet = newSignaturePacket(library);
    try {
      if (body[0] === 3) readVersion3(packet, body);
      else packet.read(body);
    } catch {
      return undefined;
    }
    return new Signature(library, packet, body);
  }

  private constructor(
    library: Library,
    packet: SignaturePacket,
    body: Uint8Array = new Uint8Array(),
  ) {
    this.#library = library;
    this.#packet = packet;
    this.body = body;
    this.type = packet.signatureType!;
    this.keyId = packet.issuerKeyID.toHex().toUpperCase();
    this.issuerFingerprint = packet.issuerFingerprint?.toHex().toUpperCase();
    this.digest = DIGEST_NAMES[packet.hashAlgorithm!] ?? `digest ${packet.hashAlgorithm}`;
    this.created = packet.created!;
    const expires = packet.getExpirationTime();
    this.expires = expires instanceof Date ? expires : undefined;
    this.keyLifetime = packet.keyExpirationTime ?? undefined;
    this.keyFlags = packet.keyFlags ? packet.keyFlags[0] ?? 0 : undefined;
    this.revoker = packet.revocationKeyFingerprint?.toHex().toUpperCase();
    this.understood = packet.hashAlgorithm! in DIGEST_NAMES &&
      ![...packet.unknownSubpackets, ...packet.rawNotations].some(({ critical }) => critical);
    // The library fails any signature that names a revoker, as Debian's keys do.
    packet.revocationKeyClass = null;
  }

  get embedded(): Signature | undefined {
    const packet = this.#packet.embeddedSignature as SignaturePacket | null;
    return packet ? new Signature(this.#library, packet) : undefined;
  }

  /** Whether a number in it states a wrong length in bits, as some libraries write it. */
  get isMisencoded(): boolean {
    if (this.body.length === 0) return false;
    const numbers = this.#packet.writeParams();
    return !equalBytes(this.body.subarray(-numbers.length), numbers);
  }

  /** The digests that the key's owner asks for, best first. */
  get preferredDigests(): string[] {
    return [...this.#packet.preferredHashAlgorithms ?? []].map((number) => DIGEST_NAMES[number]);
  }

  /** What a self-signature says of its key, for a new one that is to say the same. */
  get statements(): Partial<SignaturePacket> & { signatureType: number } {
    const stated = STATEMENTS.map((name) => [name, this.#packet[name]]);
    return { ...Object.fromEntries(stated), signatureType: this.type };
  }

  /**
   * Like `verifies`, and also that nothing was added to the packet. Anyone can add to the part that
   * is not hashed, and enough of it makes gpgv drop the key.
   */
  async isWhollyBy(key: KeyPacket, subject: Subject): Promise<boolean> {
    const packet = this.#packet;
    const allowed = [
      [SUBPACKET.issuer, Uint8Array.fromHex(key.getKeyID().toHex())],
      [SUBPACKET.issuerFingerprint, Uint8Array.of(key.version, ...key.getFingerprintBytes()!)],
      [SUBPACKET.embedded, packet.embeddedSignature?.write() ?? new Uint8Array()],
    ] as const;
    const unhashed = packet.unhashedSubpackets;
    const found = allowed.filter(([kind, content]) =>
      unhashed.some(({ type, critical, body }) =>
        type === kind && !critical && equalBytes(body, content)
      )
    );
    const isPlain = found.length === unhashed.length &&
      (this.body.length === 0 || equalBytes(packet.write(), this.body));
    return isPlain && await this.verifies(key, subject);
  }

  /** Checks the cryptography alone: no date and no policy. */
  async verifies(key: KeyPacket, subject: Subject): Promise<boolean> {
    const { enums } = this.#library;
    // A child object, because the library remembers a success on the packet, whatever it covered.
    const packet: SignaturePacket = Object.create(this.#packet);
    packet.issuerKeyID = key.getKeyID();
    try {
      if (key.algorithm === enums.publicKey.eddsaLegacy) {
        // GnuPG pairs Ed25519 with short digests too. The library refuses those by name.
        packet.hashed = Promise.resolve(await packet.hash(this.type, subject));
        packet.hashAlgorithm = enums.hash.sha512;
      }
      if (key.getAlgorithmInfo().curve === "secp256k1") {
        // Deno's own code fails many of GnuPG's. Given the digest, the library does the sums itself.
        packet.hashed = Promise.resolve(await packet.hash(this.type, subject));
      }
      const noDate = null as unknown as Date;
      await packet.verify(key, this.type, subject, noDate, true, libraryConfig(this.#library));
      return true;
    } catch {
      return false;
    }
  }
}

/** Whether apt 3 rejects its digest, in a key's self-signatures too. */
export function isRejectedDigest({ digest }: Signature): boolean {
  return ["SHA1", "RIPEMD160", "SHA224"].includes(digest);
}

/**
 * Some build services still write version 3 signatures, which gpgv takes and the library does not.
 * They differ from version 4 in layout, and in hashing only the type and the time after the data.
 */
function readVersion3(packet: SignaturePacket, body: Uint8Array): void {
  if (body[1] !== 5 || body.length < 19) throw new RangeError("bad version 3 signature");
  const created = [0, 6, 5, 2, ...body.subarray(3, 7)];
  const issuer = [0, 10, 9, 16, ...body.subarray(7, 15)];
  const head = Uint8Array.of(4, body[2], body[15], body[16], ...created, ...issuer);
  packet.read(concatBytes([head, body.subarray(17)]));
  packet.signatureData = body.subarray(2, 7);
  packet.calculateTrailer = () => new Uint8Array();
}
