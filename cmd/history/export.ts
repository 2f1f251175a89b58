import { counted } from "../../lib/base/text.ts";
import { exportRepository } from "../../lib/history/export.ts";
import type { Command } from "../cli/command.ts";
import { formatSize } from "../cli/progress-bar.ts";
import { printable } from "../cli/terminal.ts";

export const command: Command = {
  usage: ["REPO FILE.tar [--suite S,S] [--since STATE] [--json]"],
  description: "Writes suites, with their signed files and packages, into one file for a network " +
    "that is cut off. There, 'aptbox mirror FILE.tar DEST' verifies it as any upstream.",
  flags: [
    {
      name: "suite",
      value: "S,S",
      repeatable: true,
      help: "The suites, or S@STATE (default: all but snapshots)",
    },
    {
      name: "since",
      value: "STATE",
      help: "Leave out the packages that this state had: a number, a time, or previous",
    },
    { name: "dry-run", help: "Show what it would hold, and write nothing" },
    { name: "json", help: "Print the result as JSON" },
  ],
  examples: [
    "aptbox export ./mirror all.tar",
    "aptbox export ./mirror march.tar --suite bookworm --since 12",
  ],
  async run({ args, env, job, terminal }) {
    const [repository, file] = args.expect(["REPO", "FILE.tar"]);
    const dryRun = args.has("dry-run");
    const chosen = { suites: args.list("suite"), since: args.get("since") };
    const result = await exportRepository({ ...job, env, repository, file, dryRun, ...chosen });
    if (args.has("json")) return terminal.json(result);
    const say = (line: string) => dryRun ? terminal.print(printable(line)) : terminal.status(line);
    for (const { suite, state, since, packages } of result.suites) {
      const which = state === undefined ? "" : `state ${state}, `;
      const news = since === undefined ? "" : ` that state ${since} lacked`;
      const next = state === undefined ? "" : `; next time, give --since ${state}`;
      say(`${suite}: ${which}${counted(packages, "package")}${news}${next}`);
    }
    say(`${dryRun ? "Would write" : "Wrote"} ${file} (${formatSize(result.bytes)})`);
  },
};
