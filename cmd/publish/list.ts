import { listPackages } from "../../lib/publish/list.ts";
import type { Command } from "../cli/command.ts";
import { printable } from "../cli/terminal.ts";

export const command: Command = {
  usage: ["REPO [--suite NAME] [--json]"],
  description: "Prints each package's name, version, architecture, suite and component.",
  flags: [
    { name: "suite", value: "NAME", help: "Only this suite" },
    { name: "json", help: "Print a JSON array, with file names, sizes and hashes" },
  ],
  examples: ["aptbox list ./repo --suite stable"],
  async run({ args, env, job, terminal }) {
    const [repository] = args.expect(["REPO"]);
    const packages = await listPackages({ ...job, env, repository, suite: args.get("suite") });
    if (args.has("json")) return terminal.json(packages);
    const rows = packages.map((
      entry,
    ) => [
      entry.name,
      entry.version,
      entry.variant ?? entry.architecture,
      entry.suite,
      entry.component,
    ]);
    const widths = rows.reduce(
      (widths, row) => row.map((cell, i) => Math.max(cell.length, widths[i] ?? 0)),
      [0],
    );
    const lines = rows.map((row) =>
      row.map((cell, i) => cell.padEnd(widths[i])).join("  ").trimEnd() + "\n"
    );
    terminal.write(printable(lines.join("")));
  },
};
