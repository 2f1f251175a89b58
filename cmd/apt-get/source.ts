import { downloadSource, planSourceDownloads } from "../../lib/acquire/download/sources.ts";
import { type AptFlag, readAptCommandLine } from "../cli/apt-options.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command } from "../cli/command.ts";
import { contextFrom, DOWNLOAD_FLAGS, printDownloads, showFetches } from "./fetching.ts";

const PARTS = { dsc: "the .dsc", tar: "the upstream archives", diff: "Debian's changes" };

const FLAGS: readonly AptFlag[] = [
  {
    name: "download-only",
    short: "d",
    setting: "APT::Get::Download-Only",
    help: "Required, since nothing is unpacked",
  },
  {
    name: "only-source",
    setting: "APT::Get::Only-Source",
    help: "Take each name as that of a source package, never of a binary one",
  },
  ...Object.entries(PARTS).map(([kind, what]) => ({
    name: `${kind}-only`,
    setting: `APT::Get::${kind}-Only`,
    help: `Download only ${what}`,
  })),
  ...DOWNLOAD_FLAGS,
];

export const command: Command = {
  usage: ["--download-only NAME[=VERSION|/SUITE]..."],
  description: "Downloads the files of source packages into the current folder, and checks them " +
    "against the signed lists. It needs a deb-src entry and an update first.",
  flags: FLAGS,
  ownGrammar: true,
  examples: ["aptbox source --download-only hello"],

  async run(invocation) {
    const line = readAptCommandLine(invocation, FLAGS, "apt-get");
    const context = contextFrom(invocation, line);
    if (line.config.boolean("APT::Get::Print-URIs")) {
      return printDownloads(
        invocation.terminal,
        context,
        await planSourceDownloads(line.operands, context),
      );
    }
    const reasons = ["Download", ...Object.keys(PARTS)];
    if (!reasons.some((kind) => line.config.boolean(`APT::Get::${kind}-Only`))) {
      const hint = "Give --download-only, and unpack the files with dpkg-source -x.";
      throw usageError("aptbox does not unpack source packages", hint);
    }
    await showFetches(invocation, (job) => downloadSource(line.operands, { ...context, ...job }));
  },
};
