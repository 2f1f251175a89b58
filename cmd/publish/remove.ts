import { counted } from "../../lib/base/text.ts";
import { removePackages, removeSuite } from "../../lib/publish/remove.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command, Invocation } from "../cli/command.ts";
import {
  CHANGE_FLAGS,
  changeOptions,
  FILTER_FLAGS,
  packageFilter,
  reportChange,
} from "../cli/repository.ts";
import { signerFrom } from "../cli/signer.ts";

export const command: Command = {
  usage: ["REPO NAME[=VERSION]... [FLAGS]", "REPO --suite NAME --whole-suite [FLAGS]"],
  description:
    "Takes the binary and source packages of these names out of a suite. Their files stay until prune deletes them.",
  flags: [
    { name: "suite", value: "NAME", help: "The suite; required if there are several" },
    { name: "whole-suite", help: "Remove the suite itself, such as an old snapshot" },
    ...FILTER_FLAGS,
    ...CHANGE_FLAGS,
  ],
  examples: [
    "aptbox remove ./repo hello=1.0-1 --suite stable",
    "aptbox remove ./repo --suite 2026-01 --whole-suite",
  ],
  async run(invocation) {
    if (invocation.args.has("whole-suite")) return await removeWholeSuite(invocation);
    const [repository, ...packages] = invocation.args.expect(["REPO", "NAME"], Infinity);
    const change = await removePackages({
      packages,
      suite: invocation.args.get("suite"),
      ...packageFilter(invocation),
      ...await changeOptions(invocation, repository),
      signer: await signerFrom(invocation),
    });
    reportChange(invocation, change);
  },
};

async function removeWholeSuite(invocation: Invocation): Promise<void> {
  const { args, terminal } = invocation;
  const [repository, ...packages] = args.expect(["REPO"], Infinity);
  if (packages.length > 0 || FILTER_FLAGS.some(({ name }) => args.has(name))) {
    throw usageError("--whole-suite takes no package names, --component or --arch");
  }
  const change = await removeSuite({
    suite: args.required("suite"),
    ...await changeOptions(invocation, repository),
    signer: await signerFrom(invocation),
  });
  if (args.has("json") || args.has("dry-run")) return reportChange(invocation, change);
  const [{ suite, removed }] = change.suites;
  terminal.status(`Removed the suite ${suite}, with ${counted(removed.length, "package")}`);
}
