import { counted } from "../../lib/base/text.ts";
import { checkRepository } from "../../lib/check/check.ts";
import type { Command } from "../cli/command.ts";
import { printable } from "../cli/terminal.ts";
import { SUITES_FLAG, TRANSFER_FLAGS, UPSTREAM_FLAGS, upstreamOptions } from "../cli/upstream.ts";

export const command: Command = {
  usage: ["URI|DIR --keyring FILE... [--suite S] [--no-pool] [--json]"],
  description: "Audits any repository: its signatures, expiry, index hashes, every package file, " +
    "the chain of aptbox's log, and what APT would warn of. It prints all faults, and exits 1 if there is one. Without " +
    "--suite it takes every suite of a folder, and stable or ./ on a server.",
  flags: [
    SUITES_FLAG,
    ...UPSTREAM_FLAGS,
    { name: "no-pool", help: "Check the indexes, but not the package files" },
    ...TRANSFER_FLAGS,
    { name: "json", help: "Print the findings as JSON" },
  ],
  examples: [
    "aptbox check ./repo --keyring ./repo/archive-keyring.gpg",
    "aptbox check https://apt.example.org --suite stable --keyring example.gpg --no-pool --json",
  ],

  async run(invocation) {
    const { args, terminal } = invocation;
    const [uri] = args.expect(["URI or DIR"]);
    const pool = !args.has("no-pool");
    const upstream = await upstreamOptions(invocation);
    const result = await checkRepository({ ...upstream, uri, suites: args.list("suite"), pool });
    if (args.has("json")) terminal.json(result);
    for (
      const { suite, faults, notes, indexes, packages, files } of args.has("json")
        ? []
        : result.suites
    ) {
      terminal.writeAll(faults.values().map(({ message }) => printable(`${suite}: ${message}\n`)));
      for (const hint of new Set(faults.flatMap(({ hint }) => hint ?? []))) {
        terminal.message("N", hint);
      }
      for (const note of notes) terminal.message("N", `${suite}: ${note}`);
      const verdict = faults.length > 0 ? counted(faults.length, "fault") : "no faults";
      const sound = counted(indexes, "index file") +
        (pool ? ` and ${counted(files, "package file")}` : "");
      terminal.status(`${suite}: ${verdict}; ${counted(packages, "package")}; ${sound} verified`);
    }
    return result.ok ? 0 : 1;
  },
};
