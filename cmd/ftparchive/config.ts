import { addComputedSettings } from "../../lib/config/computed.ts";
import { formatConfiguration, shellAssignment } from "../../lib/config/dump.ts";
import { storedLanguages } from "../../lib/host/parts.ts";
import { APT_FLAGS, type AptFlag, readAptCommandLine } from "../cli/apt-options.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command } from "../cli/command.ts";

const FLAGS: readonly AptFlag[] = [
  {
    name: "format",
    value: "TEXT",
    setting: "APT::Config::Dump::Format",
    help: "How dump writes a setting: %f full name, %t last part, %v value, %n newline, %N tab",
  },
  {
    name: "empty",
    setting: "APT::Config::Dump::EmptyValue",
    help: "Dump settings that have no value (the default); --no-empty leaves them out",
  },
  ...APT_FLAGS,
];

export const command: Command = {
  usage: ["dump [NAME...]", "shell [VARIABLE NAME[/f|/d|/b|/i]]..."],
  description:
    "Shows APT's settings, as apt-config does. dump prints all of them, or those below " +
    "each NAME. shell prints assignments for eval: /f gives a file's path, /d a folder's, " +
    "/b true or false, /i an integer.",
  flags: FLAGS,
  examples: [
    "aptbox config dump Acquire",
    'eval "$(aptbox config shell LISTS Dir::State::lists/d)"',
  ],
  ownGrammar: true,

  run(invocation) {
    const { program, argv, env, terminal } = invocation;
    const { config, operands: [verb, ...names] } = readAptCommandLine(
      invocation,
      FLAGS,
      "apt-config",
    );
    const called = program === "aptbox" ? ["aptbox", "config"] : [program];
    config.set("CommandLine::AsString", [...called, ...argv].join(" "));
    addComputedSettings(config, env, storedLanguages(config));
    if (verb === "dump") {
      const format = config.get("APT::Config::Dump::Format");
      const empty = config.boolean("APT::Config::Dump::EmptyValue");
      for (const name of names.length > 0 ? names : [undefined]) {
        terminal.write(formatConfiguration(config, { name, format, empty }));
      }
    } else if (verb === "shell") {
      if (names.length % 2) {
        throw usageError("shell takes pairs of a variable and a setting's name");
      }
      for (let at = 0; at < names.length; at += 2) {
        const assignment = shellAssignment(config, names[at], names[at + 1]);
        if (assignment) terminal.print(assignment);
      }
    } else {
      throw usageError(
        verb ? `config takes dump or shell, not "${verb}"` : "dump or shell is missing",
      );
    }
  },
};
