import { download, planBinaryDownloads } from "../../lib/acquire/download/binaries.ts";
import { readAptCommandLine } from "../cli/apt-options.ts";
import type { Command } from "../cli/command.ts";
import { contextFrom, DOWNLOAD_FLAGS, printDownloads, showFetches } from "./fetching.ts";

export const command: Command = {
  usage: ["NAME[:ARCH][=VERSION|/SUITE]..."],
  description: "Downloads binary packages into the current folder, in the version that apt-get " +
    "would choose, and checks them against the signed lists. Run update first.",
  flags: DOWNLOAD_FLAGS,
  ownGrammar: true,
  examples: ["aptbox download hello", "aptbox download --root state hello=2.10-3 curl/stable"],

  async run(invocation) {
    const line = readAptCommandLine(invocation, DOWNLOAD_FLAGS, "apt-get");
    const context = contextFrom(invocation, line);
    if (line.config.boolean("APT::Get::Print-URIs")) {
      return printDownloads(
        invocation.terminal,
        context,
        await planBinaryDownloads(line.operands, context),
      );
    }
    await showFetches(invocation, (job) => download(line.operands, { ...context, ...job }));
  },
};
