import { contentsIndex } from "../../lib/ftparchive/folder-indexes.ts";
import type { Command } from "../cli/command.ts";
import { ftparchiveCommand } from "./shared-flags.ts";

export const command: Command = ftparchiveCommand({
  name: "contents",
  operands: ["DIR"],
  description:
    "Prints each path that the .deb files below DIR install, and the packages that own it.",
  uses: ["arch", "db", "readonly"],
  examples: ["aptbox contents --arch amd64 pool | gzip > Contents-amd64.gz"],

  async run({ operands: [folder] }, options, { terminal }) {
    for await (const chunk of contentsIndex(folder, options)) terminal.write(chunk);
  },
});
