import { constants, copyFileSync, linkSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { AptboxError, blame, systemCode } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { encodeText } from "../base/text.ts";
import type { KeySource } from "../pgp/key-signer.ts";
import { type Keyring, mergeKeyrings, readKeyring } from "../pgp/keyring.ts";
import { passphraseReadings } from "../pgp/passphrase.ts";
import { discardFiles, stageFile } from "../fs/atomic-file.ts";
import { syncFolder } from "../fs/sync.ts";
import { readLocalFile, readUserFile } from "../fs/read-file.ts";

/**
 * Reads public key files, binary or armored, into one keyring.
 *
 * @example
 * ```ts
 * import { readKeyringFiles } from "@aptbox/aptbox/host";
 * import { generateKey } from "@aptbox/aptbox/pgp";
 *
 * const now = new Date();
 * const key = await generateKey({ user: "Example <packages@example.org>", now });
 * const file = await Deno.makeTempFile();
 * await Deno.writeTextFile(file, key.publicKey);
 * console.log((await readKeyringFiles([file])).fingerprints);
 * await Deno.remove(file);
 * ```
 */
export async function readKeyringFiles(paths: readonly string[]): Promise<Keyring> {
  const keyrings: Keyring[] = [];
  for (const path of paths) keyrings.push(await readKeyring((await readKeyFile(path)).data, path));
  return mergeKeyrings(keyrings);
}

export async function readKeyFile(file: string): Promise<KeySource> {
  // The usual error would repeat the name, and so print the key.
  if (/PGP (PRIVATE|PUBLIC) KEY BLOCK/.test(file)) {
    throw new AptboxError("usage", "a key was given in place of the name of a key file", {
      hint: "Give the file's name. A secret key itself can go in APTBOX_KEY.",
    });
  }
  return { file, data: await readLocalFile(file, LIMITS.keyring) };
}

/** The passphrases that the file may mean, likeliest first. */
export async function readPassphraseFile(file: string): Promise<string[]> {
  return passphraseReadings(await readUserFile(file));
}

/**
 * Makes a file that appears whole or not at all, and the folders above it. Returns false, having
 * changed nothing, if the name is taken.
 */
export async function createKeyFile(path: string, text: string, secret: boolean): Promise<boolean> {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: secret ? 0o700 : 0o777 });
  } catch (error) {
    throw blame(error, dirname(path));
  }
  const staged = await stageFile(path, encodeText(text), { mode: secret ? 0o600 : 0o666 });
  try {
    claimName(staged.temporary, path);
  } catch (error) {
    if (systemCode(error) === "EEXIST") return false;
    throw blame(error, path);
  } finally {
    discardFiles([staged]);
  }
  await syncFolder(dirname(path));
  return true;
}

/** Unlike a rename, a link never replaces a file. File systems without links get a copy. */
function claimName(temporary: string, path: string): void {
  try {
    linkSync(temporary, path);
  } catch (error) {
    if (systemCode(error) === "EEXIST") throw error;
    copyFileSync(temporary, path, constants.COPYFILE_EXCL);
  }
}
