import { formatTime } from "../../lib/archive/history/state-name.ts";
import { clientSetup, sourceLines } from "../../lib/publish/landing/setup.ts";
import { type SnapshotResult, takeSnapshot } from "../../lib/publish/snapshot/snapshot.ts";
import { listSnapshots } from "../../lib/publish/snapshot/snapshots.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { addressOf } from "../cli/repository.ts";
import { table } from "../cli/table.ts";
import { printable } from "../cli/terminal.ts";

export const command: Command = {
  usage: ["REPO NAME [--suite S[@STATE]] [FLAGS]", "REPO [--json]"],
  description:
    "Freezes a state of a published or mirrored suite as the suite SUITE/NAME, under its " +
    "own signature. It needs no key, and prints the lines for a client. With no NAME, it lists the " +
    "snapshots. 'aptbox remove --whole-suite' ends one.",
  flags: [
    {
      name: "suite",
      value: "S[@STATE]",
      help: "The suite (default: the only one, or stable), or an earlier state of it",
    },
    { name: "url", value: "URL", help: "Where clients reach the repository, for the set-up lines" },
    { name: "dry-run", help: "Show what would be frozen, and write nothing" },
    { name: "json", help: "Print the result as JSON" },
  ],
  examples: [
    "aptbox snapshot ./repo 2026-03",
    "aptbox snapshot ./mirror before-upgrade --suite bookworm@previous",
  ],
  async run(invocation) {
    const { args, env, job, terminal } = invocation;
    const [repository, name] = args.expect(["REPO"], 2);
    if (name === undefined) return await printSnapshots(invocation, repository);
    const dryRun = args.has("dry-run");
    const result = await takeSnapshot({
      ...job,
      env,
      repository,
      name,
      suite: args.get("suite"),
      dryRun,
    });
    if (args.has("json")) return terminal.json(result);
    const what = result.state === undefined ? "the present state" : `state ${result.state}`;
    if (dryRun) {
      return terminal.print(printable(`Would freeze ${what} as ${result.suite} (dry run)`));
    }
    terminal.status(
      result.created ? `Froze ${what} as ${result.suite}` : `${result.suite} has ${what} already`,
    );
    if (terminal.quiet === 0) printSetup(invocation, result);
  },
};

async function printSnapshots({ args, env, job, terminal }: Invocation, repository: string) {
  if (["suite", "url", "dry-run"].some((name) => args.has(name))) {
    throw usageError("NAME is missing");
  }
  const snapshots = await listSnapshots({ ...job, env, repository });
  if (args.has("json")) return terminal.json(snapshots);
  const rows = snapshots.map(({ suite, date, state }) => {
    return [suite, date ? formatTime(date) : "", state ? `state ${state}` : ""];
  });
  terminal.write(table(rows));
  if (rows.length === 0) terminal.status("There is no snapshot. To take one, give a NAME.");
}

function printSetup({ args, terminal }: Invocation, snapshot: SnapshotResult): void {
  const { repository, url: known, root, title, clientName, mirrored, needsFormerKey } = snapshot;
  const url = args.get("url") ?? known;
  const setup = {
    ...snapshot,
    url: `${addressOf({ repository, url }).replace(/\/$/, "")}/${root}`,
    name: title,
    suite: clientName,
    flat: false,
    checkValidUntil: !snapshot.validUntil,
  };
  const caveat = url ? "" : " (with --url, these lines have the address that clients use)";
  if (mirrored || needsFormerKey) {
    terminal.status(
      `\nA client keeps its Signed-By, and changes its source to${caveat}:\n`,
    );
    return terminal.print(sourceLines(setup).join("\n"));
  }
  terminal.status(
    `\nThese lines take the place of a client's source for this repository${caveat}:\n`,
  );
  terminal.print(clientSetup(setup).trimEnd());
}
