// A suite's second names. A link would not survive S3 or GitHub Pages, so an alias is a folder of its
// own with copies of the suite's indexes, under a Release that names the suite behind it. That signed
// field is the only record of an alias, so moving one to another suite is a single switch.

import { isListedIn } from "../../archive/listing.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, type JobOptions } from "../../base/job.ts";
import type { Release, ReleaseEntry } from "../../index/release.ts";
import { Layout } from "../../repository/layout.ts";
import { usedByLaggingAlias } from "../../repository/leaving.ts";
import { ledgerRow } from "../../repository/ledger.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import { presenceOf, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { TrustedSuite } from "../../repository/trust.ts";
import type { NewFile, SuiteCommit, Writer } from "../../repository/writer.ts";
import { nextRelease, type SigningOptions } from "./next-release.ts";
import { aliasRelease } from "./release.ts";

export interface Alias {
  readonly layout: Layout;
  /** The name of the suite that it is to stand for. */
  readonly suite: string;
  readonly stored: TrustedSuite | undefined;
}

export interface SignedAlias extends Alias {
  /** Undefined if the stored one can stay. */
  readonly release: ReleaseFiles | undefined;
}

/** The names of a suite's aliases once it has those `wanted`. A link to it does as well as one. */
export function aliasNames(
  repository: StoredRepository,
  { suite, flat }: Layout,
  wanted: readonly string[],
): string[] {
  const file = repository.storage.location;
  if (flat && wanted.length > 0) {
    throw new AptboxError("usage", "a flat repository has no suite to give a name to", { file });
  }
  const linked = repository.linksTo(suite);
  for (const name of wanted) {
    const taken = repository.named(name);
    const link = repository.links.get(Layout.named(name).folder);
    if (link && !linked.includes(name)) {
      const hint = `Delete the link dists/${name}, and run this again. ` +
        "Its clients will have to confirm another Codename.";
      throw new AptboxError("conflict", `${name} is a link to suite ${link.suite}`, { file, hint });
    }
    if (name !== suite && (!taken || repository.behind(taken))) continue;
    throw new AptboxError("conflict", `${name} is a suite, and cannot be an alias too`, {
      file,
      hint: "Choose another name, or first remove that suite with --whole-suite.",
    });
  }
  // One that has outlived an earlier suite of this name is an alias again once this is written.
  const present = repository.suites.filter(({ aliasOf }) => aliasOf === suite).map(({ name }) =>
    name
  );
  return [...new Set([...present, ...wanted])].filter((name) => !linked.includes(name)).sort();
}

/** `original` is the Release that the alias's suite is about to have. */
export async function signAlias(
  writer: Writer,
  alias: Alias,
  original: Release,
  settings: StoredSettings,
  options: SigningOptions,
): Promise<SignedAlias> {
  const { layout } = alias;
  const listed = sharedFiles(layout, original);
  const textAt = (date: Date) => aliasRelease(layout.suite, original, settings, listed, date);
  return { ...alias, release: await nextRelease(writer, alias, textAt, options) };
}

function sharedFiles(layout: Layout, { files }: Release): ReleaseEntry[] {
  return [...files.values()].filter(({ path }) => !layout.isRecord(path));
}

/** Brings an alias in step with its suite, which has been committed. Clients see nothing yet. */
export async function prepareAlias(
  writer: Writer,
  { layout, stored, release }: SignedAlias,
  suite: TrustedSuite,
  options: JobOptions,
): Promise<SuiteCommit> {
  const listed = sharedFiles(layout, suite.release);
  const from = suite.layout;
  const { repository } = writer;
  const originals = await mapConcurrently(listed, STORAGE_WIDTH, (entry) => {
    return repository.storage.stat(from.copyOf(entry));
  });
  const served = listed.filter((_, index) => originals[index]);
  const copy = (entry: ReleaseEntry, path: string, copyOf = from.copyOf(entry)): NewFile => {
    return { ...entry, path, content: { copyOf } };
  };
  const patches = (await suite.patches(served))
    .map((patch) => copy(patch, layout.folder + patch.path, from.folder + patch.path));
  const copies = served.map((entry) => copy(entry, layout.copyOf(entry)));
  const indexes = served.map((entry) => copy(entry, layout.folder + entry.path));

  const before = stored?.readableRelease?.files ?? new Map<string, ReleaseEntry>();
  const replaced = [...before.values()].filter((entry) => !isListedIn(suite.release.files, entry));
  const names = new Set(indexes.map(({ path }) => path));
  const lagging = stored ? await usedByLaggingAlias(stored, repository.behind(stored)) : [];
  const leaving = [...await stored?.indexFiles(replaced) ?? [], ...lagging];
  const joining = served.filter((entry) => !isListedIn(before, entry))
    .map((entry) => ({ ...entry, path: layout.folder + entry.path }));
  return {
    layout,
    owner: "published",
    copies: await lacking(writer, [...copies, ...patches]),
    indexes: await lacking(writer, indexes),
    release,
    notes: [
      ...joining.map((file) => ledgerRow(file, "own")),
      ...leaving.map((file) => ledgerRow(file, "retired", currentTime(options))),
    ],
    obsolete: replaced.map(({ path }) => layout.folder + path).filter((path) => !names.has(path)),
  };
}

/** Those that are not in place, and whose original is: a suite does without a lost patch. */
async function lacking({ repository }: Writer, files: readonly NewFile[]): Promise<NewFile[]> {
  const { storage } = repository;
  const due = await mapConcurrently(files, STORAGE_WIDTH, async (file) => {
    const presence = await presenceOf(storage, file);
    return presence !== "same" && "copyOf" in file.content && storage.stat(file.content.copyOf);
  });
  return files.filter((_, index) => due[index]);
}
