import { setTimeout as sleep } from "node:timers/promises";
import { currentTime } from "../../lib/base/job.ts";
import { readKeyFile } from "../../lib/host/key-files.ts";
import { type KeyPair, publicPathOf, refuseTaken, saveKeyPair } from "../../lib/host/key-pair.ts";
import { certifyKey } from "../../lib/pgp/certify-key.ts";
import { generateKey } from "../../lib/pgp/generate-key.ts";
import { dayOf } from "../../lib/pgp/key-facts.ts";
import { SIGNING_HASHES, type SigningHash } from "../../lib/pgp/make-signature.ts";
import { renewKey } from "../../lib/pgp/renew-key.ts";
import { usageError } from "../cli/arguments.ts";
import { warnIfOnRunner } from "../cli/ci-runner.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { passphrasesFrom, SIGN_COMMAND_FLAGS, signDigestFrom } from "../cli/signer.ts";

interface MadeKey extends KeyPair {
  readonly fingerprint: string;
  /** Whether it has just been given a passphrase. */
  readonly isLocked?: boolean;
  /** Printed once the key is saved. */
  readonly advice?: string;
}

interface Validity {
  readonly now: Date;
  readonly expires: Date | undefined;
}

export const command: Command = {
  usage: [
    "--user 'NAME <MAIL>' --out FILE",
    "--renew KEY --valid-for DURATION --out FILE",
    "--user 'NAME <MAIL>' --out CERT --sign-command CMD --public-key PEM",
  ],
  description: "Makes or renews a signing key, and prints its fingerprint. The secret key goes " +
    "to FILE, which only you can read, and the public key beside it: key.asc gets key.pub.asc. " +
    "For a key in a KMS or HSM it writes a certificate, which holds nothing secret. " +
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
    {
      name: "renew",
      value: "KEY",
      help: "Make this key valid for --valid-for from now, or with 0 for ever",
    },
    { name: "public-key", value: "PEM", help: "The public half of the key of --sign-command" },
    ...SIGN_COMMAND_FLAGS,
    {
      name: "hash",
      value: "NAME",
      choices: SIGNING_HASHES,
      help: "The digest that it signs (default: sha256, or what its curve needs)",
    },
  ],
  examples: [
    "aptbox keygen --user 'Example Maintainer <packages@example.org>' --out key.asc",
    "aptbox keygen --renew key.asc --valid-for 730d --out renewed.asc",
    "aptbox keygen --user 'Example <packages@example.org>' --out cert.asc " +
    "--public-key kms.pem --sign-command ./sign-with-kms",
  ],

  async run(invocation) {
    const { args, terminal } = invocation;
    args.expect([]);
    const make = makerFor(invocation);
    const out = args.required("out");
    if (out !== "-") refuseTaken(out);
    if (out !== "-" && make === newKey) refuseTaken(publicPathOf(out));
    const key = await make(invocation, validityFrom(invocation));
    if (out === "-") return terminal.write(key.secretKey ?? key.publicKey);
    await saveKeyPair(out, key);
    terminal.print(key.fingerprint);
    if (key.secretKey === undefined) {
      terminal.status(`Certificate: ${out}. Keep it: a new one would have another fingerprint.`);
    } else {
      const protection = key.isLocked ? ", protected by the passphrase" : "";
      terminal.status(`Secret key: ${out}${protection}. Keep it safe and back it up.`);
      terminal.status(`Public key: ${publicPathOf(out)}`);
    }
    if (key.advice) terminal.status(key.advice);
    if (make === newKey) warnIfOnRunner(invocation, out);
  },
};

type KeyMaker = (invocation: Invocation, validity: Validity) => Promise<MadeKey>;

function makerFor({ args }: Invocation): KeyMaker {
  function refuse(names: readonly string[], words: string): void {
    const stray = names.find((name) => args.has(name));
    if (stray) throw usageError(`--${stray} ${words}`);
  }
  if (args.has("renew")) {
    refuse(["user", "rsa", "public-key", "hash"], "does not go with --renew");
    args.required("valid-for");
    return renewedKey;
  }
  args.required("user");
  if (args.has("public-key")) {
    refuse(["rsa", "passphrase-file"], "does not go with --public-key");
    return certificate;
  }
  refuse(["sign-command", "sign-timeout", "hash"], "needs --public-key");
  return newKey;
}

function validityFrom({ args, job }: Invocation): Validity {
  const now = currentTime(job);
  const seconds = args.duration("valid-for");
  return { now, expires: seconds ? new Date(now.getTime() + seconds * 1000) : undefined };
}

async function newKey(invocation: Invocation, validity: Validity): Promise<MadeKey> {
  const { args } = invocation;
  const [passphrase] = await passphrasesFrom(invocation);
  if (args.has("passphrase-file") && !passphrase) {
    throw usageError(`${args.get("passphrase-file")} holds no passphrase`);
  }
  const user = args.required("user");
  const key = await generateKey({ ...validity, user, rsa: args.has("rsa"), passphrase });
  return { ...key, isLocked: Boolean(passphrase) };
}

async function certificate(invocation: Invocation, validity: Validity): Promise<MadeKey> {
  const { args } = invocation;
  const signDigest = await signDigestFrom(invocation);
  if (!signDigest) throw usageError("--public-key needs --sign-command");
  const { data: publicKey, file } = await readKeyFile(args.required("public-key"));
  const hash = args.get("hash") as SigningHash | undefined;
  const user = args.required("user");
  return await certifyKey({ ...validity, user, publicKey, file, signDigest, hash });
}

async function renewedKey(invocation: Invocation, validity: Validity): Promise<MadeKey> {
  const key = await renewKey({
    ...await readKeyFile(invocation.args.required("renew")),
    ...validity,
    passphrase: await passphrasesFrom(invocation),
    signDigest: await signDigestFrom(invocation),
  });
  // A key that was made within this second is renewed in the next, and must not sign before that.
  const wait = key.validFrom.getTime() - Date.now();
  if (wait > 0 && wait <= 1000) await sleep(wait + 1);
  const term = validity.expires ? `expires on ${dayOf(validity.expires)}` : "never expires";
  const advice = `It now ${term}. Publish with it, so that clients can get the new public key.`;
  return { ...key, advice };
}
