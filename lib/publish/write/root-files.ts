// The files at a repository's root: the public keys, the list of suites and the landing page. None
// is signed. They cost a look at each other suite's Release, and never a read of a large index.

import type { SuiteLog } from "../../archive/history/log.ts";
import type { ListedPackage } from "../../archive/listed-package.ts";
import { listedIndexes } from "../../archive/listing.ts";
import { chunksOf } from "../../base/bytes.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { encodeText } from "../../base/text.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import type { Keyring } from "../../pgp/keyring.ts";
import {
  ARMORED_KEYRING_FILE,
  FLAT_SUITE,
  KEYRING_FILE,
  type Layout,
  PAGE_FILE,
  SUITE_LIST_FILE,
} from "../../repository/layout.ts";
import { looksPublished } from "../../repository/find-suites.ts";
import { isKeyringName, keyringPackageName } from "../../repository/keyring-package.ts";
import { nameForClients, releaseNames } from "../../repository/release-fields.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import { holdsBytes } from "../../repository/stored-files.ts";
import type { Suite } from "../../repository/suite.ts";
import { settingsOf, type TrustPolicy } from "../../repository/trust.ts";
import type { Replacement, Storage } from "../../storage/storage.ts";
import { storedKeyring } from "../../repository/stored-keyring.ts";
import type { LandingSuite } from "../landing/catalogue.ts";
import { isLandingPage, renderLandingPage } from "../landing/page.ts";
import { type RepositoryIdentity, repositoryIdentity } from "./identity.ts";
import { EVERY_ARCHITECTURE, type IndexPlan } from "./index-plan.ts";
import { landingSnapshot, recentChanges, storedChanges } from "./landing-history.ts";

export const SUITE_LIST_FORMAT = 1;

/** After the first suite that changes, the page embeds others only up to this many bytes of indexes in all. */
const EMBEDDED_BYTES = 512 * 1024;

export interface RootOptions extends JobOptions {
  readonly policy: TrustPolicy;
}

export class RootFiles {
  readonly #changed: StoredSettings[] = [];
  readonly #aliases: string[] = [];
  readonly #shown: LandingSuite[] = [];
  /** The packages on the page, by the hashes of the indexes that list them. */
  readonly #embedded = new Map<string, readonly ListedPackage[]>();
  #embeddedBytes = 0;
  #identity: Promise<RepositoryIdentity> | undefined;

  private constructor(
    readonly repository: StoredRepository,
    /** The suites that the change leaves as they are. */
    readonly others: readonly Suite[],
    /** The keys to publish, if the change is signed. */
    readonly keyring: Keyring | undefined,
    /** The keys that signed suites' clients are given. */
    readonly publicKeys: Keyring | undefined,
    readonly options: RootOptions,
  ) {}

  /** Without a `keyring`, the stored one stays. */
  static async open(
    repository: StoredRepository,
    changed: readonly Layout[],
    keyring: Keyring | undefined,
    options: RootOptions,
  ): Promise<RootFiles> {
    const { storage, suites } = repository;
    const others = suites.filter(({ layout }) =>
      layout.isPublishable && !changed.some(({ folder }) => folder === layout.folder)
    );
    const hasSigned = others.some(({ owner, isSigned }) =>
      isSigned && ["published", "snapshot"].includes(owner)
    );
    const publicKeys = keyring ?? (hasSigned ? await storedKeyring(storage) : undefined);
    return new RootFiles(repository, others, keyring, publicKeys, options);
  }

  /** Whether `publish` has written them here. */
  static async areIn(storage: Storage): Promise<boolean> {
    return await storage.stat(SUITE_LIST_FILE) !== undefined;
  }

  get storage(): Storage {
    return this.repository.storage;
  }

  /** Those of the other suites that were published here, without their aliases. */
  get #published(): Suite[] {
    return this.others.filter((it) => it.owner === "published" && !this.repository.behind(it));
  }

  get #snapshots(): Suite[] {
    return this.others.filter((it) => it.owner === "snapshot" && it.readableRelease);
  }

  /** Takes in a suite as it will be after the change. `files` are what its Release lists. */
  async add(
    layout: Layout,
    { settings, packages }: IndexPlan,
    files: ReadonlyMap<string, ReleaseEntry>,
    aliases: readonly string[],
    log: SuiteLog | undefined,
  ): Promise<void> {
    this.#changed.push(settings);
    this.#aliases.push(...aliases);
    const names = releaseNames(layout.suite, settings.fields);
    const trust = trustOf(this.keyring !== undefined, settings);
    const facts = { ...trust, changes: await recentChanges(log) };
    await this.#show(layout, names, files, facts, () => packages);
  }

  identity(): Promise<RepositoryIdentity> {
    const { policy } = this.options;
    const keyring = policy.keyring ?? this.publicKeys;
    const first = this.publicKeys?.fingerprints[0];
    return this.#identity ??= repositoryIdentity(
      this.#changed,
      this.#published,
      { ...policy, keyring },
      first,
    );
  }

  /** Those of the files that have to be written. */
  async outdated(): Promise<Replacement[]> {
    const { storage, others, keyring } = this;
    const wanted = new Map<string, Uint8Array>();
    if (keyring) {
      wanted.set(KEYRING_FILE, keyring.toBytes());
      wanted.set(ARMORED_KEYRING_FILE, encodeText(keyring.toArmored()));
    }
    const listed = others.filter(({ owner, isBare, layout }) =>
      owner === "published" || (owner !== "snapshot" && !isBare && !layout.flat)
    );
    const snapshots = this.#snapshots.map(({ name }) => name);
    const suites = [...this.#changed.map(({ suite }) => suite), ...listed.map(({ name }) => name)];
    const flat = suites.includes(FLAT_SUITE);
    const links = suites.flatMap((name) => this.repository.linksTo(name)).sort();
    const list = JSON.stringify({
      format: SUITE_LIST_FORMAT,
      suites: [...suites, ...this.#aliases].sort(),
      links: links.length > 0 ? links : undefined,
      snapshots: snapshots.length > 0 ? snapshots : undefined,
    });
    if (!flat) wanted.set(SUITE_LIST_FILE, encodeText(`${list}\n`));
    const isUsersPage = await hasUsersPage(storage);
    if (!isUsersPage) wanted.set(PAGE_FILE, await this.#page(flat));
    const files = [...wanted].map(([path, content]) => ({ path, content }));
    const current = await Promise.all(files.map((it) => holdsBytes(storage, it.path, it.content)));
    return files.filter((_, index) => !current[index]);
  }

  async #page(flat: boolean): Promise<Uint8Array> {
    for (const suite of this.#published) {
      try {
        const { stanza, files } = suite.release;
        const names = [stanza.get("Suite"), stanza.get("Codename")];
        const trust = trustOf(suite.isSigned, await unlessFaulty(settingsOf(suite)));
        const facts = { ...trust, changes: await storedChanges(suite) };
        await this.#show(suite.layout, names, files, facts, () => suite.packages());
      } catch (error) {
        if (!(error instanceof AptboxError) || error.code === "network") throw error;
        warn(this.options, `suite ${suite.name} is left off the landing page: ${error.message}`);
      }
    }
    const suites = this.#shown.sort((a, b) => a.name < b.name ? -1 : 1);
    // A mirror's snapshot has upstream's keys, which the page does not hand out.
    const snapshots = this.#snapshots
      .filter((it) => !it.isResigned && looksPublished(it.layout, it.release))
      .filter(({ layout }) => this.repository.at(layout.above.folder)?.owner !== "mirror")
      .map((it) => landingSnapshot(this.repository, it, it.packageIndexes()));
    const fingerprints = this.publicKeys?.fingerprints ?? [];
    return renderLandingPage({ ...await this.identity(), flat, fingerprints, suites, snapshots });
  }

  async #show(
    layout: Layout,
    answersTo: readonly (string | undefined)[],
    files: ReadonlyMap<string, ReleaseEntry>,
    facts: Trust & Pick<LandingSuite, "changes">,
    read: () => readonly ListedPackage[] | Promise<readonly ListedPackage[]>,
  ): Promise<void> {
    const listed = listedIndexes({ files, architectures: [] }, layout.flat)
      .filter(({ path }) => layout.supersedes(path));
    const isForEvery = EVERY_ARCHITECTURE.every((name) =>
      listed.some(({ architecture }) => architecture === name)
    );
    const all = listed.filter(({ architecture = "all" }) =>
      !isForEvery || ["all", "source"].includes(architecture)
    );
    const filled = all.filter(({ lists, plain }) => lists && plain?.size);
    const key = filled.map(({ plain }) => plain!.digests.sha256).sort().join();
    const size = filled.reduce((sum, { plain }) => sum + plain!.size, 0);
    const isFirst = this.#embedded.size === 0 && this.#changed.length > 0;
    const fits = isFirst || this.#embeddedBytes + size <= EMBEDDED_BYTES;
    if (fits && !this.#embedded.has(key)) {
      this.#embedded.set(key, await read());
      if (!isFirst) this.#embeddedBytes += size;
    }
    const distinct = (names: (string | undefined)[]): string[] =>
      [...new Set(names.flatMap((name) => name ?? []))].sort();
    this.#shown.push({
      name: nameForClients(layout.suite, answersTo, this.repository.linksTo(layout.suite)),
      components: distinct(all.map(({ component }) => component)),
      architectures: distinct(all.map((it) => it.lists === "source" ? undefined : it.architecture)),
      hasSources: filled.some(({ lists }) => lists === "source"),
      ...facts,
      indexes: filled.map(({ path }) => layout.folder + path).sort(),
      packages: this.#embedded.get(key),
    });
  }
}

type Trust = Pick<LandingSuite, "signed" | "keyringPackage">;

/** Another suite's settings are unverified, and the name goes into shell lines. */
export function trustOf(signed: boolean, settings: StoredSettings | undefined): Trust {
  const name = settings?.keyringPackage ?? "";
  const hasPackage = signed && isKeyringName(name);
  return { signed, keyringPackage: hasPackage ? keyringPackageName(name) : undefined };
}

async function hasUsersPage(storage: Storage): Promise<boolean> {
  let start: Uint8Array = new Uint8Array(0);
  for await (const chunk of chunksOf(await storage.read(PAGE_FILE) ?? [])) {
    start = Uint8Array.from([...start, ...chunk.subarray(0, 1024)]);
    if (start.length >= 1024) break;
  }
  return start.length > 0 && !isLandingPage(start);
}
