import { AptboxError } from "../base/errors.ts";
import { keysOf } from "./certificate.ts";
import { chooseSigningKeys } from "./choose-key.ts";
import { type HeldKey, type KeySource, readHeldKeys, type SignerOptions } from "./held-key.ts";
import type { KeyStatus } from "./key-status.ts";
import { keyringOf } from "./keyring.ts";
import { documentSubject } from "./library.ts";
import { TAG, writePackets } from "./packets.ts";
import { SIGNATURE_TYPE } from "./signature.ts";
import { signatureDate, type Signer, signerOf, type SigningKey } from "./signer.ts";

export type { KeySource, SignerOptions } from "./held-key.ts";

/**
 * A signer that signs with every key given, and with each of its subkeys that is valid, so that
 * clients accept it whichever of them they know.
 *
 * @example
 * ```ts
 * import { createSigner, generateKey } from "@aptbox/aptbox/pgp";
 *
 * const now = new Date();
 * const key = await generateKey({ user: "Example <packages@example.org>", now });
 * const signer = await createSigner([{ data: key.secretKey }]);
 * console.log(signer.keyring.fingerprints);
 * ```
 */
export async function createSigner(
  sources: readonly KeySource[],
  options: SignerOptions = {},
): Promise<Signer> {
  return signerOf(await signingKeysOf(sources, options));
}

export async function signingKeysOf(
  sources: readonly KeySource[],
  options: SignerOptions,
): Promise<SigningKey[]> {
  const keys: HeldKey[] = [];
  for (const source of sources) keys.push(...await readHeldKeys(source, options));
  if (options.signDigest && keys.every(({ hasSecrets }) => hasSecrets)) {
    throw new AptboxError(
      "usage",
      "this key has its secret, so the outside signer would go unused",
      {
        file: sources[0]?.file,
        hint:
          "Give the certificate of that signer's key, which 'aptbox keygen --public-key' makes.",
      },
    );
  }
  return keys.map(signingKey);
}

function signingKey(held: HeldKey): SigningKey {
  const { certificate, file } = held;
  const candidates = keysOf(certificate).filter(held.reaches);

  /** An older key may have a passphrase of its own. The newest has to sign; that one need not. */
  async function isUnlocked(part: KeyStatus): Promise<boolean> {
    try {
      await held.signerFor(part);
      return true;
    } catch (error) {
      if (error instanceof AptboxError) return false;
      throw error;
    }
  }

  return {
    keyring: keyringOf([certificate]),
    hashFor: held.hashFor,
    async choose(now) {
      const [newest, ...older] = await chooseSigningKeys(certificate, candidates, now, file);
      await held.signerFor(newest);
      const chosen = [newest];
      for (const status of older) {
        // Where subkeys are in an HSM, their primary key is usually kept apart from it.
        const isApart = !held.hasSecrets && status.component === certificate.primary;
        const maySign = !isApart && await isUnlocked(status);
        if (maySign) chosen.push(status);
      }
      return chosen;
    },
    async sign(status, data, mode, now) {
      const sign = await held.signerFor(status);
      const fields = { signatureType: SIGNATURE_TYPE[mode] };
      const packet = await sign(fields, documentSubject(data), signatureDate(status, now));
      return writePackets([{ tag: TAG.signature, body: packet.write() }]);
    },
  };
}
