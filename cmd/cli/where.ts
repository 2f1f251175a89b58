import { readKeyringFiles } from "../../lib/host/key-files.ts";
import type { ListOptions } from "../../lib/history/list.ts";
import { isUrl } from "../../lib/history/open-where.ts";
import { configurationFrom, SETTINGS_FLAGS } from "./apt-options.ts";
import { usageError } from "./arguments.ts";
import type { Flag, Invocation } from "./command.ts";

/** Whose signature a repository needs, for the commands that read one from anywhere. */
export const TRUST_FLAGS: readonly Flag[] = [
  { name: "keyring", value: "FILE", repeatable: true, help: "Trust the public keys in this file" },
  { name: "trusted", help: "Do without a good signature, as [trusted=yes] does" },
  { name: "allow-subset", help: "Accept a subset mirror over the network; it can hide updates" },
];

export const WHERE_FLAGS: readonly Flag[] = [...TRUST_FLAGS, ...SETTINGS_FLAGS];

/** The first of `places` is the repository. */
export async function whereOptions(
  invocation: Invocation,
  places: readonly string[],
): Promise<ListOptions> {
  const { args, env, job } = invocation;
  const hasUrl = places.some(isUrl);
  if (hasUrl && !args.has("keyring") && !args.has("trusted")) {
    throw usageError("a URL needs --keyring", "Give the file with the repository's public key.");
  }
  return {
    ...job,
    env,
    repository: places[0],
    keyring: args.has("keyring") ? await readKeyringFiles(args.all("keyring")) : undefined,
    trusted: args.has("trusted"),
    allowSubset: args.has("allow-subset"),
    config: hasUrl ? configurationFrom(invocation) : undefined,
  };
}
