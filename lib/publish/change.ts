import { filesOf } from "../archive/pool-files.ts";
import { AptboxError } from "../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../base/job.ts";
import { type Keyring, mergeKeyrings } from "../pgp/keyring.ts";
import type { Signer } from "../pgp/signer.ts";
import { Layout } from "../repository/layout.ts";
import { ownedByOther, StoredRepository } from "../repository/repository.ts";
import type { Suite } from "../repository/suite.ts";
import { TrustedSuite, type TrustPolicy } from "../repository/trust.ts";
import { type SuiteCommit, Writer } from "../repository/writer.ts";
import { openStorage } from "../storage/open.ts";
import type { Storage } from "../storage/storage.ts";
import type { Pool } from "./add/pool.ts";
import { type RepositoryChange, type SuiteChange, suiteChange } from "./result.ts";
import { SuiteDraft } from "./suite-draft.ts";
import { admitDraft } from "./write/admit.ts";
import { prepareCommit } from "./write/commit.ts";
import { planIndexes } from "./write/index-plan.ts";
import { RootFiles } from "./write/root-files.ts";
import { SpliceThread } from "./write/splice-thread.ts";

/** Names a repository. */
export interface RepositoryOptions extends JobOptions {
  /** A folder, or `s3://bucket/prefix`. */
  readonly repository: string;
  /** Where the `AWS_*` variables are looked up for S3. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

/** What every function that changes a repository takes. */
export interface ChangeOptions extends RepositoryOptions {
  /** Signs the result. A suite is built on only if these keys signed it. */
  readonly signer: Signer | "unsigned";
  /** Former keys whose signature is accepted too, when changing keys. */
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
  readonly #signer: Signer | undefined;

  constructor(
    readonly repository: StoredRepository,
    readonly options: ChangeOptions,
    readonly thread: SpliceThread,
  ) {
    this.#signer = options.signer === "unsigned" ? undefined : options.signer;
  }

  /** A suite that is ours to change: published under our signature, or else adopted on request. */
  async own(suite: Suite): Promise<TrustedSuite> {
    const { adopt } = this.options;
    if (suite.owner === "published") return await this.source(suite);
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

  /** A draft of the stored suite, or of a new one. */
  async draft(name: string): Promise<SuiteDraft> {
    const suite = this.repository.named(name);
    if (!suite) return SuiteDraft.empty(Layout.named(name));
    if (!this.options.dryRun) await this.thread.warmUp(suite);
    return await SuiteDraft.of(await this.own(suite));
  }

  /** `pool` has the files of packages that come from outside the repository. */
  commit(draft: SuiteDraft, pool?: Pool): Promise<RepositoryChange> {
    return this.#write([draft.layout], [draft], { pool, refresh: false });
  }

  /** Signs suites anew, changed or not. The drafts come one by one, as each takes much memory. */
  refresh(
    layouts: readonly Layout[],
    drafts: AsyncIterable<SuiteDraft>,
  ): Promise<RepositoryChange> {
    return this.#write(layouts, drafts, { refresh: true });
  }

  async drop(
    name: string,
    beforeCommit: (outcome: RepositoryChange) => void,
  ): Promise<RepositoryChange> {
    const suite = this.repository.named(name)!;
    if (suite.owner !== "published" && !this.options.adopt) {
      throw ownedByOther(suite, "it is removed all the same");
    }
    const draft = await this.draft(name);
    for (const [link, { folder }] of this.repository.aliases) {
      if (folder === draft.layout.folder) {
        warn(this.options, `${link} links to ${name}; delete that link`);
      }
    }
    const packages = draft.packages();
    for (const listed of packages) draft.remove(listed);
    const writer = await Writer.begin(this.repository, [draft.layout], this.options);
    const root = await this.#rootFiles([draft.layout]);
    const outcome = await this.#result(root, [suiteChange(draft, planIndexes(draft), false)]);
    beforeCommit(outcome);
    if (this.options.dryRun) return outcome;
    await writer.drop(draft.stored!, packages.flatMap(filesOf), await root.outdated());
    return outcome;
  }

  async #write(
    layouts: readonly Layout[],
    drafts: Iterable<SuiteDraft> | AsyncIterable<SuiteDraft>,
    { pool, refresh }: { pool?: Pool; refresh: boolean },
  ): Promise<RepositoryChange> {
    const options = { ...this.options, signer: this.#signer, refresh, thread: this.thread };
    const writer = await Writer.begin(this.repository, layouts, options);
    const root = await this.#rootFiles(layouts);
    const commits: SuiteCommit[] = [];
    const changes: SuiteChange[] = [];
    for await (const draft of drafts) {
      const plan = planIndexes(draft);
      await admitDraft(writer, draft, plan, pool);
      const prepared = options.dryRun
        ? undefined
        : await prepareCommit(writer, draft, plan, options);
      if (prepared) commits.push(prepared.commit);
      await root.add(draft.layout, plan, prepared?.files ?? new Map());
      changes.push(suiteChange(draft, plan, prepared?.commit.release !== undefined));
    }
    if (!options.dryRun) await writer.commit(commits, await root.outdated());
    return await this.#result(root, changes);
  }

  #rootFiles(changed: readonly Layout[]): Promise<RootFiles> {
    const keys = { keyring: this.#signer?.keyring, policy: trustPolicy(this.options) };
    return RootFiles.open(this.repository, changed, { ...this.options, ...keys });
  }

  async #result(root: RootFiles, suites: SuiteChange[]): Promise<RepositoryChange> {
    const { title, url } = await root.identity();
    const repository = this.repository.storage.location;
    const fingerprints = this.#signer?.keyring.fingerprints ?? [];
    return { repository, title, ...url && { url }, fingerprints, suites };
  }
}
