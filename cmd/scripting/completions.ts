import type { Command } from "../cli/command.ts";
import { chooseVerb } from "../cli/verb.ts";
import { bashCompletions } from "../reference/bash.ts";
import { loadDefinitions } from "../reference/definitions.ts";
import { fishCompletions } from "../reference/fish.ts";
import { zshCompletions } from "../reference/zsh.ts";

const SHELLS = { bash: bashCompletions, zsh: zshCompletions, fish: fishCompletions };

export const command: Command = {
  usage: ["bash|zsh|fish"],
  description: "Prints a script that completes aptbox's commands, flags and values in a shell.",
  flags: [],
  examples: [
    "source <(aptbox completions bash)",
    'aptbox completions zsh > "${fpath[1]}/_aptbox"',
    "aptbox completions fish > ~/.config/fish/completions/aptbox.fish",
  ],
  async run({ args, terminal, commands }) {
    const script = chooseVerb(args, SHELLS);
    args.expect(["the shell"]);
    terminal.write(script(await loadDefinitions(commands)));
  },
};
