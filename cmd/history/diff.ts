import { diffSuites } from "../../lib/history/diff.ts";
import type { Command } from "../cli/command.ts";
import { packageLine } from "../cli/table.ts";
import { printable } from "../cli/terminal.ts";
import { WHERE_FLAGS, whereOptions } from "../cli/where.ts";

export const command: Command = {
  usage: ["WHERE [WHERE2] --from S[@STATE] --to S[@STATE] [--json]"],
  description:
    "Prints the packages that two suites, snapshots or states differ in, and exits 1 if " +
    "there are any. WHERE is a folder, s3://bucket/prefix, or a URL with --keyring. STATE is a " +
    "number from 'aptbox log', a time in UTC such as 2026-03-01 or 20260301T120000Z, or previous.",
  flags: [
    {
      name: "from",
      value: "S[@STATE]",
      help: "The suite in WHERE (default: the previous state of --to)",
    },
    {
      name: "to",
      value: "S[@STATE]",
      help: "The suite in WHERE2, or else in WHERE (default: that of --from, as it is now)",
    },
    { name: "json", help: "Print what was added, removed and changed as JSON" },
    ...WHERE_FLAGS,
  ],
  examples: [
    "aptbox diff ./repo --from stable --to testing",
    "aptbox diff ./repo --from stable@2026-03-01 --to stable",
    "aptbox diff ./mirror https://apt.example.org --keyring example.gpg --from stable --to stable",
  ],
  async run(invocation) {
    const { args, terminal } = invocation;
    const places = args.expect(["WHERE"], 2);
    const diff = await diffSuites({
      ...await whereOptions(invocation, places),
      other: places[1],
      from: args.get("from"),
      to: args.get("to"),
    });
    const { added, removed, changed } = diff;
    const status = added.length + removed.length + changed.length > 0 ? 1 : 0;
    if (args.has("json")) {
      terminal.json(diff);
      return status;
    }
    const lines = [
      ...added.map((entry) => `+ ${packageLine(entry)}`),
      ...removed.map((entry) => `- ${packageLine(entry)}`),
      ...changed.map(({ from, to, ...entry }) => {
        const remark = from === to ? " (other bytes, or another component)" : "";
        return `~ ${packageLine({ ...entry, version: `${from} -> ${to}` })}${remark}`;
      }),
    ];
    terminal.writeAll(lines.values().map((line) => printable(`${line}\n`)));
    terminal.status(`${added.length} added, ${removed.length} removed, ${changed.length} changed`);
    return status;
  },
};
