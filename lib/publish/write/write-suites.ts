// The steps from drafts to committed suites, with their aliases and the repository's root files.

import { describePackage } from "../../archive/listed-package.ts";
import { counted } from "../../base/text.ts";
import { filesOf } from "../../archive/pool-files.ts";
import { notice, warn } from "../../base/job.ts";
import { parseRelease } from "../../index/release.ts";
import type { Layout } from "../../repository/layout.ts";
import { usedByLaggingAlias } from "../../repository/leaving.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import { Suite } from "../../repository/suite.ts";
import { TrustedSuite, type TrustPolicy } from "../../repository/trust.ts";
import { type SuiteCommit, Writer } from "../../repository/writer.ts";
import { Pool } from "../add/pool.ts";
import type { KeyChange } from "../keys/key-change.ts";
import { KeyringPackages } from "../keys/keyring-package.ts";
import { type RepositoryChange, type SuiteChange, suiteChange } from "../result.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { Arrivals } from "./admit.ts";
import { type Alias, prepareAlias, signAlias, type SignedAlias } from "./aliases.ts";
import { refuseBreakingStanzas } from "./client-safety.ts";
import { type CommitOptions, prepareCommit, warnOfDraft } from "./commit.ts";
import { planIndexes } from "./index-plan.ts";
import { PathClaims } from "./path-claims.ts";
import { RootFiles } from "./root-files.ts";

export interface WriteOptions extends CommitOptions {
  readonly policy: TrustPolicy;
  readonly dryRun?: boolean;
}

/** Drafts that are in memory at once. */
export interface Batch {
  readonly drafts: readonly SuiteDraft[];
  /** The files of packages that come from outside the repository. */
  readonly pool?: Pool;
}

export interface SuitesToWrite {
  readonly layouts: readonly Layout[];
  readonly batches: AsyncIterable<Batch>;
  readonly aliases: readonly Alias[];
  /** Undefined when publishing unsigned. */
  readonly keys: KeyChange | undefined;
}

/** Every suite and alias is admitted and signed before a package is stored. */
export async function writeSuites(
  repository: StoredRepository,
  { layouts, batches, aliases, keys }: SuitesToWrite,
  options: WriteOptions,
): Promise<RepositoryChange> {
  const { keyring, firstKey } = keys ?? {};
  const aliasLayouts = aliases.map(({ layout }) => layout);
  const writer = await Writer.begin(repository, layouts, options);
  const aliasWriter = await Writer.begin(repository, aliasLayouts, options);
  const root = await RootFiles.open(repository, [...layouts, ...aliasLayouts], keyring, options);
  const claims = new PathClaims(repository, [...layouts, ...aliasLayouts]);
  const arrivals = new Arrivals(writer);
  const keyringPackages = keyring && new KeyringPackages(repository, keyring, options);
  const aliasesOf = ({ layout }: SuiteDraft) => aliases.filter((it) => it.suite === layout.suite);
  const commits: SuiteCommit[] = [];
  const signedAliases: SignedAlias[] = [];
  const changes: SuiteChange[] = [];
  for await (const batch of batches) {
    const { drafts, pool = new Pool(repository.storage, drafts[0].layout, options) } = batch;
    for (const draft of drafts) {
      if (firstKey) draft.keepTitle(firstKey);
      if (draft.settings.keyringPackage) await keyringPackages?.keepIn(draft, pool);
    }
    const planned = drafts.map((draft) => ({ draft, plan: planIndexes(draft) }));
    const indexes: string[] = [];
    const checked = new Set<SuiteDraft>();
    for (const { draft, plan } of planned) {
      if (refuseBreakingStanzas(repository, draft, plan.packages, options)) checked.add(draft);
      indexes.push(...await claims.claim(draft.layout, draft, plan));
      for (const { layout } of aliasesOf(draft)) {
        await aliasWriter.admit({ indexes: await claims.claim(layout, draft, plan) });
      }
    }
    await arrivals.admit(planned, { pool, indexes, refresh: options.refresh });
    for (const { draft, plan } of planned) {
      const { layout } = draft;
      noteSkipped(draft, options);
      const prepared = options.dryRun
        ? undefined
        : await prepareCommit(writer, draft, plan, options);
      if (prepared) {
        commits.push({ ...prepared.commit, isChecked: checked.has(draft) });
        for (const alias of aliasesOf(draft)) {
          const { release } = suiteAfter(repository, prepared.commit);
          const original = { draft, plan, release };
          signedAliases.push(await signAlias(aliasWriter, alias, original, options));
        }
      } else warnOfDraft(writer, draft, plan, options);
      const own = aliasesOf(draft).map((alias) => alias.layout.suite);
      await root.add(layout, plan, prepared?.files ?? new Map(), own, prepared?.log);
      changes.push(suiteChange(draft, plan, {
        written: prepared?.commit.release !== undefined,
        aliases: [...own, ...repository.linksTo(layout.suite)],
        gainsAlias: own.length > repository.aliasesOf(layout.suite).length,
        isSigned: keyring !== undefined,
        state: prepared?.log?.latest.state,
        previousState: prepared?.previousState,
      }));
    }
  }
  if (options.dryRun) return await resultOf(root, changes, options);
  await arrivals.store();
  await writer.commit(commits, await root.outdated());
  const followed = await commitAliases(aliasWriter, signedAliases, commits, options);
  await warnIfPrivate(repository, layouts[0], changes[0], options);
  const suites = changes.map((it) => ({ ...it, written: it.written || followed.has(it.suite) }));
  return await resultOf(root, suites, options);
}

/** Beyond this many, skipped packages are only counted. */
const MOST_SKIPPED = 20;

function noteSkipped({ skipped, layout }: SuiteDraft, options: WriteOptions): void {
  const isMany = skipped.size > MOST_SKIPPED;
  for (
    const what of isMany ? [counted(skipped.size, "package")] : [...skipped].map(describePackage)
  ) {
    notice(options, `skipped ${what}: already in suite ${layout.suite}`);
  }
}

/** Returns the names of the suites of which an alias got a new Release. */
async function commitAliases(
  writer: Writer,
  aliases: readonly SignedAlias[],
  committed: readonly SuiteCommit[],
  options: WriteOptions,
): Promise<Set<string>> {
  const { repository } = writer;
  const followed = new Set<string>();
  const commits: SuiteCommit[] = [];
  for (const [name, own] of Map.groupBy(aliases, ({ suite }) => suite)) {
    const commit = committed.find(({ layout }) => layout.suite === name)!;
    const suite = await TrustedSuite.verify(suiteAfter(repository, commit), options.policy);
    for (const alias of own) {
      commits.push(await prepareAlias(writer, alias, suite, options));
      if (commits.at(-1)!.release) followed.add(name);
    }
  }
  if (commits.length > 0) await writer.commit(commits);
  return followed;
}

function suiteAfter(repository: StoredRepository, { layout, release }: SuiteCommit): Suite {
  if (!release) return repository.at(layout.folder)!;
  const { storage, records } = repository;
  const facts = { storage, records, layout, releaseFiles: release, unlisted: [] };
  return new Suite({ ...facts, owner: "published", release: parseRelease(release.Release!.bytes) });
}

/** Ends suites, in the order given. `beforeCommit` learns the outcome while it is still open. */
export async function dropSuites(
  repository: StoredRepository,
  drafts: readonly SuiteDraft[],
  options: WriteOptions,
  beforeCommit: (outcome: RepositoryChange) => void,
): Promise<RepositoryChange> {
  const layouts = drafts.map(({ layout }) => layout);
  const last = drafts.at(-1)!;
  const aliases = layouts.slice(0, -1).map(({ suite }) => suite);
  for (const name of aliases) notice(options, `the alias ${name} goes with its suite`);
  for (const link of repository.linksTo(last.layout.suite)) {
    warn(options, `dists/${link}/ links to ${last.layout.suite}; delete that link`);
  }
  for (const draft of drafts) draft.packages().forEach((listed) => draft.remove(listed));
  const writer = await Writer.begin(repository, layouts, options);
  // Ending a suite signs nothing, so the keyring stays as it is.
  const root = await RootFiles.open(repository, layouts, undefined, options);
  const change = suiteChange(last, planIndexes(last), { written: false, aliases });
  const aliasOf = repository.behind(last.stored!)?.name;
  const outcome = await resultOf(root, [{ ...change, ...aliasOf && { aliasOf } }], options);
  beforeCommit(outcome);
  if (options.dryRun) return outcome;
  for (const { stored, removed } of drafts) {
    const behind = repository.behind(stored!);
    const files = behind
      ? await usedByLaggingAlias(stored!, behind)
      : [...removed].flatMap(filesOf);
    await writer.drop(stored!, files, await root.outdated());
  }
  return outcome;
}

async function resultOf(
  root: RootFiles,
  suites: readonly SuiteChange[],
  { signer }: WriteOptions,
): Promise<RepositoryChange> {
  const { title, url } = await root.identity();
  const fingerprints = signer?.keyring.fingerprints ?? [];
  return { repository: root.storage.location, title, ...url && { url }, fingerprints, suites };
}

/** All files of a change get the same umask, so one Release and one package stand for them. */
async function warnIfPrivate(
  { storage }: StoredRepository,
  { folder }: Layout,
  { added: [first] }: SuiteChange,
  options: WriteOptions,
): Promise<void> {
  const place = await storage.firstPrivate?.(`${folder}Release`) ??
    (first && await storage.firstPrivate?.(first.filename));
  if (!place) return;
  warn(
    options,
    `other users cannot read ${place}, so a web server will answer 403. ` +
      `Run chmod -R a+rX on ${storage.location}, and publish with umask 022`,
  );
}
