// Debian 13's apt 3, which verifies with sqv, run in a chroot that .ci/make-apt3-root makes.

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { rmdirSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { aptRoot, aptRootAt } from "./apt.ts";
import { missingJudge, needs } from "./judges.ts";
import { PROJECT, run } from "./run.ts";
import { scratch, writeTree } from "./scratch.ts";

const DEBIAN_13 = process.env.APTBOX_APT3_ROOT || "/var/cache/aptbox-tests/debian-13";
const TESTDATA = join(PROJECT, "testdata");

/** Both judges: `for (const { name, needs, root } of APTS) test(name, needs("nginx"), ...)`. */
export const APTS = [
  { name: "apt 2.6", needs: (...tools) => needs("apt-get", ...tools), root: aptRoot },
  { name: "apt 3", needs: needsApt3, root: apt3Root },
];

/** Like `needs`, for a test that uses `apt3Root` and these tools of this machine's. */
export function needsApt3(...tools) {
  if (existsSync(join(DEBIAN_13, "usr/bin/apt-get"))) return needs("unshare", ...tools);
  return missingJudge("apt-get install mmdebstrap && sudo -E .ci/make-apt3-root");
}

/**
 * An `aptRoot` for apt 3, in a chroot of its own. `tool` runs Debian 13's dpkg-deb, sqv and so on.
 *
 * Paths mean the same on both sides. `root` is shared. Any other scratch folder, or testdata, is
 * copied in afresh for each command whose arguments or apt settings name it. So run one command at
 * a time, and have it write below `root` what the test is to read.
 */
export function apt3Root(sources, options) {
  const chroot = linkedCopy();
  const root = scratch();
  mkdirSync(join(chroot, root), { recursive: true });
  rmdirSync(root);
  symlinkSync(join(chroot, root), root);

  function runInside(program, args, { env, cwd }) {
    for (const folder of foldersNamed(root, args)) {
      const inside = join(chroot, folder);
      rmSync(inside, { recursive: true, force: true });
      mkdirSync(inside, { recursive: true });
      execFileSync("cp", ["-a", `${folder}/.`, inside]);
    }
    const command = [chroot, "env", `--chdir=${cwd}`, program, ...args];
    const options = { env: { ...env, PATH: "/usr/sbin:/usr/bin:/sbin:/bin" } };
    if (process.getuid() === 0) return run("chroot", command, options);
    return run("unshare", ["--map-root-user", "chroot", ...command], options);
  }
  return aptRootAt(root, runInside, sources, options);
}

/** The folders outside `root` that a command's arguments or the root's settings mention. */
function foldersNamed(root, args) {
  const etc = join(root, "etc/apt");
  const settings = readdirSync(etc, { recursive: true }).map((path) => join(etc, path));
  const files = [join(root, "apt.conf"), ...settings].filter((path) => statSync(path).isFile());
  const text = [...args, ...files.map((file) => readFileSync(file, "utf8"))].join("\n");
  const scratches = readdirSync(dirname(root)).map((name) => join(dirname(root), name));
  return [...scratches, TESTDATA].filter((folder) => folder !== root && text.includes(folder));
}

let linkable;

/** A scratch copy of Debian 13. Its programs are hard links; what they may write to is not. */
function linkedCopy() {
  const copy = scratch();
  linkable ??= onDiskOf(copy);
  execFileSync("cp", ["-al", join(linkable, "usr"), copy]);
  const rest = readdirSync(linkable).filter((name) => !["usr", "dev"].includes(name));
  execFileSync("cp", ["-a", ...rest, copy], { cwd: linkable });
  // Only root may make a device, and a plain file will do for what apt throws away.
  mkdirSync(join(copy, "dev"));
  writeFileSync(join(copy, "dev/null"), "");
  return copy;
}

/** Debian 13 on the file system of `folder`, since a hard link cannot cross to another. */
function onDiskOf(folder) {
  if (statSync(DEBIAN_13).dev === statSync(folder).dev) return DEBIAN_13;
  const copy = scratch();
  const names = readdirSync(DEBIAN_13).filter((name) => name !== "dev");
  execFileSync("cp", ["-a", ...names, copy], { cwd: DEBIAN_13 });
  return copy;
}

/** Debian 13's sqv under apt's own policy, as `accepts(keyring, signature, data, policyDate?)`. */
export function apt3Sqv() {
  const { root, tool } = apt3Root("");
  return async function accepts(keyring, signature, data, policyDate = new Date()) {
    const [ring, signed, file] = ["keyring", "signature", "data"].map((name) => join(root, name));
    writeTree(root, { keyring, signature, data });
    const policy = "SEQUOIA_CRYPTO_POLICY=/usr/share/apt/default-sequoia.config";
    const flags = ["--policy-as-of", policyDate.toISOString().slice(0, 10), "--keyring", ring];
    const { status } = await tool("env", policy, "sqv", ...flags, "--signature-file", signed, file);
    return status === 0;
  };
}
