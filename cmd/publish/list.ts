import { listPackages } from "../../lib/history/list.ts";
import type { Command } from "../cli/command.ts";
import { table } from "../cli/table.ts";
import { WHERE_FLAGS, whereOptions } from "../cli/where.ts";

export const command: Command = {
  usage: [
    "REPO [--suite NAME[@STATE]] [--json]",
    "URL --keyring FILE... [--suite NAME[@STATE]] [--json]",
  ],
  description: "Prints each package's name, version, architecture, suite and component. Without " +
    "--suite it leaves out aliases and snapshots.",
  flags: [
    { name: "suite", value: "NAME", help: "Only this suite, or NAME@STATE for an earlier state" },
    { name: "json", help: "Print a JSON array, with file names, sizes and hashes" },
    ...WHERE_FLAGS,
  ],
  examples: [
    "aptbox list ./repo --suite stable",
    "aptbox list https://apt.example.org --keyring example.gpg --suite stable@2026-03-01",
  ],
  async run(invocation) {
    const { args, terminal } = invocation;
    const where = await whereOptions(invocation, args.expect(["REPO"]));
    const packages = await listPackages({ ...where, suite: args.get("suite") });
    if (args.has("json")) return terminal.json(packages);
    const rows = packages.map(({ name, version, architecture, variant, suite, component }) => {
      return [name, version, variant ?? architecture, suite, component];
    });
    terminal.write(table(rows));
  },
};
