import { counted } from "../../lib/base/text.ts";
import { removeComponent, removePackages, removeSuite } from "../../lib/publish/remove.ts";
import { isSnapshot, removeSnapshot } from "../../lib/publish/snapshot/snapshots.ts";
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
import { printable } from "../cli/terminal.ts";

export const command: Command = {
  usage: [
    "REPO NAME[=VERSION]... [FLAGS]",
    "REPO --source NAME[=VERSION]... [FLAGS]",
    "REPO --component NAME --whole-component [FLAGS]",
    "REPO --suite NAME --whole-suite [FLAGS]",
  ],
  description: "Takes the binary and source packages of these names out of a suite. " +
    "NAME may be a glob. Their files stay until prune deletes them.",
  flags: [
    { name: "suite", value: "NAME", help: "The suite; required if there are several" },
    { name: "whole-suite", help: "Remove the suite itself, an alias, or with no key a snapshot" },
    { name: "whole-component", help: "Remove the component itself, with all that is in it" },
    ...FILTER_FLAGS,
    ...CHANGE_FLAGS,
  ],
  examples: [
    "aptbox remove ./repo hello=1.0-1 --suite stable",
    "aptbox remove ./repo 'hello-*' --suite stable",
    "aptbox remove ./repo --suite stable/2026-03 --whole-suite",
  ],
  async run(invocation) {
    if (invocation.args.has("whole-suite")) return await removeWholeSuite(invocation);
    if (invocation.args.has("whole-component")) return await removeWholeComponent(invocation);
    const required = invocation.args.has("source") ? ["REPO"] : ["REPO", "NAME"];
    const [repository, ...packages] = invocation.args.expect(required, Infinity);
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
  const narrowing = ["whole-component", ...FILTER_FLAGS.map(({ name }) => name)];
  if (packages.length > 0 || narrowing.some((name) => args.has(name))) {
    const hint = "To remove one component, give --whole-component instead.";
    throw usageError("--whole-suite takes no package names, --source, --component or --arch", hint);
  }
  const options = { suite: args.required("suite"), ...await changeOptions(invocation, repository) };
  const isFrozen = await isSnapshot(options);
  const change = isFrozen
    ? await removeSnapshot(options)
    : await removeSuite({ ...options, signer: await signerFrom(invocation) });
  const [{ suite, aliasOf, removed }] = change.suites;
  const dryRun = args.has("dry-run");
  if (args.has("json") || (dryRun && removed.length > 0)) return reportChange(invocation, change);
  const what = aliasOf
    ? `the alias ${suite} of suite ${aliasOf}`
    : `the ${isFrozen ? "snapshot" : "suite"} ${suite}, with ${counted(removed.length, "package")}`;
  if (dryRun) terminal.print(printable(`Would remove ${what} (dry run)`));
  else terminal.status(`Removed ${what}`);
}

async function removeWholeComponent(invocation: Invocation): Promise<void> {
  const { args } = invocation;
  const [repository, ...packages] = args.expect(["REPO"], Infinity);
  if (packages.length > 0 || args.has("source") || args.has("arch")) {
    throw usageError("--whole-component takes no package names, --source or --arch");
  }
  const change = await removeComponent({
    suite: args.get("suite"),
    component: args.required("component"),
    ...await changeOptions(invocation, repository),
    signer: await signerFrom(invocation),
  });
  reportChange(invocation, change);
}
