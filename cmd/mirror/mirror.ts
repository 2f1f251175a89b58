import { counted } from "../../lib/base/text.ts";
import { mirror } from "../../lib/mirror/mirror.ts";
import type { IndexMode, MirrorOptions, MirrorResult } from "../../lib/mirror/options.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { formatSize } from "../cli/progress-bar.ts";
import { changeOptions, HISTORY_FLAG } from "../cli/repository.ts";
import { SELECTION_FLAGS, selectionFrom } from "../cli/selection.ts";
import { SIGNER_FLAGS, signerFrom } from "../cli/signer.ts";
import { sourceDate } from "../cli/source-date.ts";
import { printable } from "../cli/terminal.ts";
import { SUITES_FLAG, TRANSFER_FLAGS, UPSTREAM_FLAGS, upstreamOptions } from "../cli/upstream.ts";

export const command: Command = {
  usage: [
    "URI DEST --suite S[,S] --keyring FILE... [OPTIONS]",
    "FILE.tar DEST --suite S[,S] --keyring FILE... [OPTIONS]",
    "--sources FILE DEST [OPTIONS]",
  ],
  description:
    "Copies a repository, or part of it, to a folder or s3://bucket/prefix, and checks " +
    "every file against upstream's signature. Run it again to refresh the mirror: it fetches only " +
    "what changed, and clients see the old mirror until the new one is whole. " +
    "FILE.tar is a file from 'aptbox export'.",
  flags: [
    SUITES_FLAG,
    ...UPSTREAM_FLAGS,
    {
      name: "sources",
      value: "FILE",
      help: "Mirror a .list or .sources file, or apt-mirror's mirror.list, to DEST/HOST/PATH",
    },
    { name: "with-sources", help: "Mirror source packages too" },
    { name: "with-installer", help: "Mirror installer images and Ubuntu's dist-upgrader too" },
    ...SELECTION_FLAGS,
    {
      name: "indexes",
      value: "MODE",
      choices: ["upstream", "subset", "resign"],
      help: "Serve upstream's indexes (default), a verifiable subset, or your own",
    },
    ...SIGNER_FLAGS,
    {
      name: "allow-missing",
      help: "Go on without files that are absent or wrong, and without bad stanzas",
    },
    { name: "max-delete", value: "N|N%", help: "Fail if more of the packages' files would go" },
    { name: "allow-releaseinfo-change", help: "Accept a new Origin, Label or Codename" },
    {
      name: "adopt",
      help: "Replace a suite that was published here, or is no copy of this upstream",
    },
    { name: "verify", help: "Hash every file of the mirror, and fetch again what is damaged" },
    { name: "grace", value: "DURATION", help: "How long unlisted files stay (default: 24h)" },
    HISTORY_FLAG,
    ...TRANSFER_FLAGS,
    { name: "dry-run", help: "Show what would be fetched and deleted" },
    { name: "json", help: "Print the result as JSON; with --dry-run, why each package is there" },
  ],
  examples: [
    "aptbox mirror https://apt.example.org ./mirror --suite stable --keyring example.gpg",
    "aptbox mirror https://apt.example.org ./git --suite stable --keyring example.gpg " +
    "--arch amd64 --include git --with-deps --indexes subset",
    "aptbox mirror --sources vendors.sources /srv/mirror --dry-run",
  ],

  async run(invocation) {
    const { args, terminal } = invocation;
    const result = await mirror(await optionsFrom(invocation));
    if (args.has("json")) terminal.json(result);
    else summarise(invocation, result);
  },
};

async function optionsFrom(invocation: Invocation): Promise<MirrorOptions> {
  const { args } = invocation;
  const [destination, uri] = args.expect(args.has("sources") ? ["DEST"] : ["URI", "DEST"])
    .toReversed();
  if (uri !== undefined) args.required("suite");
  const indexes = args.get("indexes") as IndexMode | undefined;
  const signing = SIGNER_FLAGS.find(({ name }) => args.has(name));
  if (signing && indexes !== "resign") throw usageError(`--${signing.name} needs --indexes resign`);
  return {
    ...await upstreamOptions(invocation),
    uri,
    suites: args.list("suite"),
    destination,
    sourcesFile: args.get("sources"),
    withSources: args.has("with-sources"),
    withInstaller: args.has("with-installer"),
    ...selectionFrom(invocation),
    indexes,
    date: sourceDate(invocation.env),
    ...indexes === "resign" && {
      date: (await changeOptions(invocation, destination)).date,
      signer: await signerFrom(invocation),
    },
    allowMissing: args.has("allow-missing"),
    maxDelete: maxDeleteFrom(args.get("max-delete")),
    allowReleaseInfoChange: args.has("allow-releaseinfo-change"),
    adopt: args.has("adopt"),
    verify: args.has("verify"),
    grace: args.duration("grace"),
    history: args.duration("history"),
    dryRun: args.has("dry-run"),
  };
}

function maxDeleteFrom(text: string | undefined): MirrorOptions["maxDelete"] {
  if (text === undefined) return undefined;
  if (!/^\d+(?:(?:\.\d+)?%)?$/.test(text)) {
    throw usageError(`--max-delete takes a whole number or a percentage, not "${text}"`);
  }
  return text.endsWith("%") ? `${parseFloat(text)}%` : Number(text);
}

function summarise({ args, terminal }: Invocation, result: MirrorResult): void {
  const { suites, fetched, repaired, deleted, waiting } = result;
  const dryRun = args.has("dry-run");
  const lines = (verb: string, paths: readonly string[]) =>
    terminal.writeAll(paths.values().map((path) => printable(`${verb} ${path}\n`)));
  if (dryRun) {
    lines("fetch", fetched.map(({ path }) => path));
    lines("delete", deleted);
    lines("delete-later", waiting);
  }
  for (const path of repaired) terminal.message("W", `${path} ${dryRun ? "is" : "was"} damaged`);
  for (const { name, changed, selected, total } of suites) {
    const outcome = !changed ? "up to date" : dryRun ? "would be updated" : "updated";
    terminal.status(`${name}: ${outcome}; ${selected} of ${counted(total, "package")}`);
  }
  const size = formatSize(fetched.reduce((sum, { size }) => sum + size, 0));
  const [fetch, remove] = dryRun ? ["Would fetch", "delete"] : ["Fetched", "deleted"];
  const later = waiting.length > 0 ? `; ${waiting.length} more within the grace period` : "";
  terminal.status(
    `${fetch} ${counted(fetched.length, "file")} (${size}) and ${remove} ${deleted.length}${later}`,
  );
}
