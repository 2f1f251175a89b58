import { LIMITS } from "../../base/limits.ts";
import { type Keyring, readKeyring } from "../../pgp/keyring.ts";
import { KEYRING_FILE } from "../../repository/layout.ts";
import { readStored } from "../../repository/stored-files.ts";
import type { Storage } from "../../storage/storage.ts";
import { unlessFaulty } from "../write/identity.ts";

/** Anyone who can write to the storage may have chosen these keys, so they vouch for nothing. */
export async function storedKeyring(storage: Storage): Promise<Keyring | undefined> {
  const bytes = await readStored(storage, KEYRING_FILE, LIMITS.userFile);
  const keyring = bytes && await unlessFaulty(readKeyring(bytes));
  return keyring?.fingerprints.length ? keyring : undefined;
}
