import { execFileSync, spawnSync } from "node:child_process";
import process from "node:process";

const PACKAGES = [
  "apt-utils",
  "aptly",
  "reprepro",
  "apt-mirror",
  "dctrl-tools",
  "gnupg",
  "gpgv",
  "nginx-light",
  "time",
  "xz-utils",
];

/** Installs the peers and their helpers, where they are missing. */
export function installPeers(): void {
  const missing = PACKAGES.filter((name) =>
    spawnSync("dpkg-query", ["-W", "-f", "${db:Status-Status}", name], { encoding: "utf8" })
      .stdout !== "installed"
  );
  if (missing.length === 0) return;
  const [program, ...prefix] = [...process.getuid?.() === 0 ? [] : ["sudo"], "apt-get", "-qq"];
  for (const args of [["update"], ["install", "-y", "--no-install-recommends", ...missing]]) {
    execFileSync(program, [...prefix, ...args], { stdio: ["inherit", 2, 2] });
  }
}
