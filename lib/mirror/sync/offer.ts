// One suite as upstream has it: its indexes in hand, its packages read, its patches known.

import { archivePath, folderOf } from "../../base/archive-path.ts";
import { readAll } from "../../base/bytes.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { notice, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { counted } from "../../base/text.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import { parseDiffIndex } from "../../index/pdiff/diff-index.ts";
import { fetchDetached } from "../../remote/detached-release.ts";
import { type ListedPackage, readPackages } from "../../archive/listed-package.ts";
import { inScope, type ListedIndex } from "../../archive/listing.ts";
import { notingFaults } from "../../archive/breaking-stanzas.ts";
import { originOf } from "../../remote/read-listed.ts";
import { hasTrustedHash } from "../../remote/trusted-hashes.ts";
import { conditionFields } from "../../solve/selection.ts";
import { absenceOf, gatherIndex, type HeldIndex, readHeld, readOffered } from "./gather.ts";
import { type PoolItem, poolItem } from "./pool.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import { withoutBadTranslations } from "./translations.ts";

const INDEXES_AT_ONCE = 8;
const NAMED_IN_WARNING = 3;
/** Patches that lead to upstream's package lists are of no use with ours. */
const LIST_PATCHES = /(?:^|\/)(?:Packages|Sources)\.diff\//;

export interface Offer {
  readonly suite: UpstreamSuite;
  /** Upstream's Release files, as far as they agree with each other. */
  readonly release: ReleaseFiles;
  /** The indexes of which upstream serves at least one form. */
  readonly held: readonly HeldIndex[];
  /** The stanzas of each Packages and Sources index, in order. */
  readonly packages: ReadonlyMap<HeldIndex, readonly ListedPackage[]>;
  /** The stanzas that would stop apt. Only a mirror that signs them looks for any. */
  readonly faults: ReadonlyMap<ListedPackage, AptboxError>;
  readonly patches: readonly PoolItem[];
  /** Whether the next run has to look again, even at the same Release. */
  unfinished: boolean;
}

export async function readOffer(run: Run, suite: UpstreamSuite): Promise<Offer> {
  // Upstream's own settings have no place under our signature.
  const isUpstreamOnly = ({ path }: ListedIndex): boolean =>
    run.options.indexes === "resign" && (suite.layout.isRecord(path) || LIST_PATCHES.test(path));
  const asked = suite.indexes.filter((it) => inScope(suite.scopes, it) && !isUpstreamOnly(it));
  // Fetched now, since upstream may have a newer Release by the time the pool is filled.
  const detached = run.options.indexes === "resign"
    ? { files: {} }
    : await fetchDetached(suite.remote, suite.keys);
  if (detached.fault) {
    warn(run.options, `${suite.repository.name}: ${detached.fault}, so it is left out`);
  }
  const all = await mapConcurrently(asked, INDEXES_AT_ONCE, (it) => gatherIndex(run, suite, it));
  const served = all.filter(({ forms }) => forms.length > 0);
  const held = await withoutBadTranslations(run, suite, served);
  const incomplete = judgeAbsent(run, suite, all.filter(({ forms }) => forms.length === 0));
  const packages = new Map<HeldIndex, ListedPackage[]>();
  const faults = new Map<ListedPackage, AptboxError>();
  const patches: PoolItem[][] = [];
  for (const one of held) {
    if (one.index.lists) packages.set(one, await packagesOf(run, suite, one, faults));
    else if (one.index.path.endsWith(".diff/Index")) patches.push(await patchesOf(run, suite, one));
  }
  // A subset can change under the same InRelease, and a cached Release can catch up with it.
  const unfinished = incomplete || detached.fault !== undefined ||
    held.some(({ offered }) => offered);
  if (held.some(({ offered }) => offered) && (run.options.indexes ?? "upstream") === "upstream") {
    notice(run.options, `${suite.repository.name} is a subset, so its mirror is one too`);
  }
  const release = { ...detached.files, ...suite.remote.files };
  return { suite, release, held, packages, faults, patches: patches.flat(), unfinished };
}

/** Clients cannot do without a package list, nor without an index that the mirror had before. */
function judgeAbsent(run: Run, suite: UpstreamSuite, absent: readonly HeldIndex[]): boolean {
  const { options, tree, result } = run;
  const wasHeld = ({ forms }: ListedIndex) =>
    forms.some(({ path }) => tree.state.files.get(suite.folder + path)?.checked);
  const needed = absent.filter(({ index }) =>
    index.required || (index.plain?.size !== 0 && wasHeld(index))
  );
  // To lose a package list would break a working mirror, and then delete all that it listed.
  const fatal = needed.filter(({ index }) =>
    !options.allowMissing || (index.required && wasHeld(index))
  );
  const summary = `${suite.repository.name} lists indexes that it does not serve`;
  throwFaults(fatal.map((held) => absenceOf(suite, held)), summary);
  result.missing.push(...absent.map(({ index }) => suite.folder + index.path));
  if (absent.length > 0) {
    const names = absent.slice(0, NAMED_IN_WARNING).map(({ index }) => index.path).join(", ");
    const indexes = counted(absent.length, "listed index", "listed indexes");
    const more = absent.length > NAMED_IN_WARNING ? ", ..." : "";
    warn(options, `${suite.repository.name} does not serve ${indexes}: ${names}${more}`);
  }
  return needed.length > 0;
}

function packagesOf(
  run: Run,
  suite: UpstreamSuite,
  held: HeldIndex,
  faults: Map<ListedPackage, AptboxError>,
): Promise<ListedPackage[]> {
  const { options } = run;
  const origin = originOf(suite.repository, held.index);
  const inspect = options.indexes === "resign" ? notingFaults(faults) : undefined;
  return readPackages(readOffered(run, suite, held), origin, conditionFields(options), inspect);
}

/** Only patches that their Index gives a trusted hash for can be carried. */
async function patchesOf(run: Run, suite: UpstreamSuite, held: HeldIndex): Promise<PoolItem[]> {
  const file = `${suite.repository.name} ${held.index.path}`;
  const limit = { limit: LIMITS.releaseFile, what: "the PDiff index", file };
  const folder = suite.folder.slice(suite.root.length) + folderOf(held.index.path);
  try {
    const { patches } = parseDiffIndex(await readAll(readHeld(run, suite, held), limit), file);
    return patches.flatMap(({ name, download }) => {
      if (!download || !hasTrustedHash(download.digests, suite.remote.rules)) return [];
      const path = archivePath(`${folder}${name}.gz`, file);
      return { ...poolItem(suite, { path, ...download }, [suite.folder]), optional: true };
    });
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code !== "syntax") throw error;
    warn(run.options, `Its patches are left out: ${error.message}`);
    return [];
  }
}
