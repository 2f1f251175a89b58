import process from "node:process";
import { AptboxError } from "../base/errors.ts";
import { type JobOptions, status } from "../base/job.ts";
import type { SignDigest } from "../pgp/make-signature.ts";
import { OVERFLOWED, type ProgramResult, runProgram, TIMED_OUT } from "./run-program.ts";

/** Settings for {@linkcode signCommand}. What the command says becomes status events. */
export interface SignCommandOptions extends JobOptions {
  /** The command's environment, less APTBOX_KEY and APTBOX_PASSPHRASE. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** The seconds that one signature may take; 0 for no limit. Default: 30. */
  readonly timeout?: number;
  /** Let it use the terminal, as for a PIN. A time-out may then leave its processes running. */
  readonly interactive?: boolean;
}

const DEFAULT_TIMEOUT = 30;
/** Timers overflow beyond this many milliseconds. */
const LONGEST_TIMER = 2 ** 31 - 1;
/** Of its standard error, the end is shown. */
const LONGEST_MESSAGE = 4000;

/**
 * Runs "$1" between two real pipes, and exits as it did. A child of ours gets sockets, on which
 * /dev/stdin and /dev/stdout cannot be opened, and many signers take only the names of files.
 */
const BETWEEN_PIPES = `relay() { PATH=$PATH:/usr/bin:/bin cat; }
exec 4>&1
exit "$({ { relay | /bin/sh -c "$1" 3>&- 4>&-; echo $? >&3; } | relay >&4; } 3>&1)"`;

/**
 * Signs digests by running a shell command, which reads the digest as bytes and prints the
 * signature. APTBOX_HASH names the digest, such as `sha256`, and APTBOX_FINGERPRINT the key.
 *
 * @example
 * ```ts
 * import { signCommand } from "@aptbox/aptbox/host";
 * import { createSigner, type Signer } from "@aptbox/aptbox/pgp";
 *
 * function signerFor(certificate: string): Promise<Signer> {
 *   const command = "openssl pkeyutl -sign -inkey key.pem -pkeyopt digest:$APTBOX_HASH";
 *   const signDigest = signCommand(command, { env: Deno.env.toObject() });
 *   return createSigner([{ data: certificate }], { signDigest });
 * }
 * ```
 */
export function signCommand(command: string, options: SignCommandOptions): SignDigest {
  const { signal, timeout = DEFAULT_TIMEOUT } = options;
  if (command.trim() === "") throw new AptboxError("usage", "the sign command is empty");
  const isWindows = process.platform === "win32";
  const [program, ...args] = isWindows
    ? [command]
    : ["/bin/sh", "-c", BETWEEN_PIPES, "sh", command];
  // During a rotation these hold the other key's secret, and what the command says is logged.
  const { APTBOX_KEY: _key, APTBOX_PASSPHRASE: _passphrase, ...env } = options.env;
  const shown = new Set([""]);
  return async (digest, { hash, fingerprint }) => {
    const result = await runProgram(program, args, {
      env: { ...env, APTBOX_HASH: hash, APTBOX_FINGERPRINT: fingerprint },
      input: digest,
      signal,
      timeout: Math.min(timeout * 1000, LONGEST_TIMER),
      shell: isWindows,
      isDetached: !isWindows && !options.interactive,
    }).catch((cause) => {
      signal?.throwIfAborted();
      throw new AptboxError("hook", `the sign command cannot be run: ${cause.message}`, { cause });
    });
    const said = result.messages.slice(-LONGEST_MESSAGE).replaceAll("\r\n", "\n");
    if (result.end !== 0) throw failure(result, said, timeout);
    // Shown even now, as the signature may yet prove wrong.
    if (!shown.has(said)) status(options, said.replace(/^/gm, "sign command: "));
    shown.add(said);
    return result.output;
  };
}

/** The command itself is not repeated, since it may hold a PIN. */
function failure({ end }: ProgramResult, said: string, timeout: number): AptboxError {
  const stops: Record<string, string> = {
    [TIMED_OUT]: `gave no answer in ${timeout} s, and was stopped`,
    [OVERFLOWED]: "printed without end, and was stopped",
  };
  const fault = typeof end === "number"
    ? `failed with exit status ${end}`
    : stops[end] ?? `was killed by ${end}`;
  const quoted = said && `:\n${said.replace(/^/gm, "   ")}`;
  const hint = end === TIMED_OUT ? "If it needs longer, give --sign-timeout." : undefined;
  return new AptboxError("hook", `the sign command ${fault}${quoted}`, { hint });
}
