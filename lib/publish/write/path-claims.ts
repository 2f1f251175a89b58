// The paths that one change writes in the folders of its suites and aliases. The writer guards the
// suites that a change leaves alone; this guards the changed ones against each other.

import { formPaths } from "../../archive/listing.ts";
import { RELEASE_FILE_NAMES } from "../../archive/release-files.ts";
import { foldersAbove } from "../../base/archive-path.ts";
import { AptboxError } from "../../base/errors.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import type { Layout } from "../../repository/layout.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import { foldCase, placeOf, presenceOf } from "../../repository/stored-files.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { IndexPlan } from "./index-plan.ts";

export class PathClaims {
  /** The suite that has each path, from the storage's root. */
  readonly #suites = new Map<string, string>();

  constructor(readonly repository: StoredRepository, readonly changed: readonly Layout[]) {}

  /** Takes a draft's paths in its own folder or an alias's, and returns those that get written. */
  async claim(layout: Layout, draft: SuiteDraft, plan: IndexPlan): Promise<string[]> {
    const { folder, suite } = layout;
    const added = [...draft.attached.values()].flatMap(({ plain, forms }) => [...forms, plain]);
    // Of an alias, any attachment may be new.
    const attached = layout === draft.layout ? added : [...added, ...draft.carried];
    const inFolder = (names: readonly string[]): string[] => names.map((name) => folder + name);
    const written = inFolder([...indexPaths(layout, plan), ...attached.map(({ path }) => path)]);
    const kept = inFolder([...RELEASE_FILE_NAMES, ...draft.carried.map(({ path }) => path)]);
    const all = [...written, ...kept];
    await this.#refuseMisplaced(layout, attached, all);
    for (const path of all) {
      const other = this.#suites.get(path) ?? suite;
      this.#suites.set(path, suite);
      if (other === suite) continue;
      throw new AptboxError("conflict", `${path} would belong to both ${other} and ${suite}`, {
        file: this.repository.storage.location,
        hint: "Choose another name for a suite or the component.",
      });
    }
    return written;
  }

  /**
   * Refuses an attachment that would leave its suite, through a link or into a nested one, or take
   * the place of something else. `paths` are all of the suite's, from the storage's root.
   */
  async #refuseMisplaced(
    { folder, flat }: Layout,
    attached: readonly ReleaseEntry[],
    paths: readonly string[],
  ): Promise<void> {
    if (attached.length === 0) return;
    const { storage, suites } = this.repository;
    const layouts = [...suites.map(({ layout }) => layout), ...this.changed];
    const listed = this.repository.at(folder)?.readableRelease?.files;
    const files = new Set(paths.map(foldCase));
    const folders = new Set([...files].flatMap(foldersAbove));
    const realOf = async (path: string): Promise<string> => await storage.realPath?.(path) ?? path;
    const realFolder = (await realOf(`${folder}Release`)).slice(0, -"Release".length);

    async function faultOf(entry: ReleaseEntry): Promise<string | undefined> {
      const path = folder + entry.path;
      const above = foldersAbove(foldCase(path)).filter(({ length }) => length > folder.length);
      const asFolder = `${foldCase(path)}/`;
      const nested = layouts.find((it) =>
        above.includes(foldCase(it.folder)) || foldCase(it.folder).startsWith(asFolder)
      );
      if (nested) return `that folder holds suite ${nested.suite}`;
      const real = await realOf(path);
      if (real !== realFolder + entry.path) return `a link leads from there to ${real}`;
      const isBelowFile = above.some((name) => files.has(name.slice(0, -1)));
      if (folders.has(asFolder) || isBelowFile) return "one name would be both a file and a folder";
      // A flat suite shares its folder with the packages' files.
      const isNew = flat && !listed?.has(entry.path);
      const presence = isNew && await presenceOf(storage, { ...entry, path });
      return presence === "other" ? "another file is there" : undefined;
    }
    for (const entry of attached) {
      const fault = await faultOf(entry);
      if (!fault) continue;
      const file = placeOf(storage, folder + entry.path);
      throw new AptboxError("unsafe-path", `nothing is attached here: ${fault}`, { file });
    }
  }
}

function indexPaths(layout: Layout, plan: IndexPlan): string[] {
  const indexes = [...plan.stanzaIndexes, ...plan.contentsIndexes];
  const forms = indexes.flatMap(({ path, repeats = [] }) => [path, ...repeats].flatMap(formPaths));
  return [...forms, layout.settingsFile, layout.logFile, layout.fileLists("")];
}
