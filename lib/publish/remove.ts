import { AptboxError } from "../base/errors.ts";
import { type ChangeOptions, changeRepository, existingStorage } from "./change.ts";
import type { RepositoryChange } from "./result.ts";
import { matchesFilter, matchesSpec, type PackageFilter, selectPackages } from "./selection.ts";

/** Options for {@linkcode removePackages}. */
export interface RemoveOptions extends ChangeOptions, PackageFilter {
  /** Each is `NAME` or `NAME=VERSION`, of a binary or a source package. */
  readonly packages: readonly string[];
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
  const storage = await existingStorage(options, options.suite);
  let isRerun = false;
  return changeRepository(storage, options, async (change) => {
    const { repository } = change;
    const all = repository.existing(options.suite, repository.publishable);
    const published = all.filter(({ owner }) => owner === "published");
    const suites = published.length > 0 ? published : all;
    if (suites.length > 1) {
      throw new AptboxError("usage", "the repository has several suites", {
        file: storage.location,
        hint: `Name one with --suite: ${suites.map(({ name }) => name).join(", ")}.`,
      });
    }
    const draft = await change.draft(suites[0].name);
    const packages = draft.packages();
    const isListed = (spec: string): boolean =>
      packages.some((listed) => matchesSpec(listed, spec) && matchesFilter(listed, options));
    // A run that lost its lease on S3 may have made its commit all the same.
    const specs = isRerun ? options.packages.filter(isListed) : options.packages;
    for (const listed of selectPackages(suites[0], packages, specs, options)) draft.remove(listed);
    isRerun = true;
    return change.commit(draft);
  });
}

/** Options for {@linkcode removeSuite}. */
export interface RemoveSuiteOptions extends ChangeOptions {
  /** The suite to remove. It may not be the only one. */
  readonly suite: string;
}

/**
 * Takes a whole suite, such as a snapshot, out of a repository. Clients that name it get an error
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
    repository.existing(options.suite, repository.publishable);
    if (repository.suites.length > 1) return change.drop(options.suite, (it) => outcome = it);
    throw new AptboxError("conflict", `${options.suite} is the repository's only suite`, {
      file: storage.location,
      hint: "To end the repository, delete it.",
    });
  });
}
