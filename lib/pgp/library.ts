// We use `openpgp` for single packets and their cryptography. Its higher layers re-encode text as
// UTF-8 and judge keys at the time of signing, so they cannot give APT's answers.

import type * as OpenPgp from "openpgp";

export type Library = typeof OpenPgp;
export type KeyPacket = OpenPgp.PublicKeyPacket;
export type SecretKeyPacket = OpenPgp.SecretKeyPacket;

/** What a signature covers: a document, or a key and perhaps a user ID or subkey. */
export type Subject =
  | { readonly text: null; getBytes(): Uint8Array }
  | {
    readonly key: KeyPacket;
    readonly bind?: KeyPacket;
    readonly userID?: { write(): Uint8Array };
    readonly userAttribute?: { write(): Uint8Array };
  };

/** A signature's numbers: `s` alone for RSA. */
export interface SignatureParams {
  readonly r?: Uint8Array;
  readonly s: Uint8Array;
}

/** The packet class as it is; its published types omit or misstate these members. */
export interface SignaturePacket extends Omit<OpenPgp.SignaturePacket, "read" | "sign"> {
  hashed?: Promise<Uint8Array>;
  params?: SignatureParams;
  read(body: Uint8Array): void;
  writeHashedSubPackets(): Uint8Array;
  writeParams(): Uint8Array;
  hash(type: number, subject: Subject): Promise<Uint8Array>;
  calculateTrailer(): Uint8Array;
  sign(
    key: SecretKeyPacket,
    subject: Subject,
    date: Date,
    detached: boolean,
    config: OpenPgp.Config,
  ): Promise<void>;
}

export function loadLibrary(): Promise<Library> {
  return import("openpgp");
}

export function newSignaturePacket(library: Library): SignaturePacket {
  return new library.SignaturePacket() as unknown as SignaturePacket;
}

/** Hands over bytes as they are, whatever their encoding. */
export function documentSubject(bytes: Uint8Array): Subject {
  return { text: null, getBytes: () => bytes };
}

/** Undefined if the key is damaged, or of a version or algorithm that the library lacks. */
export async function parseKey(library: Library, body: Uint8Array): Promise<KeyPacket | undefined> {
  const key = new library.PublicKeyPacket();
  try {
    await key.read(body);
    return key;
  } catch {
    return undefined;
  }
}

/** The program that embeds us may have changed the library's global settings, so state ours. */
export function libraryConfig(library: Library): OpenPgp.Config {
  return {
    ...library.config,
    v6Keys: false,
    aeadProtect: false,
    s2kType: library.enums.s2k.iterated,
    preferredHashAlgorithm: library.enums.hash.sha512,
    nonDeterministicSignaturesViaNotation: false,
    knownNotations: [],
    // Which digests are too weak is for our policy to say.
    rejectHashAlgorithms: new Set(),
    rejectMessageHashAlgorithms: new Set(),
  };
}
