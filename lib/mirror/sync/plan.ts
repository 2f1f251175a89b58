// Decides which suites need work.

import { AptboxError } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import { stanzaFault } from "../../archive/breaking-stanzas.ts";
import type { Suite } from "../../repository/suite.ts";
import type { MirrorOptions } from "../options.ts";
import type { Selection } from "../../solve/selection.ts";
import { followsDependencies } from "../../solve/select.ts";
import { signedOtherwise } from "./signer-change.ts";
import { hasGapClosed } from "./gaps.ts";
import { fingerprintOf, type Run, type UpstreamSuite } from "./run.ts";

/** Whether the choice in one suite can depend on another, so that all have to be read together. */
export function choosesAcrossSuites(selection: Selection): boolean {
  const { include = [], where = [] } = selection;
  return include.length + where.length > 0 || followsDependencies(selection);
}

/** A stanza's `Include` need match in only one of its suites. */
function areReadTogether(suites: readonly UpstreamSuite[], selection: Selection): boolean {
  const hasInclude = suites.some(({ scopes }) => scopes.some(({ include }) => include));
  return hasInclude || choosesAcrossSuites(selection);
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
  const inputs = (areReadTogether(all, options) ? all : [suite]).map(
    ({ folder, scopes, remote }) => {
      const release = remote.files.InRelease ?? remote.files.Release;
      return [folder, scopes, release && hashHex("sha256", release.bytes)];
    },
  );
  // What version 0.1.0 lacked or ignored is added only if it is used, so that its records stay good.
  const hasBounds = [...include, ...exclude].some((pattern) => /[<>=]/.test(pattern));
  const part = suite.exported?.part && `part ${suite.exported.part.id}`;
  const newer = [
    options.withInstaller && "installer",
    hasBounds && "bounds",
    part,
  ].filter(Boolean);
  return fingerprintOf([include, exclude, where, keep, switches, mode, keys, inputs, ...newer]);
}

/** A run that allows no gaps has to come upon them again, to fail as it should. */
export function gapFingerprint(fingerprint: string, { allowMissing }: MirrorOptions): string {
  return fingerprintOf([fingerprint, Boolean(allowMissing)]);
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

async function isAsRecorded({ tree, options }: Run, suite: UpstreamSuite, fingerprint: string) {
  const record = tree.state.suites.get(suite.folder);
  if (record?.fingerprint === fingerprint) return true;
  if (record?.gaps?.fingerprint !== gapFingerprint(fingerprint, options)) return false;
  return !await hasGapClosed(suite, record.gaps);
}

/** The suites that differ from what the last run left, or that have lost a file since. */
export async function staleSuites(run: Run, suites: readonly UpstreamSuite[]) {
  const { tree, options } = run;
  if (options.indexes === "resign") await vetResigned(run, suites);
  const settled = new Set<string>();
  for (const suite of options.verify ? [] : suites) {
    const isSame = await isAsRecorded(run, suite, suiteFingerprint(suite, suites, options));
    if (isSame) settled.add(suite.folder);
  }
  for (const folder of await signedOtherwise(run, [...settled])) settled.delete(folder);
  for (const [path, { size, checked, suites: users }] of tree.state.files) {
    if (!users.some((folder) => settled.has(folder))) continue;
    const isIntact = checked && await tree.sizeOf(path) === size;
    if (isIntact) continue;
    for (const folder of users) settled.delete(folder);
  }
  const stale = suites.filter(({ folder }) => !settled.has(folder));
  return stale.length > 0 && areReadTogether(suites, options) ? suites : stale;
}
