import { cleanCaches } from "../../lib/ftparchive/clean.ts";
import { readSetup } from "../../lib/ftparchive/generate/setup.ts";
import type { Command } from "../cli/command.ts";
import { ftparchiveCommand, terseWhenQuiet } from "./shared-flags.ts";

export const command: Command = ftparchiveCommand({
  name: "clean",
  operands: ["CONFIG"],
  description: "Drops the records of vanished or changed files from the caches that CONFIG uses.",
  uses: [],
  examples: ["aptbox clean archive.conf"],

  run({ operands: [file] }, options, invocation) {
    cleanCaches(readSetup(file, options), terseWhenQuiet(options, invocation));
  },
});
