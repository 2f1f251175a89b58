import { readAll } from "../../lib/base/bytes.ts";
import { LIMITS } from "../../lib/base/limits.ts";
import { counted } from "../../lib/base/text.ts";
import { decodeUserText } from "../../lib/base/user-text.ts";
import { PackageList } from "../../lib/index/subset-list.ts";
import { checkSubset, makeSubset } from "../../lib/index/subset.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { inputName, openInput, refuseSharedInput, scanInput } from "../cli/input.ts";
import { dieAtOnceOnSignal } from "../cli/interrupt.ts";
import { chooseVerb } from "../cli/verb.ts";

const MOST_NAMED = 20;

export const command: Command = {
  usage: ["make LIST [COMPLETE]", "check PACKAGES COMPLETE"],
  description:
    "make prints the stanzas of the packages in LIST, from the index COMPLETE or standard input. " +
    "LIST holds NAME, NAME:ARCH or NAME=VERSION entries, or the output of dpkg --get-selections.\n" +
    "check accepts PACKAGES only if each of its stanzas is one of COMPLETE's, whole, unchanged, " +
    "in order and not repeated. Any input may be compressed.",
  flags: [],
  examples: [
    "aptbox subset make wanted.txt Packages.complete > Packages",
    "aptbox subset check Packages Packages.complete",
  ],
  run(invocation) {
    dieAtOnceOnSignal();
    return chooseVerb(invocation.args, { make, check })(invocation);
  },
};

async function make({ args, terminal }: Invocation): Promise<void> {
  const [, listPath, complete = "-"] = args.expect(["make", "LIST"], 3);
  refuseSharedInput([listPath, complete]);
  const file = inputName(listPath);
  const completeFile = inputName(complete);
  const bytes = await readAll(openInput(listPath), {
    limit: LIMITS.userFile,
    what: "the list",
    file,
  });
  const list = new PackageList(decodeUserText(bytes, file), file);
  const subset = makeSubset(scanInput(complete), (stanza) => list.select(stanza), { completeFile });
  for await (const chunk of subset) terminal.write(chunk);
  const missing = list.unmatched();
  if (missing.length > 0) {
    const more = missing.length > MOST_NAMED ? ` and ${missing.length - MOST_NAMED} more` : "";
    terminal.message(
      "W",
      `not in ${completeFile}: ${missing.slice(0, MOST_NAMED).join(", ")}${more}`,
    );
  }
  terminal.message("N", `kept ${subset.offered} of ${counted(subset.total, "package")}`);
}

async function check({ args, terminal }: Invocation): Promise<void> {
  const [, subset, complete] = args.expect(["check", "PACKAGES", "COMPLETE"]);
  refuseSharedInput([subset, complete]);
  const file = inputName(subset);
  const completeFile = inputName(complete);
  const { offered, total } = await checkSubset(scanInput(subset), scanInput(complete), {
    file,
    completeFile,
  });
  terminal.print(
    `${file} is a genuine subset of ${completeFile}: ${offered} of ${counted(total, "package")}`,
  );
}
