import { inSuite } from "../archive/history/change.ts";
import { splitState } from "../archive/history/state-name.ts";
import type { PublishedPackage } from "../archive/published-package.ts";
import type { Configuration, SettingValue } from "../config/configuration.ts";
import type { Keyring } from "../pgp/keyring.ts";
import type { RepositoryOptions } from "../repository/options.ts";
import { withWhere } from "./open-where.ts";
import { packagesAt, viewOf } from "./where.ts";

/** Options for {@linkcode listPackages}. Here `repository` may be a URL too. */
export interface ListOptions extends RepositoryOptions {
  /** `SUITE` or `SUITE@STATE`. Default: every suite but aliases and snapshots. */
  readonly suite?: string;
  /** The keys that must have signed. Default: for a URL those that APT trusts, and else none. */
  readonly keyring?: Keyring;
  /** For a URL: go on without a good signature, as `[trusted=yes]` does. */
  readonly trusted?: boolean;
  /** For a URL: accept a subset of the signed index. It can hide an update. */
  readonly allowSubset?: boolean;
  /** For a URL: APT's settings by their full names, applied last. */
  readonly settings?: Readonly<Record<string, SettingValue | readonly string[]>>;
  /** For a URL: settings that are loaded already. Default: the host's. */
  readonly config?: Configuration;
}

/**
 * A repository's packages, by suite, name and version. Indexes are checked against the Release. Of
 * a partial mirror in a folder or bucket, only the packages that it holds are given.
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
  const asked = options.suite === undefined ? undefined : splitState(options.suite);
  const name = asked?.state === undefined ? asked?.suite : asked.suite || undefined;
  return await withWhere(options, asked ? [name] : [], async (where) => {
    if (asked?.state !== undefined) {
      const reader = await where.suite(name);
      const packages = await packagesAt(await viewOf(reader, asked.state));
      const root = await reader.root();
      return packages.map((logged) => inSuite(reader.name, logged, root));
    }
    const lists: PublishedPackage[][] = [];
    const readers = asked ? [await where.suite(name)] : await where.suites();
    for (const reader of readers) lists.push(await reader.packages());
    return lists.flat();
  });
}
