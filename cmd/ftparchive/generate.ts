import { warn } from "../../lib/base/job.ts";
import { counted } from "../../lib/base/text.ts";
import type { Configuration } from "../../lib/config/configuration.ts";
import { generate } from "../../lib/ftparchive/generate/generate.ts";
import { readSetup } from "../../lib/ftparchive/generate/setup.ts";
import type { AptCommandLine } from "../cli/apt-options.ts";
import { Arguments, usageError } from "../cli/arguments.ts";
import type { Command } from "../cli/command.ts";
import { ftparchiveCommand, HASH_FLAGS, terseWhenQuiet } from "./shared-flags.ts";
import { SIGN_COMMAND_FLAGS, SIGNER_FLAGS, signerFrom } from "../cli/signer.ts";
import { sourceDate } from "../cli/source-date.ts";

export const command: Command = ftparchiveCommand({
  name: "generate",
  operands: ["CONFIG", "SELECTOR..."],
  description: "Builds the indexes that CONFIG describes, and leaves unchanged ones untouched. " +
    "A SELECTOR is a scanned folder, DIST/SECTION/ARCH, or a regular expression for them. " +
    "A tree with WriteRelease also gets its Release, signed as the flags or the Sign section say.",
  uses: [...HASH_FLAGS, "readonly", "contents", "delink"],
  ownFlags: SIGNER_FLAGS,
  examples: [
    "aptbox generate archive.conf",
    "aptbox generate archive.conf dists/stable/main/amd64",
  ],

  async run(line, options, invocation) {
    const { terminal, env } = invocation;
    const [file, ...selectors] = line.operands;
    const setup = readSetup(file, options);
    let signs = false;
    const { written } = await generate(setup, {
      ...terseWhenQuiet(options, invocation),
      selectors,
      date: sourceDate(env),
      signer() {
        signs = true;
        return signerFrom({ ...invocation, args: signerArguments(line, setup) });
      },
    });
    const idle = !signs && SIGNER_FLAGS.find(({ name }) => line.values(name).length > 0);
    if (idle) warn(options, `--${idle.name} has no effect: no selected block has WriteRelease`);
    terminal.status(`Done. Wrote ${counted(written.length, "file")}.`);
  },
});

/** The Sign section stands in for the signing flags; a key chosen by flag replaces all of it. */
function signerArguments({ values }: AptCommandLine, setup: Configuration): Arguments {
  const unsigned = values("unsigned").at(-1) === "1";
  const byFlags = unsigned || values("key").length + values("gpg-key").length > 0;
  const rivals = ["Key", "GpgKey"].filter((name) => setup.list(`Sign::${name}`).length > 0)
    .concat(setup.boolean("Sign::Unsigned") ? "Unsigned" : []);
  if (!byFlags && rivals.length > 1) {
    throw usageError(`Sign::${rivals.join(" and Sign::")} exclude each other`, "Keep one of them.");
  }
  const settings = { "key": "Key", "gpg-key": "GpgKey", "passphrase-file": "PassphraseFile" };
  const argv = Object.entries(settings).flatMap(([flag, name]) => {
    const chosen = byFlags || values(flag).length > 0 ? values(flag) : setup.list(`Sign::${name}`);
    return chosen.map((value) => `--${flag}=${value}`);
  });
  for (const { name } of SIGN_COMMAND_FLAGS) {
    argv.push(...values(name).map((value) => `--${name}=${value}`));
  }
  if (byFlags ? unsigned : setup.boolean("Sign::Unsigned")) argv.push("--unsigned");
  return new Arguments(argv, SIGNER_FLAGS);
}
