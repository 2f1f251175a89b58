// A suite's second names. A link would not survive S3 or GitHub Pages, so an alias is a folder of its
// own with copies of the suite's indexes, under a Release that names the suite behind it. That signed
// field is the only record of an alias, so moving one to another suite is a single switch.

import { changeOf, type PackageChange } from "../../archive/history/change.ts";
import { isListedIn } from "../../archive/listing.ts";
import { releaseDigest } from "../../archive/release-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, type JobOptions } from "../../base/job.ts";
import type { Release, ReleaseEntry } from "../../index/release.ts";
import { Layout } from "../../repository/layout.ts";
import { isInStep, usedByLaggingAlias } from "../../repository/leaving.ts";
import { ledgerRow } from "../../repository/ledger.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import { presenceOf, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { TrustedSuite } from "../../repository/trust.ts";
import type { NewFile, SuiteCommit, Writer } from "../../repository/writer.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { IndexPlan } from "./index-plan.ts";
import type { SigningOptions } from "./next-release.ts";
import { type NextState, nextState } from "./next-state.ts";
import { aliasRelease } from "./release.ts";
import { SuiteFiles } from "./suite-files.ts";
import { undoableIn } from "./undoable.ts";

export interface Alias {
  readonly layout: Layout;
  /** The name of the suite that it is to stand for. */
  readonly suite: string;
  readonly stored: TrustedSuite | undefined;
}

export interface SignedAlias extends Alias, NextState {
  /** Its own log: an alias that is moved has other states than either of its suites. */
  readonly files: SuiteFiles;
}

/** The suite behind an alias, as it is about to be. */
export interface Original {
  readonly draft: SuiteDraft;
  readonly plan: IndexPlan;
  readonly release: Release;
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

export async function signAlias(
  writer: Writer,
  alias: Alias,
  original: Original,
  options: SigningOptions,
): Promise<SignedAlias> {
  const { layout, stored } = alias;
  const { release, plan: { settings, packages } } = original;
  const files = new SuiteFiles(writer.repository.storage, layout, stored?.readableRelease?.files);
  for (const entry of sharedFiles(layout, release)) files.mention(entry);
  const textAt = (date: Date) =>
    aliasRelease(layout.suite, release, settings, files.listed.values(), date);
  const facts = {
    total: packages.length,
    change: () => changeOfAlias(stored!, original),
    history: settings.history,
    rollbackTo: original.draft.rollbackTo,
    isUpkeep: stored?.aliasOf === alias.suite && isInStep(stored, original.draft.stored) &&
      undoableIn(original.draft).isUpkeep,
    aliasOf: { suite: alias.suite, release: releaseDigest(release) },
  };
  const next = await nextState(writer, { ...alias, files }, textAt, facts, options);
  return { ...alias, ...next, files };
}

/** An alias that is moved, or that a killed change left behind, has to be read. */
async function changeOfAlias(
  stored: TrustedSuite,
  { draft, plan }: Original,
): Promise<PackageChange> {
  return isInStep(stored, draft.stored)
    ? changeOf(draft.added, draft.removed)
    : changeOf(plan.packages, await stored.packages());
}

function sharedFiles(layout: Layout, { files }: Release): ReleaseEntry[] {
  return [...files.values()].filter(({ path }) => !layout.isRecord(path));
}

/** Brings an alias in step with its suite, which has been committed. Clients see nothing yet. */
export async function prepareAlias(
  writer: Writer,
  { layout, stored, release, files, notes }: SignedAlias,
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
  const replaced = [...before.values()].filter((entry) => !isListedIn(files.listed, entry));
  const names = new Set([...indexes.map(({ path }) => path), layout.folder + layout.logFile]);
  const lagging = stored ? await usedByLaggingAlias(stored, repository.behind(stored)) : [];
  const leaving = [...await stored?.indexFiles(replaced) ?? [], ...lagging];
  const joining = [...served, files.listed.get(layout.logFile) ?? []].flat().filter((entry) =>
    !isListedIn(before, entry)
  )
    .map((entry) => ({ ...entry, path: layout.folder + entry.path }));
  return {
    layout,
    owner: "published",
    copies: [...await lacking(writer, [...copies, ...patches]), ...files.copies],
    indexes: [...await lacking(writer, indexes), ...files.replacements],
    release,
    notes: [
      ...notes,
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
