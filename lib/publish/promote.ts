import type { ListedPackage } from "../archive/listed-package.ts";
import { contentId } from "../archive/pool-files.ts";
import type { Suite } from "../repository/suite.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import { otherBytes } from "./add/add-packages.ts";
import { type ChangeOptions, changeRepository, existingStorage } from "./change.ts";
import type { RepositoryChange } from "./result.ts";
import type { SuiteDraft } from "./suite-draft.ts";
import { checkName } from "../repository/layout.ts";
import { matchesFilter, type PackageFilter, selectPackages } from "./selection.ts";
import { FileLists } from "./write/file-lists.ts";

/** Options for {@linkcode promote}. */
export interface PromoteOptions extends ChangeOptions, PackageFilter {
  /** The suite to copy from. */
  readonly from: string;
  /** The suite to copy to. A new one starts with the settings of `from`. */
  readonly to: string;
  /** Each is `NAME` or `NAME=VERSION`. Default: the whole suite. */
  readonly packages?: readonly string[];
  /** Also remove from `to` whatever is not promoted: every other package, or version of a named one. */
  readonly exact?: boolean;
  /** Let other bytes take the place of a name, version and architecture in `to`. */
  readonly replace?: boolean;
}

/**
 * Lists packages of one suite in another, without copying their files, each of which must have its
 * listed bytes. Promoting to a new name is a snapshot, and promoting that back with `exact` is a rollback.
 *
 * @example
 * ```ts
 * import { promote, publish } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], suite: "testing", signer: "unsigned" });
 * await promote({ repository, from: "testing", to: "stable", signer: "unsigned" });
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function promote(options: PromoteOptions): Promise<RepositoryChange> {
  const { from, to, packages = [], exact } = options;
  checkName("suite", from);
  checkName("suite", to);
  if (from === to) throw new AptboxError("usage", "the suites to promote from and to are the same");
  const storage = await existingStorage(options, from);
  return changeRepository(storage, options, async (change) => {
    const source = await change.source(change.repository.existing(from)[0]);
    const offered = await source.packages();
    const draft = await change.draft(to);
    if (!draft.stored) draft.settings = { ...source.settings, suite: to, fields: {} };
    const promoted = packages.length > 0
      ? selectPackages(source, offered, packages, options)
      : offered.filter((listed) => matchesFilter(listed, options));
    if (promoted.length === 0 && offered.length > 0 && !exact) {
      const reason = `suite ${from} has no package of that component and architecture`;
      throw new AptboxError("not-found", reason, { file: storage.location });
    }
    const copied = copyPackages(draft, promoted, options);
    if (exact) {
      const names = new Set(promoted.map((listed) => listed.name));
      const inScope = (listed: ListedPackage): boolean =>
        matchesFilter(listed, options) && (packages.length === 0 || names.has(listed.name));
      for (const listed of draft.packages()) {
        if (inScope(listed) && !copied.has(listed)) draft.remove(listed);
      }
    } else draft.applyRetention(options);
    if (draft.settings.contents) await copyFileLists(source, draft);
    return change.commit(draft);
  });
}

/** Returns the draft's stanzas for the promoted packages, whether added or there already. */
function copyPackages(
  draft: SuiteDraft,
  promoted: readonly ListedPackage[],
  options: PromoteOptions,
): Set<ListedPackage> {
  const faults: AptboxError[] = [];
  const copied = new Set<ListedPackage>();
  for (const listed of promoted) {
    const rivals = draft.rivalsOf(listed);
    for (const rival of rivals.filter((rival) => contentId(rival) !== contentId(listed))) {
      if (!options.exact && !options.replace) {
        faults.push(otherBytes(draft, rival, options.repository));
      }
      draft.remove(rival);
    }
    const same = rivals.find((rival) =>
      rival.component === listed.component && contentId(rival) === contentId(listed)
    );
    if (!same) draft.add(listed);
    copied.add(same ?? listed);
  }
  throwFaults(faults, "nothing was changed");
  return copied;
}

async function copyFileLists(source: Suite, draft: SuiteDraft): Promise<void> {
  const lists = new FileLists(source.owner === "published" ? source : undefined);
  for (const listed of draft.added) {
    const list = listed.kind !== "source" && await lists.find(listed);
    if (list) draft.fileLists.set(contentId(listed), list);
  }
}
