import type { ListedPackage } from "../archive/listed-package.ts";
import { AptboxError, unlessFaulty } from "../base/errors.ts";
import { severalSuites } from "../repository/repository.ts";
import { type Change, type ChangeOptions, changeRepository, existingStorage } from "./change.ts";
import type { RepositoryChange } from "./result.ts";
import { matchesFilter, type PackageFilter, PackageSpec, selectPackages } from "./selection.ts";
import { dropSnapshot } from "./snapshot/snapshots.ts";
import type { SuiteDraft } from "./suite-draft.ts";

/** Options for {@linkcode removePackages}. */
export interface RemoveOptions extends ChangeOptions, PackageFilter {
  /** Each is `NAME` or `NAME=VERSION`, binary or source, and may hold `*`, `?` and `[a-z]`. */
  readonly packages: readonly string[];
  /** Source packages, written likewise. Each stands for itself and all that it built. */
  readonly sources?: readonly string[];
  /** Required if the repository has several. */
  readonly suite?: string;
}

/**
 * Takes packages out of a suite. Their files stay until `prune` deletes them.
 *
 * @example
 * ```ts
 * import { publish, removePackages } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * await removePackages({ repository, packages: ["hello-aptbox=1.0-1"], signer: "unsigned" });
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function removePackages(options: RemoveOptions): Promise<RepositoryChange> {
  const all = PackageSpec.allOf(options);
  const storage = await existingStorage(options, options.suite);
  let isRerun = false;
  return changeRepository(storage, options, async (change) => {
    const draft = await onlyDraft(change, options.suite);
    const packages = draft.packages();
    const isIn = (listing: readonly ListedPackage[], spec: PackageSpec): boolean =>
      listing.some((listed) => spec.matches(listed) && matchesFilter(listed, options));
    const absent = all.filter((spec) => !isIn(packages, spec));
    // A run that lost its lease on S3 may have made its commit all the same, and a killed one may
    // have stopped between the suite and its aliases.
    const inAliases = absent.length > 0 ? await packagesOfAliases(change, draft) : [];
    const done = absent.filter((spec) => isRerun || isIn(inAliases, spec));
    const specs = all.filter((spec) => !done.includes(spec));
    const selected = selectPackages(draft.stored!, packages, specs, options);
    for (const listed of selected) draft.remove(listed);
    isRerun = true;
    return change.commit(draft);
  });
}

async function packagesOfAliases(change: Change, draft: SuiteDraft): Promise<ListedPackage[]> {
  const aliases = change.repository.aliasesOf(draft.layout.suite);
  const listings = aliases.map((alias) => unlessFaulty(alias.packages()));
  return (await Promise.all(listings)).flatMap((packages) => packages ?? []);
}

/** A removal's draft of the suite named, or of the only one. */
async function onlyDraft(change: Change, name: string | undefined): Promise<SuiteDraft> {
  const { repository } = change;
  const all = repository.existing(name && await change.resolve(name), repository.publishable);
  const published = all.filter(({ owner }) => owner === "published");
  const suites = published.length > 0 ? published : all;
  if (suites.length > 1) throw severalSuites(repository.storage.location, suites);
  const draft = await change.draft(suites[0].name);
  draft.isRemoval = true;
  return draft;
}

/** Options for {@linkcode removeComponent}. */
export interface RemoveComponentOptions extends ChangeOptions {
  /** The component to remove. It may not be the suite's only one. */
  readonly component: string;
  /** Required if the repository has several. */
  readonly suite?: string;
}

/**
 * Takes a component out of a suite, with its packages and attachments. Clients that name it get a
 * warning from then on. Its files stay until `prune` deletes them.
 *
 * @example
 * ```ts
 * import { publish, removeComponent } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * await publish({ repository, component: "extra", create: true, signer: "unsigned" });
 * await removeComponent({ repository, component: "extra", signer: "unsigned" });
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function removeComponent(options: RemoveComponentOptions): Promise<RepositoryChange> {
  const { component } = options;
  const storage = await existingStorage(options, options.suite);
  const file = storage.location;
  let isRerun = false;
  return changeRepository(storage, options, async (change) => {
    const draft = await onlyDraft(change, options.suite);
    const { suite } = draft.layout;
    const components = [...new Set(draft.settings.components)].filter(Boolean);
    const isInAlias = change.repository.aliasesOf(suite)
      .some(({ release }) => release.components.includes(component));
    if (!components.includes(component) && !isRerun && !isInAlias) {
      const hint = components.length > 0 ? `It has: ${components.join(", ")}.` : undefined;
      const reason = `suite ${suite} has no component ${component}`;
      throw new AptboxError("not-found", reason, { file, hint });
    }
    if (components.join() === component) {
      const reason = `${component} is the only component of suite ${suite}`;
      throw new AptboxError("conflict", reason, { file, hint: "Remove the suite instead." });
    }
    draft.dropComponent(component);
    isRerun = true;
    return change.commit(draft);
  });
}

/** Options for {@linkcode removeSuite}. */
export interface RemoveSuiteOptions extends ChangeOptions {
  /** The suite to remove with its aliases, or one alias. It may not be the only suite. */
  readonly suite: string;
}

/**
 * Takes a whole suite out of a repository. Clients that name it get an error
 * from then on. Its files stay until `prune` deletes them.
 *
 * @example
 * ```ts
 * import { promote, publish, removeSuite } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * await promote({ repository, from: "stable", to: "2026-01", signer: "unsigned" });
 * await removeSuite({ repository, suite: "2026-01", signer: "unsigned" });
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function removeSuite(options: RemoveSuiteOptions): Promise<RepositoryChange> {
  const storage = await existingStorage(options, options.suite);
  let outcome: RepositoryChange | undefined;
  return changeRepository(storage, options, (change) => {
    const { repository } = change;
    // A run that lost its lease on S3 may have made its commit all the same.
    if (outcome && !repository.named(options.suite)) return Promise.resolve(outcome);
    const snapshot = repository.snapshots.find(({ name }) => name === options.suite);
    if (snapshot) return dropSnapshot(repository, snapshot, options, (it) => outcome = it);
    const named = repository.suites.filter(({ layout }) => layout.isPublishable);
    repository.existing(options.suite, named);
    const leaving = 1 + repository.aliasesOf(options.suite).length;
    if (repository.suites.length > leaving) return change.drop(options.suite, (it) => outcome = it);
    throw new AptboxError("conflict", `${options.suite} is the repository's only suite`, {
      file: storage.location,
      hint: "To end the repository, delete it.",
    });
  });
}
