// How much of what its Release lists a stored suite is meant to hold. A mirror may hold less, and so
// may its snapshots and another tool's copy.

import { type Holding, poolTest } from "../archive/history/holding.ts";
import type { ListedPackage } from "../archive/listed-package.ts";
import type { ListedIndex } from "../archive/listing.ts";
import type { PackageLists } from "../archive/package-lists.ts";
import { hasFiles } from "../archive/pool-files.ts";
import { readSnapshotRecord } from "./history/snapshot-record.ts";
import type { SuiteFacts } from "./suite-facts.ts";

export class HeldPart {
  #holding: Promise<Holding | undefined> | undefined;

  constructor(readonly facts: SuiteFacts) {}

  holding(): Promise<Holding | undefined> {
    const { storage, layout, owner, holding } = this.facts;
    return this.#holding ??= owner === "snapshot" && !holding
      ? readSnapshotRecord(storage, layout.folder).then((record) => record.holding)
      : Promise.resolve(holding);
  }

  /** Whether an index is one that the suite is meant to have. */
  async needs({ forms }: ListedIndex, isRecorded: boolean): Promise<boolean> {
    const { storage, records, owner, layout: { folder, settingsFile } } = this.facts;
    const paths = forms.map(({ path }) => folder + path);
    const holding = await this.holding();
    if (holding) return holding.files.some(([name]) => paths.includes(folder + name));
    if (owner === "snapshot") return true;
    if (owner === "mirror") {
      const { suites, files } = await records.mirrorState();
      if (suites.has(folder)) return paths.some((path) => files.get(path)?.suites.includes(folder));
    }
    // A suite that only looks published may be another tool's partial copy, which has no settings.
    if (owner === "published" && isRecorded) return true;
    if (owner === "published") paths.push(folder + settingsFile);
    const stored = await Promise.all(paths.map((path) => storage.stat(path)));
    return stored.some(Boolean);
  }

  /** Undefined if it holds every package. */
  async part(): Promise<PackageLists["part"]> {
    const holding = await this.holding();
    const isHeld = holding ? poolTest(holding) : await this.#recordedTest();
    if (!isHeld) return undefined;
    const { roots } = this.facts.layout;
    const holds = (listed: ListedPackage): boolean =>
      hasFiles(listed, (path) => roots.some((root) => isHeld(root + path)));
    return { id: holding?.pool, holds };
  }

  /** Whether a mirror holds a file, by its path from the storage's root. */
  async #recordedTest(): Promise<((path: string) => boolean) | undefined> {
    const { storage, records, owner, layout: { folder, roots } } = this.facts;
    if (owner !== "mirror") return undefined;
    const { suites, files } = await records.mirrorState();
    const stored = suites.has(folder) ? [] : await Array.fromAsync(storage.list(roots[0]));
    const paths = new Set(stored.map(({ path }) => path));
    return (path) => paths.has(path) || (files.get(path)?.suites.includes(folder) ?? false);
  }
}
