// Decides which suites need work, and which packages they are to hold.

import { AptboxError } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import type { ListedPackage } from "../../archive/listed-package.ts";
import { inScope } from "../../archive/listing.ts";
import { stanzaFault } from "../../archive/breaking-stanzas.ts";
import type { Suite } from "../../repository/suite.ts";
import type { MirrorOptions } from "../options.ts";
import type { Reasons } from "../../solve/closure.ts";
import type { Selection } from "../../solve/selection.ts";
import { followsDependencies } from "../../solve/select.ts";
import { selectUsable, warnOfGaps } from "../../solve/select-usable.ts";
import { signedOtherwise } from "./signer-change.ts";
import type { Offer } from "./offer.ts";
import { fingerprintOf, type Run, type UpstreamSuite } from "./run.ts";

/** Whether the choice in one suite can depend on another, so that all have to be read together. */
export function choosesAcrossSuites(selection: Selection): boolean {
  const { include = [], where = [] } = selection;
  return include.length + where.length > 0 || followsDependencies(selection);
}

/**
 * Equal for two runs that would make the same of a suite. `mode` differs from the default only for
 * version 0.1.0, which resigned stanzas without a look at them.
 */
export function suiteFingerprint(
  suite: UpstreamSuite,
  all: readonly UpstreamSuite[],
  options: MirrorOptions,
  mode = modeOf(options),
) {
  const { include = [], exclude = [], where = [], keep, signer } = options;
  const switches = [options.withDeps, options.withRecommends, options.withEssential].map(Boolean);
  const keys = typeof signer === "object" ? signer.keyring.fingerprints : signer;
  const inputs = (choosesAcrossSuites(options) ? all : [suite]).map(
    ({ folder, scopes, remote }) => {
      const { bytes } = (remote.files.InRelease ?? remote.files.Release)!;
      return [folder, scopes, hashHex("sha256", bytes)];
    },
  );
  return fingerprintOf([include, exclude, where, keep, switches, mode, keys, inputs]);
}

function modeOf({ indexes = "upstream", allowMissing }: MirrorOptions): string {
  if (indexes !== "resign") return indexes;
  return allowMissing ? "resign without bad stanzas" : "resign or refuse";
}

/** Looks once at what version 0.1.0 resigned. If no stanza is bad, the suite stays as it is. */
async function vetResigned({ tree, writer, options }: Run, suites: readonly UpstreamSuite[]) {
  for (const suite of suites) {
    const record = tree.state.suites.get(suite.folder);
    if (record?.fingerprint !== suiteFingerprint(suite, suites, options, "resign")) continue;
    const isSound = await hasSoundStanzas(writer.repository.at(suite.folder));
    if (!isSound) continue;
    record.fingerprint = suiteFingerprint(suite, suites, options);
    tree.isUnsaved = true;
  }
}

async function hasSoundStanzas(stored: Suite | undefined): Promise<boolean> {
  try {
    for await (const packages of stored?.stanzas() ?? []) {
      if (packages.some((listed) => stanzaFault(listed))) return false;
    }
    return stored !== undefined;
  } catch (error) {
    // The run makes anew what cannot be read.
    if (error instanceof AptboxError) return false;
    throw error;
  }
}

/** The suites that differ from what the last run left, or that have lost a file since. */
export async function staleSuites(run: Run, suites: readonly UpstreamSuite[]) {
  const { tree, options } = run;
  if (options.indexes === "resign") await vetResigned(run, suites);
  const settled = new Set(
    suites.filter((suite) =>
      tree.state.suites.get(suite.folder)?.fingerprint === suiteFingerprint(suite, suites, options)
    ).map(({ folder }) => folder),
  );
  if (options.verify) settled.clear();
  for (const folder of await signedOtherwise(run, [...settled])) settled.delete(folder);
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
  const faults = new Map(offers.flatMap((offer) => [...offer.faults]));
  const selected = selectUsable(packages, options, (listed) => faults.get(listed));
  const { reasons, unmet } = selected;
  if (reasons.size === 0 && packages.length > 0) {
    throw new AptboxError("not-found", `none of the ${packages.length} packages is selected`, {
      hint: "A pattern has to match a whole name, such as 'libssl*'. The mirror is unchanged.",
    });
  }
  warnOfGaps(selected, options);
  for (const dependency of unmet) result.unmet.push(dependency);
  for (const [{ name, version, architecture, origin }, reason] of result.packages ? reasons : []) {
    result.packages!.push({ name, version, architecture, suite: origin.suite, reason });
  }
  return reasons;
}
