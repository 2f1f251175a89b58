import { currentTime } from "../../lib/base/job.ts";
import { createKeyPair } from "../../lib/host/key-pair.ts";
import { generateKey, type GenerateKeyOptions } from "../../lib/pgp/generate-key.ts";
import { usageError } from "../cli/arguments.ts";
import { warnIfOnRunner } from "../cli/ci-runner.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { passphrasesFrom } from "../cli/signer.ts";

export const command: Command = {
  usage: ["--user 'NAME <MAIL>' --out FILE"],
  description: "Makes a signing key and prints its fingerprint. The secret key goes to FILE, " +
    "which only you can read, and the public key beside it: key.asc gets key.pub.asc. " +
    "No file is ever overwritten.",
  flags: [
    { name: "user", value: "TEXT", help: "The key's owner, as 'Name <mail>'" },
    { name: "out", value: "FILE", help: "Where to write the secret key; - is standard output" },
    { name: "rsa", help: "Use RSA with 4096 bits, not Ed25519, for very old clients" },
    { name: "valid-for", value: "DURATION", help: "Let the key expire (default: never)" },
    {
      name: "passphrase-file",
      value: "FILE",
      help: "Protect the key with this file's first line (default: $APTBOX_PASSPHRASE, or none)",
    },
  ],
  examples: ["aptbox keygen --user 'Example Maintainer <packages@example.org>' --out key.asc"],

  async run(invocation) {
    const { args, terminal } = invocation;
    args.expect([]);
    const options = await keyOptions(invocation);
    const out = args.required("out");
    if (out === "-") return terminal.write((await generateKey(options)).secretKey);
    const { fingerprint, publicPath } = await createKeyPair(out, options);
    terminal.print(fingerprint);
    const protection = options.passphrase ? ", protected by the passphrase" : "";
    terminal.status(`Secret key: ${out}${protection}. Keep it safe and back it up.`);
    terminal.status(`Public key: ${publicPath}`);
    warnIfOnRunner(invocation, out);
  },
};

async function keyOptions(invocation: Invocation): Promise<GenerateKeyOptions> {
  const { args, job } = invocation;
  const [passphrase] = await passphrasesFrom(invocation);
  if (args.has("passphrase-file") && !passphrase) {
    throw usageError(`${args.get("passphrase-file")} holds no passphrase`);
  }
  const now = currentTime(job);
  const seconds = args.duration("valid-for");
  const expires = seconds ? new Date(now.getTime() + seconds * 1000) : undefined;
  return { user: args.required("user"), rsa: args.has("rsa"), now, expires, passphrase };
}
