import { type Compression, COMPRESSIONS, EXTENSIONS } from "../../lib/compress/formats.ts";
import { clientSetup } from "../../lib/publish/landing/setup.ts";
import { publish, type PublishOptions } from "../../lib/publish/publish.ts";
import type { RepositoryChange } from "../../lib/publish/result.ts";
import { FLAT_SUITE } from "../../lib/repository/layout.ts";
import { isS3Location } from "../../lib/storage/open.ts";
import { RESTORE_FLAGS, restoreOptions } from "../cli/restore.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command, Invocation } from "../cli/command.ts";
import {
  addressOf,
  CHANGE_FLAGS,
  changeOptions,
  HISTORY_FLAG,
  reportChange,
} from "../cli/repository.ts";
import { signerFrom } from "../cli/signer.ts";

export const command: Command = {
  usage: ["REPO [PATH...] [FLAGS]"],
  description:
    "Adds packages to a repository and signs it. REPO may be local, or s3://bucket/prefix. " +
    "Each PATH names a package (.deb, .udeb, .ddeb, .dsc, .changes) or a folder of them. With no PATH, " +
    "every published suite is signed again. A suite remembers the settings that it was given.",
  flags: [
    {
      name: "suite",
      value: "A,B",
      help: "The suites to change (default: stable)",
    },
    {
      name: "alias",
      value: "NAME",
      repeatable: true,
      help: "Give the suite a second name, or move one to it",
    },
    { name: "create", help: "Make the suite or the component, even with no packages" },
    { name: "component", value: "NAME", help: "The component to add to (default: main)" },
    { name: "arch", value: "A,B", help: "Architectures to index besides those of the packages" },
    { name: "origin", value: "TEXT", help: "The Release's Origin, and the landing page's title" },
    { name: "label", value: "TEXT", help: "The Release's Label" },
    { name: "description", value: "TEXT", help: "The Release's Description" },
    {
      name: "field",
      value: "NAME=VALUE",
      repeatable: true,
      help: "Any other field of the Release; no VALUE removes it",
    },
    {
      name: "attach",
      value: "PATH=FILE",
      repeatable: true,
      help: "List FILE at PATH in the suite; no FILE removes it",
    },
    {
      name: "changelogs",
      help: "Publish changelogs for apt changelog; needs --url, and an Origin or Label",
    },
    { name: "no-changelogs", help: "Stop publishing changelogs" },
    {
      name: "keyring-package",
      value: "NAME",
      help: "Keep a package NAME-archive-keyring with the keys; '' stops that",
    },
    {
      name: "valid-for",
      value: "DURATION",
      help: "Expire this long after each signing; 0 for never",
    },
    {
      name: "compress",
      value: "A,B",
      help: "Index forms: gz (default), xz, bz2, lzma, zst, lz4, none",
    },
    { name: "no-contents", help: "Write no Contents files" },
    { name: "contents", help: "Write Contents files again" },
    { name: "keep", value: "N", help: "Keep the newest N versions of each package; 0 for all" },
    { name: "replace", help: "Let other bytes replace a published version" },
    { name: "skip-existing", help: "Leave a published version alone, whatever its bytes" },
    { name: "strict", help: "Refuse a package that would get a warning" },
    { name: "pdiffs", value: "N", help: "Keep patches from the last N states; 0 for none" },
    HISTORY_FLAG,
    { name: "flat", help: "Make a flat repository, as GitHub Releases can hold" },
    { name: "url", value: "URL", help: "Where clients reach the repository, for the set-up lines" },
    ...RESTORE_FLAGS,
    ...CHANGE_FLAGS,
  ],
  examples: [
    "aptbox publish ./repo build/*.deb",
    "aptbox publish ./repo build/* --suite bookworm,trixie --skip-existing",
    "aptbox publish ./repo --suite trixie --alias stable --field Version=13",
    "aptbox publish s3://bucket/apt build/ --suite nightly --keep 3 --key secret.asc",
  ],
  async run(invocation) {
    const { args } = invocation;
    const [repository, ...paths] = args.expect(["REPO"], Infinity);
    if (/\.(u?deb|ddeb|dsc|changes)$/.test(repository)) {
      throw usageError(`the repository comes first, but ${repository} is named like a package`);
    }
    const change = await publish({
      paths,
      suites: args.list("suite"),
      aliases: args.list("alias"),
      create: args.has("create"),
      fields: args.pairs("field"),
      attach: args.pairs("attach", { isValueOptional: true }),
      changelogs: args.onOff("changelogs"),
      keyringPackage: args.get("keyring-package"),
      skipExisting: args.has("skip-existing"),
      strict: args.has("strict"),
      component: args.get("component"),
      architectures: args.list("arch"),
      origin: args.get("origin"),
      label: args.get("label"),
      description: args.get("description"),
      validFor: args.duration("valid-for"),
      compress: args.list("compress")?.flatMap(compressionNamed),
      contents: args.onOff("contents"),
      keep: args.count("keep"),
      replace: args.has("replace"),
      pdiffs: args.count("pdiffs"),
      history: args.duration("history"),
      flat: args.has("flat"),
      url: args.get("url"),
      ...restoreOptions(invocation),
      ...await changeOptions(invocation, repository),
      signer: await publishSigner(invocation, repository),
    });
    reportChange(invocation, change);
    const isNews = paths.length > 0 || args.has("create") || args.get("keyring-package");
    if (isNews && !args.has("json") && !args.has("dry-run")) printSetup(invocation, change);
  },
};

function compressionNamed(name: string): Compression[] {
  if (["none", "plain", "."].includes(name)) return [];
  const format = COMPRESSIONS.find((format) =>
    name === format || `.${name}` === EXTENSIONS[format]
  );
  if (format) return [format];
  throw usageError(`--compress does not know "${name}"`);
}

/** A key is made only for a new repository: for any other, a new key would be the wrong one. */
async function publishSigner(
  invocation: Invocation,
  repository: string,
): Promise<PublishOptions["signer"]> {
  const signer = await signerFrom(invocation, { mayCreate: !isS3Location(repository) });
  if (typeof signer !== "function") return signer;
  return async ({ isNew }) => {
    if (!isNew) return await signerFrom(invocation);
    return invocation.args.has("dry-run") ? "unsigned" : await signer();
  };
}

function printSetup(
  { terminal }: Invocation,
  { repository, url, title, fingerprints, suites }: RepositoryChange,
): void {
  if (terminal.quiet > 0) return;
  if (!url && isS3Location(repository)) {
    return terminal.status(
      "index.html in the bucket has the clients' set-up lines; with --url they are printed here too.",
    );
  }
  const [{ suite, clientName = suite, components, sources, keyringPackage }, ...others] = suites;
  terminal.status(
    url
      ? "\nOn a client, run:\n"
      : "\nOn this machine, run (for others, serve the folder and give --url):\n",
  );
  terminal.print(
    clientSetup({
      url: addressOf({ repository, url }),
      name: title,
      suite: clientName,
      components,
      hasSources: sources > 0,
      flat: suite === FLAT_SUITE,
      signed: fingerprints.length > 0,
      keyringPackage,
    }).trimEnd(),
  );
  const alike = others.filter((other) => other.keyringPackage === keyringPackage);
  const names = alike.map(({ suite, clientName }) => clientName ?? suite);
  if (names.length > 0) {
    terminal.status(`\nFor ${names.join(" or ")}, put that name after "Suites:".`);
  }
}
