import { lstatSync } from "node:fs";
import { AptboxError, blame } from "../base/errors.ts";
import { generateKey, type GenerateKeyOptions } from "../pgp/generate-key.ts";
import { removeQuietly } from "../fs/atomic-file.ts";
import { createKeyFile } from "./key-files.ts";

export interface KeyPairFiles {
  readonly fingerprint: string;
  readonly publicPath: string;
}

/** Makes a key, and saves the secret at `path` and the public key beside it. Never overwrites. */
export async function createKeyPair(
  path: string,
  options: GenerateKeyOptions,
): Promise<KeyPairFiles> {
  const publicPath = path.replace(/\.(asc|gpg|pgp)$/i, "") + ".pub.asc";
  // Looking first spares the seconds that an RSA key takes; creating is what decides.
  for (const name of [path, publicPath]) if (isTaken(name)) throw taken(name);
  const { secretKey, publicKey, fingerprint } = await generateKey(options);
  const madeSecret = await createKeyFile(path, secretKey, true);
  if (!madeSecret) throw taken(path);
  try {
    const madePublic = await createKeyFile(publicPath, publicKey, false);
    if (!madePublic) throw taken(publicPath);
  } catch (error) {
    removeQuietly(path);
    throw error;
  }
  return { fingerprint, publicPath };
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
