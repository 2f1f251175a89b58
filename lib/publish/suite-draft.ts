import {
  comparePackages,
  describePackage,
  foldName,
  isSamePackage,
  type ListedPackage,
  type PackageId,
} from "../archive/listed-package.ts";
import { isListedIn, withoutCompression } from "../archive/listing.ts";
import { surplusVersions } from "../archive/retention.ts";
import { type JobOptions, notice } from "../base/job.ts";
import type { ReleaseEntry } from "../index/release.ts";
import type { Layout } from "../repository/layout.ts";
import { defaultSettings, type StoredSettings } from "../repository/settings.ts";
import type { TrustedSuite } from "../repository/trust.ts";
import type { Suite } from "../repository/suite.ts";
import { stillNeeded } from "../solve/needed.ts";
import { attachedEntries, type Attachment } from "./attachments.ts";
import { withStrongHashes } from "./strong-hashes.ts";

/** The next state of a suite, in memory. */
export class SuiteDraft {
  settings: StoredSettings;
  readonly added = new Set<ListedPackage>();
  readonly removed = new Set<ListedPackage>();
  /** The file lists of added packages, as far as they are known, by `contentId`. */
  readonly fileLists = new Map<string, Uint8Array>();
  /** Published packages that were given again and left alone, as the user asked. */
  readonly skipped = new Set<ListedPackage>();
  /** New attachments, by their plain paths. */
  readonly attached = new Map<string, Attachment>();
  /** Set by `remove`, the one command that may leave stanzas in place that stop apt. */
  isRemoval = false;
  /** The earlier state that it is to be like. */
  rollbackTo: number | undefined;
  /** The attachments that the stored Release lists and the next may keep. */
  carried: readonly ReleaseEntry[];
  readonly #byName: Map<string, ListedPackage[]>;

  private constructor(
    readonly layout: Layout,
    readonly stored: TrustedSuite | undefined,
    packages: readonly ListedPackage[],
    readonly storedAttached: readonly ReleaseEntry[] = [],
    /** The stored suite, if its indexes are as `publish` would write them, to be kept or spliced. */
    readonly reusable?: TrustedSuite,
  ) {
    this.carried = storedAttached;
    this.settings = stored?.settings ?? defaultSettings(layout.suite);
    this.#byName = Map.groupBy(packages, ({ name }) => foldName(name));
  }

  static empty(layout: Layout, stored?: TrustedSuite): SuiteDraft {
    return new SuiteDraft(layout, stored, []);
  }

  /** `all` are the repository's suites. */
  static async of(stored: TrustedSuite, all: readonly Suite[]): Promise<SuiteDraft> {
    const { packages, isChanged } = await withStrongHashes(stored);
    const isOurs = stored.owner === "published" && !stored.isBare;
    // Version 0.1.0 listed a variant's builds in the baseline's index.
    const isMisfiled = ({ variant, origin }: ListedPackage): boolean =>
      variant !== undefined && (origin.architecture ?? variant) !== variant;
    const reusable = isOurs && !isChanged && !packages.some(isMisfiled) ? stored : undefined;
    return new SuiteDraft(stored.layout, stored, packages, attachedEntries(stored, all), reusable);
  }

  /** What the stored Release lists. */
  get storedFiles(): ReadonlyMap<string, ReleaseEntry> {
    return this.stored?.readableRelease?.files ?? new Map();
  }

  get hasOtherAttachments(): boolean {
    const isListed = (entry: ReleaseEntry): boolean => isListedIn(this.storedFiles, entry);
    const isAttachedAnew = [...this.attached.values()].some(({ forms }) => !forms.every(isListed));
    return isAttachedAnew || this.carried.length < this.storedAttached.length;
  }

  /** Whether its attachments, or these settings for it, are other than the stored suite's. */
  isReconfigured(settings: StoredSettings): boolean {
    if (this.hasOtherAttachments) return true;
    const before = this.stored?.settings;
    if (!before) return false;
    const text = ({ components, architectures, firstKey: _, ...others }: StoredSettings): string =>
      JSON.stringify([others, components.toSorted(), architectures.toSorted()]);
    return text(before) !== text(settings);
  }

  /** Every package, in index order. */
  packages(): ListedPackage[] {
    return [...this.#byName.values()].flat().sort(comparePackages);
  }

  has(listed: ListedPackage): boolean {
    return this.named(listed.name).includes(listed);
  }

  /** The packages of a component, or of any, that a client could not tell from this one. */
  rivalsOf(id: PackageId, component?: string): ListedPackage[] {
    return this.named(id.name).filter((other) =>
      isSamePackage(other, id) && other.component === (component ?? other.component)
    );
  }

  add(listed: ListedPackage): void {
    this.#byName.set(foldName(listed.name), [...this.named(listed.name), listed]);
    this.added.add(listed);
  }

  remove(listed: ListedPackage): void {
    const others = this.named(listed.name).filter((other) => other !== listed);
    this.#byName.set(foldName(listed.name), others);
    if (!this.added.delete(listed)) this.removed.add(listed);
  }

  /** Takes back the removal of a stored package. */
  restore(listed: ListedPackage): void {
    this.#byName.set(foldName(listed.name), [...this.named(listed.name), listed]);
    this.removed.delete(listed);
  }

  /** A stored suite with no Origin or Label goes on being named after this key. */
  keepTitle(firstKey: string): void {
    const { origin, label } = this.settings;
    if (origin || label || !this.stored) return;
    this.settings = { ...this.settings, firstKey: this.settings.firstKey ?? firstKey };
  }

  addComponent(name: string): void {
    this.settings = { ...this.settings, components: [...this.settings.components, name] };
  }

  /** Takes out a component with its packages and attachments. */
  dropComponent(name: string): void {
    const components = this.settings.components.filter((other) => other !== name);
    const nested = components.filter((other) => other.startsWith(`${name}/`));
    const isIn = (component: string, path: string): boolean => path.startsWith(`${component}/`);
    this.settings = { ...this.settings, components };
    this.carried = this.carried.filter(({ path }) =>
      !isIn(name, path) || nested.some((other) => isIn(other, path))
    );
    for (const listed of this.packages()) if (listed.component === name) this.remove(listed);
  }

  /** Stops listing an attachment; its plain name stands for every form. False if there is none. */
  detach(path: string): boolean {
    const isMeant = (entry: ReleaseEntry): boolean =>
      entry.path === path || withoutCompression(entry.path) === path;
    const isListed = this.storedAttached.some(isMeant);
    this.carried = this.carried.filter((entry) => !isMeant(entry));
    return isListed;
  }

  /** Drops all but the newest versions, as the settings say, and what those depend on. */
  applyRetention(job: JobOptions): void {
    const { keep, architectures } = this.settings;
    if (keep === 0) return;
    const all = [...this.#byName.values()].flat();
    const surplus = new Set(surplusVersions(all, keep, architectures).sort(comparePackages));
    const staying = all.filter((listed) => !surplus.has(listed));
    const hosts = new Set(all.map(({ architecture }) => architecture));
    hosts.delete("source");
    if (hosts.size > 1) hosts.delete("all");
    const needed = stillNeeded(staying, [...surplus], [...hosts]);
    for (const listed of surplus) {
      const user = needed.get(listed);
      const name = describePackage(listed);
      if (user) notice(job, `${name} is kept, since ${describePackage(user)} depends on it`);
      else if (this.added.has(listed)) {
        notice(job, `${name} is not added: it is not among the newest ${keep}`);
      }
      if (!user) this.remove(listed);
    }
  }

  named(name: string): readonly ListedPackage[] {
    return this.#byName.get(foldName(name)) ?? [];
  }
}
