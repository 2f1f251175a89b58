import { resolve } from "node:path";
import { AptboxError } from "../../lib/base/errors.ts";
import { currentTime } from "../../lib/base/job.ts";
import { encodeText } from "../../lib/base/text.ts";
import { createDefaultKey, defaultKeyPath } from "../../lib/host/default-key.ts";
import { readKeyFile, readPassphraseFile } from "../../lib/host/key-files.ts";
import { isTaken } from "../../lib/host/key-pair.ts";
import { type KeySource, signingKeysOf } from "../../lib/pgp/key-signer.ts";
import type { SignDigest } from "../../lib/pgp/make-signature.ts";
import { passphraseReadings } from "../../lib/pgp/passphrase.ts";
import { type Signer, signerOf, type SigningKey } from "../../lib/pgp/signer.ts";
import { usageError } from "./arguments.ts";
import { warnIfOnRunner } from "./ci-runner.ts";
import type { Flag, Invocation } from "./command.ts";

const TRIAL = encodeText("A dry run of aptbox.\n");

export const SIGN_COMMAND_FLAGS: readonly Flag[] = [
  {
    name: "sign-command",
    value: "CMD",
    help: "Have this shell command sign, for a KMS or HSM (default: $APTBOX_SIGN_COMMAND)",
  },
  {
    name: "sign-timeout",
    value: "DURATION",
    help: "How long it may take for one signature (default: 30s)",
  },
];

export const SIGNER_FLAGS: readonly Flag[] = [
  {
    name: "key",
    value: "FILE",
    repeatable: true,
    help: "Sign with this secret key or certificate (default: $APTBOX_KEY, then your default key)",
  },
  {
    name: "passphrase-file",
    value: "FILE",
    repeatable: true,
    help: "Unlock the key with this file's first line (default: $APTBOX_PASSPHRASE)",
  },
  {
    name: "gpg-key",
    value: "ID",
    repeatable: true,
    help: "Sign by running your gpg, as a smartcard needs",
  },
  ...SIGN_COMMAND_FLAGS,
  { name: "unsigned", help: "Do not sign; clients then need trusted=yes" },
];

/**
 * The signer that the flags choose, else APTBOX_KEY, else the default key; it has a key that
 * may sign now. If there is none and `mayCreate` is set, the result is a function that makes the
 * default key, to be called once the job is sure to need it.
 */
export function signerFrom(invocation: Invocation): Promise<Signer | "unsigned">;
export function signerFrom(
  invocation: Invocation,
  options: { mayCreate: boolean },
): Promise<Signer | "unsigned" | (() => Promise<Signer>)>;
export async function signerFrom(invocation: Invocation, { mayCreate = false } = {}) {
  const { args, env, job } = invocation;
  checkFlags(invocation);
  if (args.has("unsigned")) return "unsigned";
  const passphrase = await passphrasesFrom(invocation);
  const isGpgAlone = args.has("gpg-key") && !args.has("key");
  const signDigest = isGpgAlone ? undefined : await signDigestFrom(invocation);

  async function signerWith(sources: KeySource[]): Promise<Signer> {
    const inGpg = await gpgKeysFrom(invocation, passphrase[0]);
    const signer = signerOf([
      ...inGpg,
      ...await signingKeysOf(sources, { passphrase, signDigest }),
    ]);
    await signer.warnings(currentTime(job));
    // A dry run signs no Release, and would otherwise pass with a command that cannot sign.
    if (signDigest && args.has("dry-run")) await signer.signDetached(TRIAL, currentTime(job));
    return signer;
  }

  if (isGpgAlone) return signerWith([]);
  if (args.has("key")) return signerWith(await Promise.all(args.all("key").map(readKeyFile)));
  if (env.APTBOX_KEY !== undefined) return signerWith([keyFromVariable(env.APTBOX_KEY)]);
  if (signDigest) {
    throw new AptboxError("key", "the sign command needs the certificate of its key", {
      hint: "Give it with --key, or in APTBOX_KEY. 'aptbox keygen --public-key' makes one.",
    });
  }

  const path = defaultKeyPath(env);
  if (path && isTaken(path)) return signerWith([await readKeyFile(path)]);
  // A key made on a CI runner would vanish with it, and lock every client out at the next run.
  if (!path || !mayCreate || env.GITHUB_ACTIONS) throw noSigner();
  return async () => {
    await createDefaultKey(path, passphrase[0], job);
    warnIfOnRunner(invocation, path);
    return signerWith([await readKeyFile(path)]);
  };
}

async function gpgKeysFrom(
  { args, env, job }: Invocation,
  passphrase?: string,
): Promise<SigningKey[]> {
  if (!args.has("gpg-key")) return [];
  const { gpgKeys } = await import("../../lib/host/gpg-signer.ts");
  return await gpgKeys(args.all("gpg-key"), { env, passphrase, signal: job.signal });
}

/** What runs the sign command, if there is one. An empty variable is none, as CI leaves it. */
export async function signDigestFrom(invocation: Invocation): Promise<SignDigest | undefined> {
  const { args, env, job, terminal } = invocation;
  const command = args.get("sign-command") ?? (env.APTBOX_SIGN_COMMAND || undefined);
  const timeout = args.duration("sign-timeout");
  if (command === undefined && timeout !== undefined) {
    throw usageError("--sign-timeout needs --sign-command");
  }
  if (command === undefined) return undefined;
  const { signCommand } = await import("../../lib/host/sign-command.ts");
  return signCommand(command, { ...job, env, timeout, interactive: terminal.interactive });
}

/** The files that hold this run's secrets, even if the default key is not made yet. */
export function secretPaths({ args, env }: Invocation): string[] {
  const named = [...args.all("key"), ...args.all("passphrase-file")].map((path) => resolve(path));
  return named.concat(defaultKeyPath(env) ?? []);
}

/** The passphrases to try, likeliest first. */
export async function passphrasesFrom({ args, env }: Invocation): Promise<string[]> {
  if (!args.has("passphrase-file")) return passphraseReadings(env.APTBOX_PASSPHRASE ?? "");
  return (await Promise.all(args.all("passphrase-file").map(readPassphraseFile))).flat();
}

function noSigner(): AptboxError {
  return new AptboxError("key", "there is no key to sign with", {
    hint: "Give --key FILE, --gpg-key ID or --unsigned, or put the key in APTBOX_KEY.\n" +
      "'aptbox keygen' makes a key.",
  });
}

function checkFlags({ args, env }: Invocation): void {
  const given = SIGNER_FLAGS.map(({ name }) => name).filter((name) => args.has(name));
  // A key in gpg may sign beside a certificate, as a move from a smartcard to a KMS needs.
  const hasCertificate = args.has("key") && (args.has("sign-command") || env.APTBOX_SIGN_COMMAND);
  const isGpgSole = args.has("gpg-key") && !hasCertificate;
  const others = isGpgSole ? given.filter((name) => name !== "passphrase-file") : [];
  const rivals = args.has("unsigned") ? given : others;
  if (rivals.length > 1) throw usageError(`--${rivals.join(" and --")} exclude each other`);
  const empty = given.find((name) => name !== "unsigned" && args.all(name).includes(""));
  if (empty) throw usageError(`--${empty} is empty`);
}

function keyFromVariable(data: string): KeySource {
  const file = "APTBOX_KEY";
  if (data.trim() === "") {
    throw new AptboxError("key", `${file} is set but empty`, {
      hint: "In CI, check the secret's name, and that this job may read it.",
    });
  }
  if (/^[^\n]{1,200}\.(asc|gpg|key|pgp)$/.test(data)) {
    throw new AptboxError("key", `${file} holds a file's name, not the armored key itself`, {
      hint: "Give a key file with --key.",
    });
  }
  return { data, file };
}
