import { concatBytes } from "../base/bytes.ts";
import { AptboxError, systemCode } from "../base/errors.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { keysOf } from "../pgp/certificate.ts";
import { checkSignatures } from "../pgp/check-signatures.ts";
import { chooseSigningKeys } from "../pgp/choose-key.ts";
import type { KeyStatus } from "../pgp/key-status.ts";
import { certificatesOf, readKeyring } from "../pgp/keyring.ts";
import { readPackets } from "../pgp/packets.ts";
import { type Signer, signerOf, type SigningKey } from "../pgp/signer.ts";
import { runProgram } from "./run-program.ts";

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
 * ID is anything that gpg knows one secret key by; `FINGERPRINT!` picks one subkey.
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
  return signerOf(await gpgKeys(ids, options));
}

export async function gpgKeys(
  ids: readonly string[],
  options: GpgSignerOptions,
): Promise<SigningKey[]> {
  const keys: SigningKey[] = [];
  for (const id of new Set(ids)) keys.push(await gpgKey(id, options));
  return keys;
}

async function gpgKey(id: string, options: GpgSignerOptions): Promise<SigningKey> {
  const { fingerprint, places } = await findSecretKey(id, options);
  const keyring = await readKeyring(await gpg(["--no-armor", "--export", fingerprint], options));
  const [certificate] = certificatesOf(keyring);
  if (!certificate) throw new AptboxError("hook", `gpg exported nothing for key ${fingerprint}`);
  const exact = /^(?:0x)?([0-9a-f]+)!$/i.exec(id.replaceAll(" ", ""))?.[1].toUpperCase() ?? "";
  const candidates = keysOf(certificate)
    .filter((key) => places.has(key.fingerprint) && key.fingerprint.endsWith(exact));
  if (candidates.length === 0) throw new AptboxError("key", `gpg has only a stub of key ${id}`);
  const placeOf = ({ component }: KeyStatus) => places.get(component.fingerprint);
  return {
    keyring,
    hashFor: () => "sha512",
    async choose(now) {
      const valid = await chooseSigningKeys(certificate, candidates, now);
      // A subkey on another card may not be at hand, and has another PIN.
      return valid.filter((part) => placeOf(part) === placeOf(valid[0]));
    },
    async sign({ component }, data, mode, now) {
      const signedBy = `${component.fingerprint}!`;
      const packets = await detachSign(data, signedBy, mode, options);
      // The user's gpg.conf has a say in the output, so make sure that clients will accept it.
      const signatures = readPackets(packets)?.map(({ body }) => body);
      if (!signatures?.length) throw new AptboxError("hook", "gpg gave no signature");
      const policy = { now, file: "gpg's output", signedBy: [signedBy], ignoreTimeConflict: true };
      await checkSignatures({ data, blocks: [signatures], digests: ["SHA512"] }, keyring, policy);
      return packets;
    },
  };
}

/** The one key that an ID means, and where gpg has each part's secret: on disk, or on which card. */
async function findSecretKey(id: string, options: GpgSignerOptions) {
  const flags = ["--with-colons", "--with-subkey-fingerprint", "--list-secret-keys", "--", id];
  const listing = decodeText(await gpg(flags, options, undefined, `find the secret key "${id}"`));
  const keys = listing.split(/^(?=sec:)/m).filter((key) => key.startsWith("sec:")).map((key) => {
    const parts = [...key.matchAll(/^((?:sec|ssb):.*)\r?\nfpr:+([0-9A-F]+):/gm)];
    const places = parts.map(([, line, part]) => [part, line.split(":")[14]] as const);
    return {
      fingerprint: parts[0]?.[2] ?? "",
      places: new Map(places.filter(([, place]) => place !== "#")),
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

async function gpg(
  flags: readonly string[],
  { env, signal }: GpgSignerOptions,
  input?: Uint8Array,
  task = "export the key",
): Promise<Uint8Array> {
  const running = runProgram("gpg", ["--batch", ...flags], { env, signal, input });
  const { end, output, messages } = await running.catch((error) => {
    signal?.throwIfAborted();
    throw notStarted(error);
  });
  if (end === 0) return output;
  const said = messages.split("\n").at(-1);
  throw new AptboxError("hook", `gpg could not ${task}: ${said || `exit status ${end}`}`);
}

function notStarted(error: Error): AptboxError {
  const reason = systemCode(error) === "ENOENT" ? "it is not on the PATH" : error.message;
  return new AptboxError("hook", `gpg cannot be run: ${reason}`, {
    hint: "Install GnuPG, or sign with a key file, which needs no gpg.",
    cause: error,
  });
}
