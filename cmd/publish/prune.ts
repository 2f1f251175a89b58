import { counted } from "../../lib/base/text.ts";
import { prune } from "../../lib/publish/prune.ts";
import type { Command } from "../cli/command.ts";
import { formatSize } from "../cli/progress-bar.ts";
import { printable } from "../cli/terminal.ts";

export const command: Command = {
  usage: ["REPO [--grace 24h] [--dry-run] [--json]"],
  description:
    "Deletes the packages, by-hash copies and patches that aptbox wrote or adopted and that no suite " +
    "has listed for the grace period, and prints their paths. It spares snapshots, and the states within a suite's --history. Set the period above the time that clients and caches keep an index.",
  flags: [
    {
      name: "grace",
      value: "DURATION",
      help: "How long a file must have been unlisted (default: 24h)",
    },
    { name: "dry-run", help: "Show what would be deleted" },
    { name: "json", help: "Print the result as JSON" },
  ],
  examples: ["aptbox prune ./repo --grace 7d"],
  async run({ args, env, job, terminal }) {
    const [repository] = args.expect(["REPO"]);
    const dryRun = args.has("dry-run");
    const result = await prune({ ...job, env, repository, dryRun, grace: args.duration("grace") });
    if (args.has("json")) return terminal.json(result);
    terminal.write(printable(result.deleted.map((path) => `${path}\n`).join("")));
    const files = `${counted(result.deleted.length, "file")} (${formatSize(result.bytes)})`;
    terminal.status(
      `${dryRun ? "Would delete" : "Deleted"} ${files}; ${result.waiting} within the grace period`,
    );
  },
};
