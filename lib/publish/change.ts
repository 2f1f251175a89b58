import { releaseDigest } from "../archive/release-files.ts";
import { AptboxError } from "../base/errors.ts";
import { hashHex } from "../base/hash.ts";
import { encodeText } from "../base/text.ts";
import { currentTime, warn } from "../base/job.ts";
import { type Keyring, mergeKeyrings } from "../pgp/keyring.ts";
import type { Signer } from "../pgp/signer.ts";
import { Layout } from "../repository/layout.ts";
import type { RepositoryOptions } from "../repository/options.ts";
import { frozenRefusal, ownedByOther, StoredRepository } from "../repository/repository.ts";
import type { Suite } from "../repository/suite.ts";
import { TrustedSuite, type TrustPolicy } from "../repository/trust.ts";
import { openStorage } from "../storage/open.ts";
import type { Storage } from "../storage/storage.ts";
import type { Pool } from "./add/pool.ts";
import { planKeyChange } from "./keys/key-change.ts";
import type { RepositoryChange } from "./result.ts";
import { SuiteDraft } from "./suite-draft.ts";
import { type Alias, aliasNames } from "./write/aliases.ts";
import { SpliceThread } from "./write/splice-thread.ts";
import { type Batch, dropSuites, type WriteOptions, writeSuites } from "./write/write-suites.ts";

/** What every function that changes a repository takes. */
export interface ChangeOptions extends RepositoryOptions {
  /** Signs the result. A suite is built on only if these keys signed it. */
  readonly signer: Signer | "unsigned";
  /** Former keys whose signature is accepted too, and whose clients may be locked out. */
  readonly oldKeyring?: Keyring;
  /** Take an unsigned, mirrored or foreign suite as it is, or drop a signature. */
  readonly adopt?: boolean;
  /** Work out the result but write nothing. */
  readonly dryRun?: boolean;
  /** The Release's Date, for reproducible output. Default: now. It never goes backwards. */
  readonly date?: Date;
}

export function storageOf(options: RepositoryOptions): Promise<Storage> {
  const { env, signal, onEvent, now } = options;
  return openStorage(options.repository, { env, signal, onEvent, now });
}

/** For a command that needs a repository: taking the lock would make its folder. */
export async function existingStorage(
  options: RepositoryOptions,
  suite?: string,
): Promise<Storage> {
  const storage = await storageOf(options);
  const isInUse = await storage.hasBeenLocked();
  if (isInUse) return storage;
  const repository = await StoredRepository.open(storage);
  repository.existing(suite);
  return storage;
}

export function trustPolicy(options: ChangeOptions): TrustPolicy {
  const { signer, oldKeyring } = options;
  const now = currentTime(options);
  if (signer === "unsigned") return { keyring: undefined, now };
  return {
    keyring: oldKeyring ? mergeKeyrings([signer.keyring, oldKeyring]) : signer.keyring,
    oldKeyring,
    now,
  };
}

/** Runs `edit` as the repository's only writer. It runs again if a lease on S3 is lost. */
export async function changeRepository(
  storage: Storage,
  options: ChangeOptions,
  edit: (change: Change) => Promise<RepositoryChange>,
): Promise<RepositoryChange> {
  const { signer } = options;
  const warnings = signer === "unsigned" ? [] : await signer.warnings(currentTime(options));
  for (const warning of warnings) warn(options, warning);
  async function work(): Promise<RepositoryChange> {
    const thread = new SpliceThread();
    try {
      return await edit(new Change(await StoredRepository.open(storage), options, thread));
    } finally {
      thread.stop();
    }
  }
  return options.dryRun ? work() : storage.exclusive(work);
}

/** One change to a repository: suites are verified or adopted, edited as drafts, and committed. */
export class Change {
  constructor(
    readonly repository: StoredRepository,
    readonly options: ChangeOptions,
    readonly thread: SpliceThread,
  ) {}

  /** A suite that is ours to change: published under our signature, or else adopted on request. */
  async own(suite: Suite): Promise<TrustedSuite> {
    const { adopt } = this.options;
    if (suite.owner === "published") return await this.source(suite);
    if (suite.owner === "snapshot") throw frozenRefusal(suite);
    if (adopt) return await TrustedSuite.adopt(suite);
    if (suite.isBare && suite.owner === "foreign") throw suite.facts.release;
    const ending = suite.owner === "mirror" ? ", and mirror no longer refreshes it" : "";
    throw ownedByOther(suite, `it becomes a published suite, with every package in it${ending}`);
  }

  /** A suite to take packages from. A mirror will do, if it is whole and has our signature. */
  async source(suite: Suite): Promise<TrustedSuite> {
    if (suite.owner === "foreign") return await this.own(suite);
    if (suite.owner === "mirror" && this.options.adopt) return await TrustedSuite.adopt(suite);
    try {
      return await TrustedSuite.verify(suite, trustPolicy(this.options));
    } catch (error) {
      const isRefusal = error instanceof AptboxError && !["io", "network"].includes(error.code);
      if (isRefusal && suite.owner === "mirror") {
        throw ownedByOther(suite, "its packages are taken as it holds them", `: ${error.reason}`);
      }
      if (!this.options.adopt || !isRefusal) throw error;
      return await TrustedSuite.adopt(suite);
    }
  }

  /** The name of the suite behind an alias. Any other name is its own. */
  async resolve(name: string): Promise<string> {
    const named = this.repository.named(name);
    if (!named || !this.repository.behind(named)) return name;
    const alias = await this.own(named);
    return this.repository.behind(alias)?.name ?? name;
  }

  /** A draft of the stored suite, or of a new one. */
  async draft(name: string): Promise<SuiteDraft> {
    const [draft] = await this.drafts([name]);
    return draft;
  }

  /** One draft for each suite that the names lead to. */
  async drafts(names: readonly string[]): Promise<SuiteDraft[]> {
    const drafts: SuiteDraft[] = [];
    for (const name of await this.resolveAll(names)) {
      const suite = this.repository.named(name);
      // The thread works ahead on one suite's file, and cannot tell that from another's.
      const isWorthIt = suite && names.length === 1 && !this.options.dryRun;
      if (isWorthIt) await this.thread.warmUp(suite);
      drafts.push(suite ? await this.#draftOf(suite) : SuiteDraft.empty(Layout.named(name)));
    }
    return drafts;
  }

  async resolveAll(names: readonly string[]): Promise<string[]> {
    return [...new Set(await Promise.all(names.map((name) => this.resolve(name))))];
  }

  /** `pool` has the files of packages that come from outside. `newAliases` go to the only draft. */
  async commit(
    edited: SuiteDraft | readonly SuiteDraft[],
    pool?: Pool,
    newAliases: readonly string[] = [],
  ): Promise<RepositoryChange> {
    const drafts = [edited].flat();
    const layouts = drafts.map(({ layout }) => layout);
    return await this.#write(layouts, [{ drafts, pool }], newAliases, false);
  }

  /** Signs suites anew, changed or not. */
  async refresh(
    stored: readonly Suite[],
    edit: (draft: SuiteDraft) => void,
    newAliases: readonly string[],
  ): Promise<RepositoryChange> {
    const trusted: TrustedSuite[] = [];
    for (const suite of stored) trusted.push(await this.own(suite));
    const layouts = stored.map(({ layout }) => layout);
    return await this.#write(layouts, this.#oneByOne(trusted, edit), newAliases, true);
  }

  /** Each draft takes much memory. */
  async *#oneByOne(
    suites: readonly TrustedSuite[],
    edit?: (draft: SuiteDraft) => void,
  ): AsyncGenerator<Batch> {
    for (const suite of suites) {
      const draft = await SuiteDraft.of(suite, this.repository.suites);
      edit?.(draft);
      yield { drafts: [draft] };
    }
  }

  /** Writes the suites that were asked for, and then those that a change of keys brings along. */
  async #write(
    asked: readonly Layout[],
    batches: Iterable<Batch> | AsyncIterable<Batch>,
    newAliases: readonly string[],
    refresh: boolean,
  ): Promise<RepositoryChange> {
    const { repository } = this;
    const options = { ...this.#writeOptions(refresh), run: this.#runOf(asked) };
    const { signer } = options;
    const aliases = await this.#aliases(asked, newAliases);
    const changed = [...asked, ...aliases.map(({ layout }) => layout)];
    const keys = signer && await planKeyChange(repository, changed, { ...options, signer });
    const followers = keys?.followers ?? [];
    const following = followers.map(({ layout }) => layout);
    // An alias that is being moved to another suite no longer follows its former one.
    const isFree = ({ layout }: Alias) => !changed.some(({ folder }) => folder === layout.folder);
    aliases.push(...(await this.#aliases(following, [])).filter(isFree));
    const later = this.#oneByOne(followers);
    async function* all(): AsyncGenerator<Batch> {
      yield* batches;
      yield* later;
    }
    const layouts = [...asked, ...following];
    const suites = { layouts, batches: all(), aliases, keys };
    return await writeSuites(repository, suites, options);
  }

  /** Ends a suite with its aliases, or one alias. */
  async drop(
    name: string,
    beforeCommit: (outcome: RepositoryChange) => void,
  ): Promise<RepositoryChange> {
    const { repository } = this;
    const suite = repository.named(name)!;
    if (suite.owner !== "published" && !this.options.adopt) {
      throw ownedByOther(suite, "it is removed all the same");
    }
    const drafts: SuiteDraft[] = [];
    for (const ending of [...repository.aliasesOf(name), suite]) {
      // An alias has no packages of its own.
      const isAlias = repository.behind(ending) !== undefined;
      const stored = isAlias ? await this.own(ending) : undefined;
      drafts.push(stored ? SuiteDraft.empty(ending.layout, stored) : await this.#draftOf(ending));
    }
    return await dropSuites(repository, drafts, this.#writeOptions(false), beforeCommit);
  }

  async #draftOf(suite: Suite): Promise<SuiteDraft> {
    return await SuiteDraft.of(await this.own(suite), this.repository.suites);
  }

  /** An alias that is there is followed or moved only if it has our signature. */
  async #aliases(layouts: readonly Layout[], wanted: readonly string[]): Promise<Alias[]> {
    if (wanted.length > 0 && layouts.length > 1) {
      const hint = `Give --suite with one of ${layouts.map(({ suite }) => suite).join(", ")}.`;
      throw new AptboxError("usage", "an alias stands for one suite", { hint });
    }
    const aliases: Alias[] = [];
    for (const layout of layouts) {
      for (const name of aliasNames(this.repository, layout, wanted)) {
        if (layouts.some(({ suite }) => suite === name)) continue;
        const present = this.repository.named(name);
        const stored = present && await this.own(present);
        aliases.push({ layout: Layout.named(name), suite: layout.suite, stored });
      }
    }
    return aliases;
  }

  /** Made of what the suites were, so that the same change gives the same log. */
  #runOf(layouts: readonly Layout[]): string | undefined {
    if (layouts.length < 2) return undefined;
    const before = layouts.map(({ folder }) => {
      const release = this.repository.at(folder)?.readableRelease;
      return release ? releaseDigest(release) : folder;
    });
    return hashHex("sha256", encodeText(before.sort().join())).slice(0, 16);
  }

  #writeOptions(refresh: boolean): WriteOptions {
    const { options, thread } = this;
    const signer = options.signer === "unsigned" ? undefined : options.signer;
    return { ...options, signer, policy: trustPolicy(options), refresh, thread };
  }
}
