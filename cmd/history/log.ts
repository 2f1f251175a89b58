import { formatTime } from "../../lib/archive/history/state-name.ts";
import { type LoggedState, readLog } from "../../lib/history/log.ts";
import type { Command } from "../cli/command.ts";
import { packageLine } from "../cli/table.ts";
import { printable } from "../cli/terminal.ts";
import { WHERE_FLAGS, whereOptions } from "../cli/where.ts";

/** Beyond this many packages, a state shows only their number. */
const MOST_LINES = 20;

export const command: Command = {
  usage: [
    "REPO [NAME...] [--suite S] [--json]",
    "URL --keyring FILE... [NAME...] [--suite S] [--json]",
  ],
  description: "Prints a suite's states, newest first, with the packages that each added and " +
    "removed. With a NAME, which may be a glob, only the states that changed that package.",
  flags: [
    { name: "suite", value: "NAME", help: "The suite (default: the only one, or stable)" },
    { name: "limit", value: "N", help: "Only the latest N states" },
    { name: "json", help: "Print a JSON array, with every package of every state" },
    ...WHERE_FLAGS,
  ],
  examples: ["aptbox log ./repo", "aptbox log ./mirror --suite bookworm 'openssl*' --limit 5"],
  async run(invocation) {
    const { args, terminal } = invocation;
    const [repository, ...packages] = args.expect(["REPO"], Infinity);
    const states = await readLog({
      ...await whereOptions(invocation, [repository]),
      suite: args.get("suite"),
      packages,
      limit: args.count("limit"),
      mostInFirst: args.has("json") ? undefined : MOST_LINES,
    });
    if (args.has("json")) return terminal.json(states);
    const most = packages.length > 0 ? Infinity : MOST_LINES;
    terminal.writeAll(states.values().map((state) => printable(linesOf(state, most))));
  },
};

function linesOf(logged: LoggedState, most: number): string {
  const { state, date, added, removed, renewed, rollbackTo, aliasOf, snapshots = [] } = logged;
  const { total = added.length } = logged;
  const count = total + removed.length;
  const remarks = [
    renewed
      ? "signed again"
      : count > 0
      ? `${total} added, ${removed.length} removed`
      : "no package changed",
    rollbackTo && `rollback to state ${rollbackTo}`,
    aliasOf && `alias of ${aliasOf}`,
    ...snapshots.map((name) => `snapshot ${name}`),
  ];
  const lines = [
    `state ${state}  ${formatTime(date)}  ${remarks.filter(Boolean).join("; ")}`,
    ...count > most ? [] : added.map((entry) => `  + ${packageLine(entry)}`),
    ...count > most ? [] : removed.map((entry) => `  - ${packageLine(entry)}`),
  ];
  return `${lines.join("\n")}\n`;
}
