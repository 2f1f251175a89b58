import { splitState } from "../archive/history/state-name.ts";
import type { ListedPackage } from "../archive/listed-package.ts";
import { withoutCompression } from "../archive/listing.ts";
import { contentId } from "../archive/pool-files.ts";
import type { Suite } from "../repository/suite.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import { otherBytes } from "./add/add-packages.ts";
import { type ChangeOptions, changeRepository, existingStorage } from "./change.ts";
import { earlierSource } from "./earlier-state.ts";
import type { RepositoryChange } from "./result.ts";
import type { SuiteDraft } from "./suite-draft.ts";
import { keyringPackageName } from "../repository/keyring-package.ts";
import type { TrustedSuite } from "../repository/trust.ts";
import { checkName, checkSuiteName } from "../repository/layout.ts";
import { inheritedFields } from "../repository/release-fields.ts";
import { attachedEntries, storedAttachments } from "./attachments.ts";
import { matchesFilter, type PackageFilter, PackageSpec, selectPackages } from "./selection.ts";
import { withStrongHashes } from "./strong-hashes.ts";
import { copyFileLists } from "./write/file-lists.ts";

/** Options for {@linkcode promote}. With no `packages` or `sources`, the whole suite goes. */
export interface PromoteOptions extends ChangeOptions, PackageFilter {
  /** The suite to copy from: a snapshot will do, and so will `SUITE@STATE`. */
  readonly from: string;
  /** The suite to copy to. A new one starts with the settings and attachments of `from`. */
  readonly to: string;
  /** Each is `NAME` or `NAME=VERSION`, and may hold `*`, `?` and `[a-z]`. */
  readonly packages?: readonly string[];
  /** Source packages, written likewise. Each stands for itself and all that it built. */
  readonly sources?: readonly string[];
  /** Also remove from `to` whatever is not promoted: every other package, or version of a named one. */
  readonly exact?: boolean;
  /** Let other bytes take the place of a name, version and architecture in `to`. */
  readonly replace?: boolean;
}

/**
 * Lists packages of one suite in another, without copying their files, each of which must have its
 * listed bytes.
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
  const specs = PackageSpec.allOf(options);
  const { suite: name, state } = splitState(options.from);
  checkSuiteName(name);
  checkName("suite", options.to);
  const storage = await existingStorage(options, name);
  return changeRepository(storage, options, async (change) => {
    const { repository } = change;
    const from = state === undefined ? await change.resolve(name) : name;
    const to = await change.resolve(options.to);
    if (from === to && state === undefined) {
      throw new AptboxError("usage", "the suites to promote from and to are the same");
    }
    const [suite] = repository.existing(from);
    const source =
      await (state === undefined ? change.source(suite) : earlierSource(change, suite, state));
    const { packages: offered } = await withStrongHashes(source);
    const draft = await change.draft(to);
    if (!draft.stored) {
      const fields = inheritedFields(source.settings.fields);
      draft.settings = { ...source.settings, suite: to, fields };
    }
    const promoted = specs.length > 0
      ? selectPackages(source, offered, specs, options)
      : offered.filter((listed) => matchesFilter(listed, options));
    if (promoted.length === 0 && offered.length > 0 && !options.exact) {
      const reason = `suite ${from} has no package of that component and architecture`;
      throw new AptboxError("not-found", reason, { file: storage.location });
    }
    const copied = copyPackages(draft, promoted, options);
    inheritKeyringPackage(source, draft);
    if (options.exact) {
      const isInScope = (listed: ListedPackage): boolean =>
        matchesFilter(listed, options) &&
        (specs.length === 0 || specs.some((spec) => spec.hasName(listed)));
      for (const listed of draft.packages()) {
        if (isInScope(listed) && !copied.has(listed)) draft.remove(listed);
      }
    } else draft.applyRetention(options);
    const isWhole = specs.length === 0 && !options.component && !options.architectures;
    if (isWhole && source.owner !== "mirror" && source.owner !== "foreign") {
      for (const component of source.settings.components) draft.addComponent(component);
    }
    if (isWhole || !draft.stored) await copyAttachments(source, draft, repository.suites, options);
    if (draft.settings.contents) await copyFileLists(source, draft);
    return change.commit(draft);
  });
}

/** A keyring package that is promoted has to follow the keys in its new suite too. */
function inheritKeyringPackage({ settings }: TrustedSuite, draft: SuiteDraft): void {
  const { keyringPackage } = settings;
  if (!keyringPackage || draft.settings.keyringPackage) return;
  const isPromoted = draft.named(keyringPackageName(keyringPackage)).some((it) =>
    draft.added.has(it)
  );
  if (isPromoted) draft.settings = { ...draft.settings, keyringPackage };
}

/** The target's own attachments stay, unless `exact` puts the source's in their place. */
async function copyAttachments(
  source: Suite,
  draft: SuiteDraft,
  suites: readonly Suite[],
  { exact }: PromoteOptions,
): Promise<void> {
  const taken = new Set(exact ? [] : draft.carried.map(({ path }) => withoutCompression(path)));
  const entries = attachedEntries(source, suites)
    .filter(({ path }) => !taken.has(withoutCompression(path)));
  for (const attachment of await storedAttachments(source, entries)) {
    draft.attached.set(attachment.plain.path, attachment);
  }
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
    const rivals = draft.rivalsOf(listed, listed.component);
    for (const rival of rivals.filter((rival) => contentId(rival) !== contentId(listed))) {
      if (!options.exact && !options.replace) {
        faults.push(otherBytes(draft, rival, options.repository));
      }
      draft.remove(rival);
    }
    const same = rivals.find((rival) => contentId(rival) === contentId(listed));
    if (!same) draft.add(listed);
    copied.add(same ?? listed);
  }
  throwFaults(faults, "nothing was changed");
  return copied;
}
