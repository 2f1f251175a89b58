import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { AptboxError } from "../../lib/base/errors.ts";
import { counted } from "../../lib/base/text.ts";
import { readKeyringFiles } from "../../lib/host/key-files.ts";
import { isInside } from "../../lib/fs/paths.ts";
import type { ChangeOptions } from "../../lib/publish/change.ts";
import { clientMove, MOVE_ADVICE } from "../../lib/publish/landing/setup.ts";
import type { RepositoryChange, SuiteChange } from "../../lib/publish/result.ts";
import type { PackageFilter } from "../../lib/publish/selection.ts";
import { isS3Location } from "../../lib/storage/open.ts";
import type { Flag, Invocation } from "./command.ts";
import { secretPaths, SIGNER_FLAGS } from "./signer.ts";
import { sourceDate } from "./source-date.ts";
import { packageLine } from "./table.ts";
import { printable } from "./terminal.ts";

/** Beyond this many packages, the summary gives only their number. */
const MOST_LINES = 20;

/** The flags of every command that changes a repository. */
export const CHANGE_FLAGS: readonly Flag[] = [
  ...SIGNER_FLAGS,
  {
    name: "old-keyring",
    value: "FILE",
    repeatable: true,
    help: "When changing keys, the former public key",
  },
  {
    name: "adopt",
    help: "Take an unsigned, mirrored or foreign suite as it is, or drop a signature",
  },
  { name: "dry-run", help: "Show what would change, and write nothing" },
  { name: "json", help: "Print the result as JSON" },
];

export const HISTORY_FLAG: Flag = {
  name: "history",
  value: "DURATION",
  help: "Keep the files of each earlier state this long; 0 for the grace period alone",
};

export const FILTER_FLAGS: readonly Flag[] = [
  {
    name: "source",
    value: "NAME[=VERSION]",
    repeatable: true,
    help: "This source package and all that it built",
  },
  { name: "component", value: "NAME", help: "Only packages of this component" },
  { name: "arch", value: "A,B", help: 'Only packages of these architectures, or "source"' },
];

export function packageFilter({ args }: Invocation): PackageFilter & { sources: string[] } {
  return {
    sources: args.all("source"),
    component: args.get("component"),
    architectures: args.list("arch"),
  };
}

export async function changeOptions(
  invocation: Invocation,
  repository: string,
): Promise<Omit<ChangeOptions, "signer">> {
  const { args, env, job } = invocation;
  const exposed = !isS3Location(repository) &&
    secretPaths(invocation).find((path) => isInside(path, repository));
  if (exposed) {
    throw new AptboxError(
      "key",
      `secrets may not be kept inside ${repository}, which gets published`,
      {
        file: exposed,
        hint: "Keep the key elsewhere, or publish into a folder of its own.",
      },
    );
  }
  return {
    ...job,
    env,
    repository,
    oldKeyring: args.has("old-keyring")
      ? await readKeyringFiles(args.all("old-keyring"))
      : undefined,
    adopt: args.has("adopt"),
    dryRun: args.has("dry-run"),
    date: sourceDate(env),
  };
}

/** Prints JSON if asked, else a summary. The summary is a dry run's result, and otherwise a message. */
export function reportChange(invocation: Invocation, change: RepositoryChange): void {
  const { args, terminal } = invocation;
  tellOfMove(invocation, change);
  if (args.has("json")) return terminal.json(change);
  const dryRun = args.has("dry-run");
  const say = (line: string): void =>
    dryRun ? terminal.print(printable(line)) : terminal.status(line);
  for (const suite of change.suites) {
    const { added, removed, aliases } = suite;
    if (dryRun || added.length + removed.length <= MOST_LINES) {
      for (const entry of added) say(`+ ${packageLine(entry)}`);
      for (const entry of removed) say(`- ${packageLine(entry)}`);
    }
    const names = suite.suite + (aliases ? ` (also ${aliases.join(", ")})` : "");
    const total = counted(suite.binaries + suite.sources, "package");
    const back = suite.rollbackTo ? `back to state ${suite.rollbackTo}; ` : "";
    say(
      `${names}: ${back}${outcomeOf(suite, dryRun)}; ${total} in all${dryRun ? " (dry run)" : ""}`,
    );
  }
}

/** Where clients reach the repository, as far as is known. */
export function addressOf(
  { repository, url }: Pick<RepositoryChange, "repository" | "url">,
): string {
  return url ?? (isS3Location(repository) ? "URL" : pathToFileURL(resolve(repository)).href);
}

function tellOfMove({ terminal }: Invocation, change: RepositoryChange): void {
  const keyringPackage = change.suites.find((it) => it.clientsMustMove)?.keyringPackage;
  if (!keyringPackage) return;
  const lines = clientMove(addressOf(change), keyringPackage).trimEnd();
  const caveat = change.url
    ? ""
    : `With no --url, put the address that it uses for ${addressOf(change)}. `;
  const advice = `${MOVE_ADVICE} ${caveat}These lines change it:\n${lines}`;
  terminal.message("N", advice.replaceAll("\n", "\n   "));
}

function outcomeOf(suite: SuiteChange, dryRun: boolean): string {
  const { added, removed } = suite;
  if (added.length + removed.length > 0) return `${added.length} added, ${removed.length} removed`;
  if (suite.created) return "created";
  if (suite.reconfigured) return "settings changed";
  if (suite.written) return "Release renewed";
  // Only a real run finds out whether the Release has to be signed again.
  return dryRun ? "no package to change" : "nothing to change";
}
