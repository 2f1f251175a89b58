import { AptboxError } from "../base/errors.ts";
import { type Certificate, groupCertificates, keyComponent, keysOf } from "./certificate.ts";
import { damagedKey, readKeyPackets } from "./key-file.ts";
import { type Library, loadLibrary, type SecretKeyPacket } from "./library.ts";
import { type Packet, TAG } from "./packets.ts";

/** A certificate, which holds public packets only, and the secrets of its keys by fingerprint. */
export interface SecretKey {
  readonly certificate: Certificate;
  readonly secrets: ReadonlyMap<string, SecretKeyPacket>;
  readonly file: string | undefined;
}

/** Every secret key in a file. Public keys beside them are passed over, unless `withPublic`. */
export async function readSecretKeys(
  data: Uint8Array | string,
  file: string | undefined,
  withPublic: boolean,
): Promise<SecretKey[]> {
  const packets = readKeyPackets(data, file);
  const hasPublic = withPublic && packets.some(({ tag }) => tag === TAG.publicKey);
  if (!hasPublic && !packets.some(isSecret)) throw noSecret(packets, file);
  const library = await loadLibrary();
  const secrets = new Map<string, SecretKeyPacket>();
  const publicPackets: Packet[] = [];
  for (const packet of packets) {
    if (!isSecret(packet)) {
      publicPackets.push(packet);
      continue;
    }
    const secret = await parseSecret(library, packet, file);
    if (!secret) continue;
    const tag = packet.tag === TAG.secretKey ? TAG.publicKey : TAG.publicSubkey;
    const body = library.PublicKeyPacket.prototype.write.call(secret);
    publicPackets.push({ tag, body });
    if (secret.isMissingSecretKeyMaterial()) continue;
    secrets.set(keyComponent({ tag, body }).fingerprint, secret);
  }
  const isWanted = (certificate: Certificate): boolean =>
    withPublic || keysOf(certificate).some((key) => secrets.has(key.fingerprint));
  const keys = groupCertificates(publicPackets).filter(isWanted)
    .map((certificate) => ({ certificate, secrets, file }));
  if (keys.length > 0) return keys;
  throw new AptboxError("key", "this key is only a stub: its secret is kept elsewhere", {
    file,
    hint: "For a key on a smartcard, use --gpg-key.",
  });
}

function isSecret({ tag }: Packet): boolean {
  return tag === TAG.secretKey || tag === TAG.secretSubkey;
}

/** A subkey of an unknown kind, most likely one for encryption, is no obstacle. */
async function parseSecret(library: Library, { tag, body }: Packet, file?: string) {
  const secret = new library.SecretKeyPacket();
  try {
    await secret.read(body);
    return secret;
  } catch (error) {
    if ((error as Error).name !== "UnsupportedError") throw damagedKey(file, error);
    if (tag === TAG.secretSubkey) return undefined;
    throw new AptboxError("key", "the key is of an unknown kind", { file, cause: error });
  }
}

function noSecret(packets: readonly Packet[], file?: string): AptboxError {
  const reason = packets.some(({ tag }) => tag === TAG.publicKey)
    ? "this is a public key, but signing needs the secret key"
    : "it holds no secret key";
  return new AptboxError("key", reason, {
    file,
    hint: "Give the file that 'aptbox keygen' wrote, or the output of gpg --export-secret-keys. " +
      "A key in a KMS or HSM needs --sign-command too.",
  });
}

/** Decrypts a secret in place, with the first passphrase that fits. */
export async function unlock(
  secret: SecretKeyPacket,
  passphrases: readonly string[],
  file?: string,
): Promise<void> {
  if (secret.isDecrypted()) return;
  for (const passphrase of passphrases) {
    try {
      return await secret.decrypt(passphrase);
    } catch (error) {
      if ((error as Error).message.startsWith("Incorrect key passphrase")) continue;
      throw new AptboxError("key", `the key cannot be unlocked: ${(error as Error).message}`, {
        file,
        hint: "Import it into gpg and export it again, or use --gpg-key.",
        cause: error,
      });
    }
  }
  const reason = passphrases.length > 0 ? "the passphrase is wrong" : "the key needs a passphrase";
  throw new AptboxError("key", reason, {
    file,
    hint: "Give the key's passphrase with --passphrase-file or APTBOX_PASSPHRASE.",
  });
}
