import { packagesIndex } from "../../lib/ftparchive/folder-indexes.ts";
import type { Command } from "../cli/command.ts";
import { ftparchiveCommand, HASH_FLAGS } from "./shared-flags.ts";

export const command: Command = ftparchiveCommand({
  name: "packages",
  operands: ["DIR", "OVERRIDE", "PREFIX"],
  description: "Prints a Packages index of the .deb, .udeb and .ddeb files below DIR. " +
    "OVERRIDE sets priorities, sections and maintainers. PREFIX goes in front of each Filename.",
  uses: [...HASH_FLAGS, "arch", "db", "readonly", "contents"],
  examples: ["aptbox packages pool > Packages", "aptbox packages --arch amd64 --db cache.db pool"],

  async run({ operands: [folder, overrideFile, prefix] }, options, { terminal }) {
    for await (const chunk of packagesIndex(folder, { ...options, overrideFile, prefix })) {
      terminal.write(chunk);
    }
  },
});
