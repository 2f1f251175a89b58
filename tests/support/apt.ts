import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { run } from "./run.ts";
import { scratch, writeTree } from "./scratch.ts";

const FOLDERS = [
  "etc/apt/apt.conf.d",
  "etc/apt/preferences.d",
  "etc/apt/sources.list.d",
  "etc/apt/trusted.gpg.d",
  "var/lib/apt/lists/partial",
  "var/cache/apt/archives/partial",
  "var/lib/dpkg",
  "var/log/apt",
  "downloads",
];

/**
 * A scratch root for real apt, which then reads nothing of this machine's. `sources` is in the
 * one-line or the deb822 form, and `config` is more apt.conf text. `env` points any APT tool, or
 * aptbox, at it.
 */
export function aptRoot(sources, options) {
  return aptRootAt(scratch(), run, sources, options);
}

/** Makes `root` an `aptRoot` whose programs are started by `runner`, which is called like `run`. */
export function aptRootAt(root, runner, sources, { arch = "amd64", config = "" } = {}) {
  for (const folder of FOLDERS) mkdirSync(join(root, folder), { recursive: true });
  const sourcesFile = /^Types:/m.test(sources) ? "sources.list.d/test.sources" : "sources.list";
  writeTree(root, {
    [`etc/apt/${sourcesFile}`]: `${sources}\n`,
    "var/lib/dpkg/status": "",
    // Dir does not reach dpkg, which would install into this machine without --root.
    "apt.conf": `Dir "${root}/";
      Dir::State::status "${root}/var/lib/dpkg/status";
      APT::Architecture "${arch}";
      APT::Architectures { "${arch}"; };
      APT::Sandbox::User "root";
      Acquire::Retries "0";
      DPkg::Options { "--root=${root}"; "--log=${root}/var/log/dpkg.log"; "--force-not-root"; };
      ${config}\n`,
  });
  const env = { APT_CONFIG: join(root, "apt.conf") };
  const downloads = join(root, "downloads");

  /** Runs any program of this apt's Debian, such as dpkg-deb, in `downloads`. */
  const tool = (name, ...args) => runner(name, args, { env, cwd: downloads });
  const get = (...args) => tool("apt-get", ...args);
  const cache = (...args) => tool("apt-cache", ...args);

  /** Runs apt-get, which must succeed without a warning or notice. */
  async function clean(...args) {
    const result = await get("-o", "quiet=0", "-o", "quiet::NoUpdate=1", ...args);
    assert.deepEqual([result.status, result.stderr], [0, ""], result.stdout + result.stderr);
    return result;
  }

  /** The packages that dpkg has unpacked and configured in `root`, as sorted "NAME VERSION". */
  async function installed() {
    const format = "--showformat=${db:Status-Status} ${Package} ${Version}\n";
    const { stdout } = await tool("dpkg-query", `--root=${root}`, format, "--show");
    return [...stdout.matchAll(/^installed (.*)/gm)].map((match) => match[1]).sort();
  }

  /**
   * Installs into `root` as cleanly as `clean`, and gives `installed()`. A package with maintainer
   * scripts fails, as dpkg runs them inside `root`, which has no shell.
   */
  async function install(...names) {
    // dpkg ignores APT::Architecture, and a container's dpkg.cfg may leave out /usr/share/doc.
    await tool("dpkg", `--root=${root}`, "--add-architecture", arch);
    const settings = ["-o", "DPkg::Use-Pty=0", "-o", "DPkg::Options::=--path-include=*"];
    // apt gives the terminal log to the group adm, which fails in a user namespace.
    settings.push("-o", "Dir::Log::Terminal=");
    await clean(...settings, "install", "--yes", ...names);
    return await installed();
  }

  const lists = join(root, "var/lib/apt/lists");
  return { root, env, lists, downloads, get, clean, cache, tool, install, installed };
}
