import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, succeed } from "./run.ts";
import { scratch, writeTree } from "./scratch.ts";

/** When GnuPG believes it is, unless a call says otherwise. */
const GPG_TIME = "20200101T000000";

/** A GnuPG home of its own. Call `stop` at the end, for its agent. */
export function gnupg() {
  const home = writeTree(scratch(), { "gpg-agent.conf": "s2k-count 65536\n" });
  const env = { GNUPGHOME: home };
  let keys = 0;

  async function gpg(args, { input, time = GPG_TIME, passphrase = "" } = {}) {
    const common = ["--batch", "--yes", "--no-auto-check-trustdb", "--pinentry-mode", "loopback"];
    common.push("--faked-system-time", `${time}!`, "--passphrase", passphrase);
    return new Uint8Array((await succeed("gpg", [...common, ...args], { env, input })).bytes);
  }

  /** Runs a command that makes a key or subkey, and returns its fingerprint. */
  async function create(args, options) {
    const status = new TextDecoder().decode(await gpg(["--status-fd", "1", ...args], options));
    return /KEY_CREATED . (\w+)/.exec(status)[1];
  }

  return {
    home,
    env,
    gpg,
    key({ algorithm = "ed25519", usage = "sign", expires = "never", flags = [], ...options } = {}) {
      const user = `Example Maintainer ${++keys} <packages@example.org>`;
      return create([...flags, "--quick-generate-key", user, algorithm, usage, expires], options);
    },
    subkey(
      key,
      { algorithm = "ed25519", usage = "sign", expires = "never", flags = [], ...options } = {},
    ) {
      return create([...flags, "--quick-add-key", key, algorithm, usage, expires], options);
    },
    publicKey: (...keys) => gpg(["--export", ...keys]),
    secretKey: (key, options) => gpg(["--armor", "--export-secret-keys", key], options),
    clearsign: (text, signers, flags = [], options = {}) =>
      gpg([...signers.flatMap((key) => ["-u", key]), ...flags, "--clearsign"], {
        input: text,
        ...options,
      }),
    /** Answers the prompts of --edit-key. */
    edit: (key, answers, options = {}) =>
      gpg(["--command-fd", "0", "--edit-key", key], {
        input: [...answers, ""].join("\n"),
        ...options,
      }),
    /** The revocation certificate that GnuPG saved when it made the key. */
    revocation: (key) =>
      readFileSync(join(home, `openpgp-revocs.d/${key}.rev`), "utf8").replace(":-----", "-----"),
    stop: () => run("gpgconf", ["--kill", "all"], { env }),
  };
}

/** gpgv's status lines for a clearsigned file, or for a signature and its data. */
export async function gpgv(keyring, ...contents) {
  const files = saved([keyring, ...contents]);
  const { status, stdout } = await run("gpgv", ["--status-fd", "1", "--keyring", ...files]);
  return { status, stdout, good: /GOODSIG/.test(stdout) && !/BADSIG/.test(stdout) };
}

export async function sqvAccepts(keyring, signature, data) {
  return (await run("sqv", ["--keyring", ...saved([keyring, signature, data])])).status === 0;
}

function saved(contents) {
  const folder = scratch();
  return contents.map((content, index) => {
    writeFileSync(join(folder, `${index}.gpg`), content);
    return join(folder, `${index}.gpg`);
  });
}
