import {
  comparePackages,
  describePackage,
  isSamePackage,
  type ListedPackage,
  type PackageId,
} from "../archive/listed-package.ts";
import { surplusVersions } from "../archive/retention.ts";
import { type JobOptions, notice } from "../base/job.ts";
import type { ReleaseEntry } from "../index/release.ts";
import type { Layout } from "../repository/layout.ts";
import { defaultSettings, type StoredSettings } from "../repository/settings.ts";
import type { TrustedSuite } from "../repository/trust.ts";

/** The next state of a suite, in memory. */
export class SuiteDraft {
  settings: StoredSettings;
  readonly added = new Set<ListedPackage>();
  readonly removed = new Set<ListedPackage>();
  /** The file lists of added packages, as far as they are known, by `contentId`. */
  readonly fileLists = new Map<string, Uint8Array>();
  readonly #byName: Map<string, ListedPackage[]>;

  private constructor(
    readonly layout: Layout,
    readonly stored: TrustedSuite | undefined,
    packages: readonly ListedPackage[],
  ) {
    this.settings = stored?.settings ?? defaultSettings(layout.suite);
    this.#byName = Map.groupBy(packages, ({ name }) => name);
  }

  static empty(layout: Layout): SuiteDraft {
    return new SuiteDraft(layout, undefined, []);
  }

  static async of(stored: TrustedSuite): Promise<SuiteDraft> {
    return new SuiteDraft(stored.layout, stored, await stored.packages());
  }

  /** What the stored Release lists. */
  get storedFiles(): ReadonlyMap<string, ReleaseEntry> {
    return this.stored?.readableRelease?.files ?? new Map();
  }

  /** The stored suite, if `publish` wrote its indexes, so that they can be kept or spliced. */
  get reusable(): TrustedSuite | undefined {
    return this.stored?.owner === "published" && !this.stored.isBare ? this.stored : undefined;
  }

  /** Every package, in index order. */
  packages(): ListedPackage[] {
    return [...this.#byName.values()].flat().sort(comparePackages);
  }

  has(listed: ListedPackage): boolean {
    return this.#named(listed.name).includes(listed);
  }

  /** The packages, in any component, that a client could not tell from this one. */
  rivalsOf(id: PackageId): ListedPackage[] {
    return this.#named(id.name).filter((other) => isSamePackage(other, id));
  }

  add(listed: ListedPackage): void {
    this.#byName.set(listed.name, [...this.#named(listed.name), listed]);
    this.added.add(listed);
  }

  remove(listed: ListedPackage): void {
    this.#byName.set(listed.name, this.#named(listed.name).filter((other) => other !== listed));
    if (!this.added.delete(listed)) this.removed.add(listed);
  }

  /** Drops all but the newest versions, as the settings say. */
  applyRetention(job: JobOptions): void {
    const { keep, architectures } = this.settings;
    if (keep === 0) return;
    for (const listed of surplusVersions([...this.#byName.values()].flat(), keep, architectures)) {
      if (this.added.has(listed)) {
        notice(job, `${describePackage(listed)} is not added: it is not among the newest ${keep}`);
      }
      this.remove(listed);
    }
  }

  #named(name: string): readonly ListedPackage[] {
    return this.#byName.get(name) ?? [];
  }
}
