import { isAbsolute, join } from "node:path";
import { currentTime, type JobOptions } from "../base/job.ts";
import { generateKey } from "../pgp/generate-key.ts";
import { createKeyFile } from "./key-files.ts";

/** Where the key of a user who names none is kept. Undefined if the user has no home. */
export function defaultKeyPath(
  env: Readonly<Record<string, string | undefined>>,
): string | undefined {
  const folder = [env.XDG_CONFIG_HOME, env.APPDATA, env.HOME && join(env.HOME, ".config")]
    .find((candidate) => candidate && isAbsolute(candidate));
  return folder && join(folder, "aptbox", "signing-key.asc");
}

/** Makes the default key. Of several processes that try at once, one wins and all use its key. */
export async function createDefaultKey(
  path: string,
  passphrase: string | undefined,
  job: JobOptions,
): Promise<void> {
  const user = "APT repository signing key";
  const key = await generateKey({ user, now: currentTime(job), passphrase });
  const created = await createKeyFile(path, key.secretKey, true);
  if (!created) return;
  job.onEvent?.({
    type: "status",
    message: `Made the signing key ${key.fingerprint} in ${path}\n` +
      "Keep it safe and back it up: whoever has it can sign as you, and without it you cannot " +
      "update the repository for existing clients.",
  });
}
