import { signReleaseFile } from "../../lib/host/sign-file.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command } from "../cli/command.ts";
import { SIGNER_FLAGS, signerFrom } from "../cli/signer.ts";

export const command: Command = {
  usage: ["RELEASE"],
  description: "Signs a Release file: writes InRelease and Release.gpg beside it. " +
    "With several keys, clients that hold any one of them accept the result.",
  flags: SIGNER_FLAGS,
  examples: [
    "aptbox sign dists/stable/Release --key key.asc",
    "aptbox sign dists/stable/Release --key old.asc --key new.asc",
  ],

  async run(invocation) {
    const [release] = invocation.args.expect(["RELEASE"]);
    const signer = await signerFrom(invocation);
    if (signer === "unsigned") throw usageError("--unsigned leaves nothing for sign to do");
    const written = await signReleaseFile(release, signer, invocation.job);
    const keys = signer.keyring.fingerprints.join(" and ");
    invocation.terminal.status(`Wrote ${written.join(" and ")}, signed by ${keys}`);
  },
};
