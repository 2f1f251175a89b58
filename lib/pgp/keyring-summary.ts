import { hashHex } from "../base/hash.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { packetsOf } from "./certificate.ts";
import { certificatesOf, type Keyring } from "./keyring.ts";
import { loadLibrary } from "./library.ts";
import { Signature } from "./signature.ts";

/** Equal for two keyrings with the same keys and signatures, in whatever order. */
export function keyringDigest(keyring: Keyring): string {
  const packets = certificatesOf(keyring).flatMap(packetsOf).map(({ body }) => body.toBase64());
  return hashHex("sha256", encodeText(packets.sort().join()));
}

/** When a key was last made, renewed or revoked, by the word of its own signatures. */
export async function lastChangeOf(keyring: Keyring): Promise<Date> {
  const library = await loadLibrary();
  const times = certificatesOf(keyring).flatMap(({ primary, users, subkeys }) =>
    [primary, ...users, ...subkeys].flatMap(({ signatures }) => signatures)
      .flatMap((body) => Signature.parse(library, body) ?? [])
      .filter(({ keyId }) => keyId === primary.keyId)
      .map(({ created }) => created.getTime())
  );
  return new Date(Math.max(0, ...times));
}

export function userIdsOf(keyring: Keyring): string[] {
  return certificatesOf(keyring).flatMap(({ users }) => users.map(({ body }) => decodeText(body)));
}
