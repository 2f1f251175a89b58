import { spawn } from "node:child_process";
import { concatBytes } from "../base/bytes.ts";
import { AptboxError, systemCode } from "../base/errors.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { keysOf } from "../pgp/certificate.ts";
import { checkSignatures } from "../pgp/check-signatures.ts";
import { chooseSigningKey } from "../pgp/choose-key.ts";
import { certificatesOf, readKeyring } from "../pgp/keyring.ts";
import { readPackets } from "../pgp/packets.ts";
import { type Signer, signerOf, type SigningKey } from "../pgp/signer.ts";

/** Settings for {@linkcode createGpgSigner}. */
export interface GpgSignerOptions {
  /** gpg's environment, of which PATH and GNUPGHOME matter most. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** The passphrase or PIN. Default: gpg's agent asks for it. */
  readonly passphrase?: string;
  /** Stops gpg. */
  readonly signal?: AbortSignal;
}

/**
 * A signer that runs the user's `gpg`, for keys that cannot leave it, such as on a smartcard. Each
 * ID is anything that gpg knows one secret key by; `FINGERPRINT!` picks a subkey.
 *
 * @example
 * ```ts
 * import { createGpgSigner } from "@aptbox/aptbox/host";
 * import { publish } from "@aptbox/aptbox/publish";
 *
 * async function signAgain(repository: string, keyId: string): Promise<void> {
 *   const signer = await createGpgSigner([keyId], { env: Deno.env.toObject() });
 *   await publish({ repository, signer });
 * }
 * ```
 */
export async function createGpgSigner(
  ids: readonly string[],
  options: GpgSignerOptions,
): Promise<Signer> {
  const keys: SigningKey[] = [];
  for (const id of new Set(ids)) keys.push(await gpgKey(id, options));
  return signerOf(keys);
}

async function gpgKey(id: string, options: GpgSignerOptions): Promise<SigningKey> {
  const { fingerprint, usable } = await findSecretKey(id, options);
  const keyring = await readKeyring(await gpg(["--no-armor", "--export", fingerprint], options));
  const [certificate] = certificatesOf(keyring);
  if (!certificate) throw new AptboxError("hook", `gpg exported nothing for key ${fingerprint}`);
  const exact = /^(?:0x)?([0-9a-f]+)!$/i.exec(id.replaceAll(" ", ""))?.[1].toUpperCase() ?? "";
  const candidates = keysOf(certificate)
    .filter((key) => usable.includes(key.fingerprint) && key.fingerprint.endsWith(exact));
  if (candidates.length === 0) throw new AptboxError("key", `gpg has only a stub of key ${id}`);
  const facts = async (now: Date) => (await chooseSigningKey(certificate, candidates, now)).facts;
  return {
    keyring,
    facts,
    async sign(data, mode, now) {
      const signedBy = `${(await facts(now)).signingFingerprint}!`;
      const packets = await detachSign(data, signedBy, mode, options);
      // The user's gpg.conf has a say in the output, so make sure that clients will accept it.
      const signatures = readPackets(packets)?.map(({ body }) => body);
      if (!signatures?.length) throw new AptboxError("hook", "gpg gave no signature");
      const policy = { now, file: "gpg's output", signedBy: [signedBy], ignoreTimeConflict: true };
      await checkSignatures({ data, signatures, digests: ["SHA512"] }, keyring, policy);
      return packets;
    },
  };
}

/** The one key that an ID means, and those of its parts whose secrets gpg can reach. */
async function findSecretKey(id: string, options: GpgSignerOptions) {
  const flags = ["--with-colons", "--with-subkey-fingerprint", "--list-secret-keys", "--", id];
  const listing = decodeText(await gpg(flags, options, undefined, `find the secret key "${id}"`));
  const keys = listing.split(/^(?=sec:)/m).filter((key) => key.startsWith("sec:")).map((key) => {
    const parts = [...key.matchAll(/^((?:sec|ssb):.*)\r?\nfpr:+([0-9A-F]+):/gm)];
    return {
      fingerprint: parts[0]?.[2] ?? "",
      usable: parts.filter((part) => part[1].split(":")[14] !== "#").map((part) => part[2]),
      retired: /^sec:[er]:/.test(key),
    };
  });
  const matches = keys.length > 1 ? keys.filter(({ retired }) => !retired) : keys;
  if (matches.length === 1) return matches[0];
  const found = keys.map(({ fingerprint }) => fingerprint).join(", ") || "none";
  throw new AptboxError("key", `"${id}" must name one secret key of gpg's, but names ${found}`, {
    hint: "Give the key's fingerprint, which gpg --list-secret-keys shows.",
  });
}

function detachSign(data: Uint8Array, key: string, mode: string, options: GpgSignerOptions) {
  const flags = ["--no-armor", "--digest-algo", "SHA512", "--local-user", key, "--output", "-"];
  flags.push(mode === "text" ? "--textmode" : "--no-textmode");
  const input = [data];
  if (options.passphrase !== undefined) {
    // On standard input, because other users can read a command line.
    flags.push("--pinentry-mode", "loopback", "--passphrase-fd", "0");
    input.unshift(encodeText(options.passphrase + "\n"));
  }
  return gpg([...flags, "--detach-sign"], options, concatBytes(input), "sign");
}

function gpg(
  flags: readonly string[],
  { env, signal }: GpgSignerOptions,
  input?: Uint8Array,
  task = "export the key",
): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    const child = spawn("gpg", ["--batch", ...flags], { env, signal });
    const output: Uint8Array[] = [];
    const messages: Uint8Array[] = [];
    child.on("error", (error) => reject(signal?.aborted ? signal.reason : notStarted(error)));
    child.on("close", (status) => {
      if (status === 0) return resolve(concatBytes(output));
      const said = decodeText(concatBytes(messages)).trim().split("\n").at(-1);
      reject(new AptboxError("hook", `gpg could not ${task}: ${said || `exit status ${status}`}`));
    });
    child.stdout?.on("data", (chunk) => output.push(chunk));
    child.stderr?.on("data", (chunk) => messages.push(chunk));
    // A gpg that stops reading has failed, and its exit status says so.
    child.stdin?.on("error", () => {}).end(input);
  });
}

function notStarted(error: Error): AptboxError {
  const reason = systemCode(error) === "ENOENT" ? "it is not on the PATH" : error.message;
  return new AptboxError("hook", `gpg cannot be run: ${reason}`, {
    hint: "Install GnuPG, or sign with a key file, which needs no gpg.",
    cause: error,
  });
}
