import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";

/** The Debian package of each tool whose name is not its package's. */
const PACKAGES = {
  "apt-get": "apt",
  "apt-cache": "apt",
  "apt-config": "apt",
  "apt-ftparchive": "apt-utils",
  "dpkg-architecture": "dpkg-dev",
  "dpkg-deb": "dpkg",
  "dpkg-source": "dpkg-dev",
  "gpg": "gnupg",
  "grep-dctrl": "dctrl-tools",
  "nginx": "nginx-light",
  "pkcs11-tool": "opensc",
  "softhsm2-util": "softhsm2",
  "tinyproxy": "tinyproxy-bin",
  "xz": "xz-utils",
  "/usr/bin/time": "time",
  "/usr/lib/python3/dist-packages/pyftpdlib": "python3-pyftpdlib",
};

/** The full path of a tool, or of a file if given one; undefined if it is missing. */
export function which(tool) {
  if (tool.startsWith("/")) return existsSync(tool) ? tool : undefined;
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin", "/sbin"];
  return folders.map((folder) => join(folder, tool)).find((path) => existsSync(path));
}

/**
 * Options for a test that real tools judge: `test("...", needs("gpgv"), ...)`. A missing tool skips
 * the test, or fails the run when CI=true.
 */
export function needs(...tools) {
  const missing = tools.filter((tool) => !which(tool)).map((tool) => PACKAGES[tool] ?? tool);
  if (missing.length === 0) return {};
  return missingJudge(`apt-get install ${[...new Set(missing)].join(" ")}`);
}

/** Options that skip a test, with the command that would let it run. Throws when CI=true. */
export function missingJudge(advice) {
  if (process.env.CI === "true") throw new Error(`a judge is missing: ${advice}`);
  console.warn(`skipping a test; to run it: ${advice}`);
  return { skip: advice };
}
