// Decides which suites need work, and which packages they are to hold.

import { AptboxError } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import { warn } from "../../base/job.ts";
import type { ListedPackage } from "../../archive/listed-package.ts";
import { inScope } from "../../archive/listing.ts";
import type { MirrorOptions } from "../options.ts";
import type { Reasons } from "../../solve/closure.ts";
import type { Selection } from "../select/filter.ts";
import { followsDependencies, selectPackages } from "../select/select.ts";
import type { Offer } from "./offer.ts";
import { fingerprintOf, type Run, type UpstreamSuite } from "./run.ts";

const MOST_WARNINGS = 20;

/** Whether the choice in one suite can depend on another, so that all have to be read together. */
export function choosesAcrossSuites(selection: Selection): boolean {
  const { include = [], where = [] } = selection;
  return include.length + where.length > 0 || followsDependencies(selection);
}

/** Equal for two runs that would make the same of a suite. */
export function suiteFingerprint(
  suite: UpstreamSuite,
  all: readonly UpstreamSuite[],
  options: MirrorOptions,
) {
  const { include = [], exclude = [], where = [], keep, indexes = "upstream", signer } = options;
  const switches = [options.withDeps, options.withRecommends, options.withEssential].map(Boolean);
  const keys = typeof signer === "object" ? signer.keyring.fingerprints : signer;
  const inputs = (choosesAcrossSuites(options) ? all : [suite]).map(
    ({ folder, scopes, remote }) => {
      const { bytes } = (remote.files.InRelease ?? remote.files.Release)!;
      return [folder, scopes, hashHex("sha256", bytes)];
    },
  );
  return fingerprintOf([include, exclude, where, keep, switches, indexes, keys, inputs]);
}

/** The suites that differ from what the last run left, or that have lost a file since. */
export async function staleSuites({ tree, options }: Run, suites: readonly UpstreamSuite[]) {
  const settled = new Set(
    suites.filter((suite) =>
      tree.state.suites.get(suite.folder)?.fingerprint === suiteFingerprint(suite, suites, options)
    ).map(({ folder }) => folder),
  );
  if (options.verify) settled.clear();
  for (const [path, { size, checked, suites: users }] of tree.state.files) {
    if (!users.some((folder) => settled.has(folder))) continue;
    const isIntact = checked && await tree.sizeOf(path) === size;
    if (isIntact) continue;
    for (const folder of users) settled.delete(folder);
  }
  const stale = suites.filter(({ folder }) => !settled.has(folder));
  return stale.length > 0 && choosesAcrossSuites(options) ? suites : stale;
}

/** The packages of a suite that are in its scope. Only a flat one lists others as well. */
export function packagesOf({ suite, packages }: Offer): ListedPackage[] {
  const all = [...packages.values()].flat();
  return suite.repository.flat ? all.filter((listed) => inScope(suite.scopes, listed)) : all;
}

export function choosePackages({ options, result }: Run, offers: readonly Offer[]): Reasons {
  const packages = offers.flatMap(packagesOf);
  const { reasons, unmet, unmatched } = selectPackages(packages, options);
  if (reasons.size === 0 && packages.length > 0) {
    throw new AptboxError("not-found", `none of the ${packages.length} packages is selected`, {
      hint: "A pattern has to match a whole name, such as 'libssl*'. The mirror is unchanged.",
    });
  }
  for (const pattern of unmatched) warn(options, `No package matches "${pattern}"`);
  for (const { package: name, field, relation, architecture } of unmet.slice(0, MOST_WARNINGS)) {
    warn(
      options,
      `${name} ${field}: ${relation}, which nothing on offer for ${architecture} meets`,
    );
  }
  if (unmet.length > MOST_WARNINGS) {
    warn(options, `${unmet.length - MOST_WARNINGS} more dependencies are not met`);
  }
  for (const dependency of unmet) result.unmet.push(dependency);
  for (const [{ name, version, architecture, origin }, reason] of result.packages ? reasons : []) {
    result.packages!.push({ name, version, architecture, suite: origin.suite, reason });
  }
  return reasons;
}
