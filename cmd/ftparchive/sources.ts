import { sourcesIndex } from "../../lib/ftparchive/folder-indexes.ts";
import type { Command } from "../cli/command.ts";
import { ftparchiveCommand, HASH_FLAGS } from "./shared-flags.ts";

export const command: Command = ftparchiveCommand({
  name: "sources",
  operands: ["DIR", "OVERRIDE", "PREFIX"],
  description: "Prints a Sources index of the .dsc files below DIR. " +
    "OVERRIDE is the binary override file. PREFIX goes in front of each Directory.",
  uses: [...HASH_FLAGS, "source-override", "db", "readonly"],
  examples: ["aptbox sources pool > Sources"],

  async run({ operands: [folder, overrideFile, prefix] }, options, { terminal }) {
    for await (const chunk of sourcesIndex(folder, { ...options, overrideFile, prefix })) {
      terminal.write(chunk);
    }
  },
});
