import { asOperand, shellWord } from "../archive/removal-command.ts";
import { unlessFaulty } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { type Keyring, readKeyring } from "../pgp/keyring.ts";
import type { Storage } from "../storage/storage.ts";
import { KEYRING_FILE } from "./layout.ts";
import { readStored } from "./stored-files.ts";

/** Anyone who can write to the storage may have chosen these keys, so they vouch for nothing. */
export async function storedKeyring(storage: Storage): Promise<Keyring | undefined> {
  const bytes = await readStored(storage, KEYRING_FILE, LIMITS.userFile);
  const keyring = bytes && await unlessFaulty(readKeyring(bytes));
  return keyring?.fingerprints.length ? keyring : undefined;
}

/** For hints: the quoted shell lines that sign every suite with both keys, or with the new alone. */
export function keyChangeCommands({ location }: Storage): { withBoth: string; withNew: string } {
  const command = `aptbox publish ${shellWord(asOperand(location))}`;
  return {
    withBoth: `'${command} --key OLD --key NEW'`,
    withNew: `'${command} --key NEW --old-keyring OLD_PUBLIC'`,
  };
}
