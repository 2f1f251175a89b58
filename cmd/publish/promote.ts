import { promote } from "../../lib/publish/promote.ts";
import type { Command } from "../cli/command.ts";
import {
  CHANGE_FLAGS,
  changeOptions,
  FILTER_FLAGS,
  packageFilter,
  reportChange,
} from "../cli/repository.ts";
import { signerFrom } from "../cli/signer.ts";

export const command: Command = {
  usage: ["REPO [NAME[=VERSION]...] --from SUITE --to SUITE [FLAGS]"],
  description: "Lists packages of one suite, or all of them, in another. NAME may be a glob. " +
    "Their files are hashed, not copied. " +
    "Promoting to a new name is a snapshot; promoting that back with --exact is a rollback.",
  flags: [
    { name: "from", value: "SUITE", help: "The suite to copy from" },
    { name: "to", value: "SUITE", help: "The suite to copy to" },
    { name: "exact", help: "Also remove every other package, or other versions of those named" },
    { name: "replace", help: "Let other bytes replace a published version" },
    ...FILTER_FLAGS,
    ...CHANGE_FLAGS,
  ],
  examples: [
    "aptbox promote ./repo hello=1.2-1 --from testing --to stable",
    "aptbox promote ./repo --source hello --from testing --to stable",
    "aptbox promote ./repo --from before-upgrade --to stable --exact",
  ],
  async run(invocation) {
    const { args } = invocation;
    const [repository, ...packages] = args.expect(["REPO"], Infinity);
    const change = await promote({
      packages,
      from: args.required("from"),
      to: args.required("to"),
      exact: args.has("exact"),
      replace: args.has("replace"),
      ...packageFilter(invocation),
      ...await changeOptions(invocation, repository),
      signer: await signerFrom(invocation),
    });
    reportChange(invocation, change);
  },
};
