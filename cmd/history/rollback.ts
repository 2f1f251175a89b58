import { rollback } from "../../lib/publish/rollback/rollback.ts";
import { RESTORE_FLAGS, restoreOptions } from "../cli/restore.ts";
import type { Command } from "../cli/command.ts";
import { CHANGE_FLAGS, changeOptions, reportChange } from "../cli/repository.ts";
import { signerFrom } from "../cli/signer.ts";
import { requireRollable } from "../../lib/publish/rollback/which-suite.ts";
import { AptboxError } from "../../lib/base/errors.ts";

export const command: Command = {
  usage: ["REPO [--suite S] [--to STATE] [FLAGS]"],
  description:
    "Gives a published suite or a resigned mirror a new state that lists what an earlier " +
    "one did. Machines keep what they have installed. If files of that state have been pruned, it " +
    "names them and changes nothing.",
  flags: [
    {
      name: "suite",
      value: "NAME",
      help: "The suite (default: those last changed, if they are all or stable is one)",
    },
    {
      name: "to",
      value: "STATE",
      help: "A number from 'aptbox log', a time, or previous (default)",
    },
    ...RESTORE_FLAGS,
    ...CHANGE_FLAGS,
  ],
  examples: [
    "aptbox rollback ./repo",
    "aptbox rollback s3://bucket/apt --suite testing --to 41 --key secret.asc",
  ],
  async run(invocation) {
    const { args } = invocation;
    const [repository] = args.expect(["REPO"]);
    const options = { ...await changeOptions(invocation, repository), suite: args.get("suite") };
    const signer = await signerFrom(invocation).catch(async (error) => {
      // No key would help with a mirror under upstream's signature, so that is said first.
      if (error instanceof AptboxError && !args.has("restore-from")) await requireRollable(options);
      throw error;
    });
    const change = await rollback({
      ...options,
      to: args.get("to"),
      ...restoreOptions(invocation),
      signer,
    });
    reportChange(invocation, change);
  },
};
