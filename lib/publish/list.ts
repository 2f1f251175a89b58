import { warn } from "../base/job.ts";
import { Records } from "../repository/records.ts";
import { StoredRepository } from "../repository/repository.ts";
import { type RepositoryOptions, storageOf } from "./change.ts";
import { type PublishedPackage, publishedPackage } from "./result.ts";

/** Options for {@linkcode listPackages}. */
export interface ListOptions extends RepositoryOptions {
  /** Default: every suite. */
  readonly suite?: string;
}

/**
 * A repository's packages, by suite, name and version. Indexes are checked against the Release, but
 * its signature is not. Of a partial mirror, only the packages that it holds are given.
 *
 * @example
 * ```ts
 * import { listPackages, publish } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * for (const { name, version } of await listPackages({ repository })) console.log(name, version);
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function listPackages(options: ListOptions): Promise<PublishedPackage[]> {
  const storage = await storageOf(options);
  const isInDists = options.suite !== undefined && !options.suite.endsWith("/");
  const repository = isInDists
    ? await StoredRepository.open(storage)
    : await StoredRepository.survey(storage, await Records.read(storage));
  const published: PublishedPackage[] = [];
  for (const suite of repository.existing(options.suite)) {
    if (options.suite === undefined && repository.behind(suite)) continue;
    if (suite.isBare) {
      warn(options, `suite ${suite.name} has no Release to check its indexes against`);
    }
    const packages = await suite.packages();
    const root = await suite.poolRoot();
    for (const listed of packages) published.push(publishedPackage(suite.name, listed, root));
  }
  return published;
}
