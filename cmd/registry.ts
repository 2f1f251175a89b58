import type { CommandGroups, Entry, Invocation } from "./cli/command.ts";

function entry(name: string, summary: string, load: Entry["load"]): Entry {
  return { name, summary, load };
}

export const COMMAND_GROUPS: CommandGroups = {
  "Publish": [
    entry("publish", "Add packages to a signed repository", () => import("./publish/publish.ts")),
    entry("list", "List a repository's packages", () => import("./publish/list.ts")),
    entry("remove", "Take packages out of a suite", () => import("./publish/remove.ts")),
    entry(
      "promote",
      "Copy packages from one suite to another",
      () => import("./publish/promote.ts"),
    ),
    entry("import", "Copy packages from another repository", () => import("./publish/import.ts")),
    entry("prune", "Delete files that no suite lists any more", () => import("./publish/prune.ts")),
    entry("serve", "Serve a folder over HTTP", () => import("./publish/serve.ts")),
    entry("keygen", "Make a signing key", () => import("./publish/keygen.ts")),
    entry("sign", "Sign a Release file", () => import("./publish/sign.ts")),
    entry("verify", "Check a signature as APT would", () => import("./publish/verify.ts")),
  ],
  "Mirror": [
    entry("mirror", "Make or refresh a full or partial mirror", () => import("./mirror/mirror.ts")),
    entry("check", "Audit a repository", () => import("./mirror/check.ts")),
    entry("subset", "Make or check a subset of an index", () => import("./mirror/subset.ts")),
  ],
  "History": [
    entry("log", "Show what each state of a suite changed", () => import("./history/log.ts")),
    entry("diff", "Compare two suites, snapshots or states", () => import("./history/diff.ts")),
    entry("snapshot", "Freeze a state of a suite", () => import("./history/snapshot.ts")),
    entry("rollback", "Go back to an earlier state", () => import("./history/rollback.ts")),
    entry(
      "export",
      "Pack suites for a network that is cut off",
      () => import("./history/export.ts"),
    ),
  ],
  "In place of apt-get": [
    entry("update", "Fetch and verify package lists", () => import("./apt-get/update.ts")),
    entry("indextargets", "Show the fetched lists", () => import("./apt-get/indextargets.ts")),
    entry("download", "Download binary packages", () => import("./apt-get/download.ts")),
    entry("source", "Download source packages", () => import("./apt-get/source.ts")),
  ],
  "In place of apt-ftparchive and apt-config": [
    entry("packages", "Print a Packages index", () => import("./ftparchive/packages.ts")),
    entry("sources", "Print a Sources index", () => import("./ftparchive/sources.ts")),
    entry("contents", "Print a Contents index", () => import("./ftparchive/contents.ts")),
    entry("release", "Print a Release file", () => import("./ftparchive/release.ts")),
    entry(
      "generate",
      "Build the indexes that a config file describes",
      () => import("./ftparchive/generate.ts"),
    ),
    entry("clean", "Tidy the caches of a config file", () => import("./ftparchive/clean.ts")),
    entry("config", "Show APT's settings", () => import("./ftparchive/config.ts")),
  ],
  "Scripting": [
    entry("query", "Search deb822 files, as grep-dctrl does", () => import("./scripting/query.ts")),
    entry(
      "inspect",
      "Show a package's control file and file list",
      () => import("./scripting/inspect.ts"),
    ),
    entry(
      "compare-versions",
      "Compare two Debian versions",
      () => import("./scripting/compare-versions.ts"),
    ),
    entry("pdiff", "Make or apply index patches", () => import("./scripting/pdiff.ts")),
    entry("completions", "Print shell completions", () => import("./scripting/completions.ts")),
  ],
};

export const COMMANDS: readonly Entry[] = Object.values(COMMAND_GROUPS).flat();

/** The commands on offer when the program is called through a link with an APT tool's name. */
export const APT_TOOLS: Readonly<
  Record<Exclude<Invocation["program"], "aptbox">, readonly string[]>
> = {
  "apt-ftparchive": ["packages", "sources", "contents", "release", "generate", "clean"],
  "apt-config": ["config"],
  "apt-get": ["update", "indextargets", "download", "source"],
};
