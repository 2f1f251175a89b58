import { importPackages } from "../../lib/publish/import/import-packages.ts";
import type { Command } from "../cli/command.ts";
import { CHANGE_FLAGS, changeOptions, reportChange } from "../cli/repository.ts";
import { SELECTION_FLAGS, selectionFrom } from "../cli/selection.ts";
import { signerFrom } from "../cli/signer.ts";
import { TRANSFER_FLAGS, UPSTREAM_FLAGS, upstreamOptions } from "../cli/upstream.ts";

export const command: Command = {
  usage: ["REPO URI --from SUITE [--to SUITE] --keyring FILE... [FLAGS]"],
  description:
    "Copies packages from another repository, or a local folder that holds one, into a suite " +
    "of yours, beside what is there. Each is checked against upstream's signature, and only " +
    "what the suite lacks is fetched. --trusted goes only with --unsigned.",
  flags: [
    { name: "from", value: "SUITE", help: "Upstream's suite; ./ for a flat repository" },
    { name: "to", value: "SUITE", help: "Your suite (default: the same name, or stable for ./)" },
    { name: "to-component", value: "NAME", help: "Your component (default: upstream's, or main)" },
    ...UPSTREAM_FLAGS,
    { name: "with-sources", help: "Import source packages too" },
    ...SELECTION_FLAGS,
    { name: "allow-missing", help: "Go on without packages that are missing, wrong or malformed" },
    { name: "replace", help: "Let other bytes replace a published version" },
    { name: "skip-existing", help: "Leave a published version alone, whatever its bytes" },
    { name: "strict", help: "Make a warning about a package an error" },
    ...TRANSFER_FLAGS,
    ...CHANGE_FLAGS,
  ],
  examples: [
    "aptbox import ./repo https://apt.example.org --from stable --keyring example.gpg",
    "aptbox import ./repo https://apt.example.org --from trixie --to stable " +
    "--keyring example.gpg --arch amd64 --include git --with-deps --keep 1",
  ],
  async run(invocation) {
    const { args } = invocation;
    const [repository, uri] = args.expect(["REPO", "URI"]);
    const change = await importPackages({
      uri,
      from: args.required("from"),
      to: args.get("to"),
      toComponent: args.get("to-component"),
      withSources: args.has("with-sources"),
      allowMissing: args.has("allow-missing"),
      replace: args.has("replace"),
      skipExisting: args.has("skip-existing"),
      strict: args.has("strict"),
      ...selectionFrom(invocation),
      ...await upstreamOptions(invocation),
      ...await changeOptions(invocation, repository),
      signer: await signerFrom(invocation),
    });
    reportChange(invocation, change);
  },
};
