import { update } from "../../lib/acquire/update/update.ts";
import { updateUris } from "../../lib/acquire/update/uris.ts";
import { type AptFlag, readAptCommandLine } from "../cli/apt-options.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command } from "../cli/command.ts";
import { APT_GET_FLAGS, contextFrom, PRINT_URIS_FLAG, showFetches } from "./fetching.ts";

const FLAGS: readonly AptFlag[] = [
  {
    name: "error-on",
    value: "MODE",
    choices: ["any", "persistent"],
    setting: "APT::Update::Error-Mode",
    help: "With persistent, a passing network fault is only a warning",
  },
  {
    name: "list-cleanup",
    setting: "APT::Get::List-Cleanup",
    help: "With --no-list-cleanup, keep the lists that no source asks for",
  },
  {
    name: "allow-insecure-repositories",
    setting: "Acquire::AllowInsecureRepositories",
    help: "Accept repositories without a good signature",
  },
  {
    name: "allow-weak-repositories",
    setting: "Acquire::AllowWeakRepositories",
    help: "Accept repositories that list only MD5 or SHA1 hashes",
  },
  {
    name: "allow-unauthenticated",
    help: "Has no effect on an update, as in apt-get",
  },
  {
    name: "allow-releaseinfo-change",
    setting: "Acquire::AllowReleaseInfoChange",
    help: "Accept a change of Origin, Label, Codename or default priority",
  },
  ...["origin", "label", "codename", "suite", "version", "defaultpin"].map((field) => ({
    name: `allow-releaseinfo-change-${field}`,
    setting: `Acquire::AllowReleaseInfoChange::${field}`,
    help: `Accept a change of the ${field === "defaultpin" ? "default priority" : field} alone`,
  })),
  {
    name: "fix-missing",
    short: "m",
    aliases: ["ignore-missing"],
    help: "Has no effect on an update, as in apt-get",
  },
  PRINT_URIS_FLAG,
  ...APT_GET_FLAGS,
];

export const command: Command = {
  usage: ["[--root DIR] [--source LINE]..."],
  description:
    "Fetches and verifies the package lists of all sources, as apt-get update does and " +
    "into the same files. Each repository is updated whole or not at all.",
  flags: FLAGS,
  ownGrammar: true,
  examples: [
    "aptbox update",
    "aptbox update --root state --source 'deb [signed-by=/keys/example.gpg] " +
    "https://example.org/apt stable main'",
  ],

  async run(invocation) {
    const line = readAptCommandLine(invocation, FLAGS, "apt-get");
    if (line.operands.length > 0) throw usageError("The update command takes no arguments");
    const context = contextFrom(invocation, line);
    if (invocation.program === "apt-get") {
      line.config.setDefault("APT::Update::Error-Mode", "persistent");
    }
    if (line.config.boolean("APT::Get::Print-URIs")) {
      const lines = (await updateUris(context)).map(({ uri, name }) => `'${uri}' ${name} 0 \n`);
      return invocation.terminal.write(lines.join(""));
    }
    await showFetches(invocation, (job) => update({ ...context, ...job }));
  },
};
