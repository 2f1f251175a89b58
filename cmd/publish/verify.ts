import { currentTime, notice, warn } from "../../lib/base/job.ts";
import { LIMITS } from "../../lib/base/limits.ts";
import { readKeyringFiles } from "../../lib/host/key-files.ts";
import { readLocalFile } from "../../lib/fs/read-file.ts";
import { apt3Verdict, signatureWarnings } from "../../lib/pgp/check-signatures.ts";
import { expiryWarnings } from "../../lib/pgp/key-facts.ts";
import type { VerifyPolicy } from "../../lib/pgp/policy.ts";
import { type Verification, verifyClearsigned, verifyDetached } from "../../lib/pgp/verify.ts";
import { signaturePolicy } from "../../lib/remote/signature-policy.ts";
import { configurationFrom, SETTINGS_FLAGS } from "../cli/apt-options.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { printable } from "../cli/terminal.ts";

export const command: Command = {
  usage: ["FILE [SIGNATURE] --keyring FILE..."],
  description: "Checks a clearsigned file such as InRelease, or a file against a signature such " +
    "as Release.gpg, by APT's rules: one good signature by a key that is valid today, and no " +
    "bad one. It warns of what apt 3 would reject. It checks signatures only; " +
    "'aptbox check' checks a whole repository.",
  flags: [
    {
      name: "keyring",
      value: "FILE",
      repeatable: true,
      help: "Trust the public keys in this file, binary or armored",
    },
    ...SETTINGS_FLAGS,
    { name: "json", help: "Print the signatures as JSON" },
  ],
  examples: [
    "aptbox verify repo/dists/stable/InRelease --keyring repo/archive-keyring.gpg",
    "aptbox verify Release Release.gpg --keyring key.pub.asc",
  ],

  async run(invocation) {
    const { args, terminal, job } = invocation;
    const [file] = args.expect(["FILE"], 2);
    const now = currentTime(job);
    const settings = signaturePolicy(configurationFrom(invocation), job);
    const { signatures, ignored } = await verify(invocation, { ...settings, now, file });
    for (const { message } of ignored) notice(job, `Ignored a signature: ${message}`);
    const { messages, isRejected } = apt3Verdict(signatures);
    for (const message of messages) (isRejected ? warn : notice)(job, message);
    const expiring = new Set(signatures.flatMap(({ key }) => expiryWarnings(key, now)));
    const unwanted = signatureWarnings({ signatures, ignored });
    for (const message of [...expiring, ...unwanted]) warn(job, message);
    if (args.has("json")) return terminal.json({ signatures, ignored });
    for (const { key, created } of signatures) {
      const date = created.toISOString().replace(".000", "");
      terminal.print(`Good signature by ${key.fingerprint} "${printable(key.userId)}", ${date}`);
    }
  },
};

async function verify({ args }: Invocation, policy: VerifyPolicy): Promise<Verification> {
  const [file, signatureFile] = args.operands;
  if (!args.has("keyring")) {
    throw usageError("--keyring is required", "Give the file with the signer's public key.");
  }
  const keyring = await readKeyringFiles(args.all("keyring"));
  if (signatureFile === undefined) {
    return verifyClearsigned(await readLocalFile(file, LIMITS.releaseFile), keyring, policy);
  }
  const signature = await readLocalFile(signatureFile, LIMITS.releaseFile);
  const data = await readLocalFile(file);
  return verifyDetached(data, signature, keyring, { ...policy, file: signatureFile });
}
