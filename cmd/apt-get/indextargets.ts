import { formatTarget, indexTargets, linesOf } from "../../lib/acquire/index-targets.ts";
import { type AptFlag, readAptCommandLine } from "../cli/apt-options.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command } from "../cli/command.ts";
import { APT_GET_FLAGS, contextFrom } from "./fetching.ts";

const FLAGS: readonly AptFlag[] = [
  {
    name: "format",
    value: "TEXT",
    setting: "APT::Get::IndexTargets::Format",
    help: "Print TEXT for each list, with $(FILENAME) and the other fields filled in",
  },
  {
    name: "release-info",
    setting: "APT::Get::IndexTargets::ReleaseInfo",
    help: "With --no-release-info, show every configured list, fetched or not",
  },
  { name: "json", help: "Print the fields as JSON" },
  ...APT_GET_FLAGS,
];

export const command: Command = {
  usage: ["['FIELD: VALUE'...] [--format TEXT] [--no-release-info] [--json]"],
  description: "Shows the lists that update has fetched and where they are, as apt-get " +
    "indextargets does. Only those that have every given line are shown.",
  flags: FLAGS,
  ownGrammar: true,
  examples: ["aptbox indextargets --format '$(FILENAME)' 'Created-By: Packages'"],

  async run(invocation) {
    const line = readAptCommandLine(invocation, FLAGS, "apt-get");
    const { terminal } = invocation;
    const json = line.values("json").at(-1) === "1";
    if (json && line.values("format").length > 0) {
      throw usageError("Give --json or --format, not both");
    }
    const targets = await indexTargets({
      ...contextFrom(invocation, line),
      filters: line.operands,
      releaseInfo: line.config.boolean("APT::Get::IndexTargets::ReleaseInfo", true),
    });
    if (json) return terminal.json(targets.map((it) => it.fields));
    const format = line.config.get("APT::Get::IndexTargets::Format");
    for (const target of targets) {
      terminal.print(format ? formatTarget(target, format) : `${linesOf(target).join("\n")}\n`);
    }
  },
};
