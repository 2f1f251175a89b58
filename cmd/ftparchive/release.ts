import { releaseFile } from "../../lib/ftparchive/release.ts";
import type { Command } from "../cli/command.ts";
import { ftparchiveCommand, HASH_FLAGS } from "./shared-flags.ts";
import { sourceDate } from "../cli/source-date.ts";

export const command: Command = ftparchiveCommand({
  name: "release",
  operands: ["DIR"],
  description: "Prints a Release file for the indexes below DIR. " +
    "Its fields come from the settings under APT::FTPArchive::Release.",
  uses: HASH_FLAGS,
  examples: [
    "aptbox release -o APT::FTPArchive::Release::Suite=stable dists/stable > dists/stable/Release",
  ],

  async run({ operands: [folder] }, options, { env, terminal }) {
    terminal.write(await releaseFile(folder, { ...options, date: sourceDate(env) }));
  },
});
