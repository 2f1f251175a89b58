import { lstatSync } from "node:fs";
import { AptboxError, blame } from "../base/errors.ts";
import { removeQuietly } from "../fs/atomic-file.ts";
import { createKeyFile } from "./key-files.ts";

/** A key as armored text. A certificate for a key that is kept elsewhere has no secret. */
export interface KeyPair {
  readonly secretKey?: string;
  readonly publicKey: string;
}

/** The file beside a secret key that gets its public key. */
export function publicPathOf(path: string): string {
  return path.replace(/\.(asc|gpg|pgp)$/i, "") + ".pub.asc";
}

/** Saves a key at `path`, and the public half of a secret one beside it. Never overwrites. */
export async function saveKeyPair(path: string, { secretKey, publicKey }: KeyPair): Promise<void> {
  const isMade = await createKeyFile(path, secretKey ?? publicKey, secretKey !== undefined);
  if (!isMade) throw taken(path);
  if (secretKey === undefined) return;
  try {
    const madePublic = await createKeyFile(publicPathOf(path), publicKey, false);
    if (!madePublic) throw taken(publicPathOf(path));
  } catch (error) {
    removeQuietly(path);
    throw error;
  }
}

/** Looking first spares the seconds that an RSA key takes, or a call to a KMS. Saving decides. */
export function refuseTaken(path: string): void {
  if (isTaken(path)) throw taken(path);
}

/** True for a broken link too. */
export function isTaken(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    throw blame(error, path);
  }
}

function taken(file: string): AptboxError {
  return new AptboxError("conflict", "it exists already, and a key file is never overwritten", {
    file,
    hint: "Choose another name.",
  });
}
