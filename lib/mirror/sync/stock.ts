// Chooses packages and brings in their files, until the choice is one that upstream serves.

import { digestOf } from "../../archive/pool-files.ts";
import type { UnusablePackages } from "../../solve/select-usable.ts";
import { type Holdings, PackageChoice } from "./choice.ts";
import { Failures } from "./failures.ts";
import { type Gap, type LeftOut, MOST_GAPS, reportGap } from "./gaps.ts";
import { heldPackageFiles, refuseEmptiness, refuseLargeDeletion } from "./losses.ts";
import type { Offer } from "./offer.ts";
import { fillPool, PoolOutcome } from "./pool.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import { want } from "../../repository/mirror-tree.ts";
import { type PoolItem, wantedItems, type WantedPool } from "./wanted-pool.ts";

interface LeftOutFiles {
  /** By suite, the packages' files that are left out, until there are too many to record. */
  readonly gaps: ReadonlyMap<string, Omit<Gap, "fault">[]>;
  /** Those under whose name the mirror may have bytes that the new indexes do not list. */
  readonly misleading: LeftOut[];
}

/** All that is in the pool for some suites, and what had to be left out. */
export interface Stock extends Holdings, LeftOutFiles {
  readonly pool: WantedPool;
  readonly outcome: PoolOutcome;
  /** The packages whose stanzas are bad. */
  readonly unusable: UnusablePackages;
}

/**
 * `suites` are all of the run's. Undefined, with nothing written, if those without an offer have a
 * say in one of the files, and so have to be read too.
 */
export async function stockPool(
  run: Run,
  offers: readonly Offer[],
  suites: readonly UpstreamSuite[],
  hasMoved: () => Promise<boolean>,
): Promise<Stock | undefined> {
  const { allowMissing, maxDelete } = run.options;
  const settled = suites.filter((suite) => !offers.some((offer) => offer.suite === suite));
  const outcome = new PoolOutcome();
  const choice = new PackageChoice(run, offers, outcome.failed);
  const failures = new Failures(run, choice, outcome, settled);
  const { pool, unusable } = choice;
  const held = maxDelete !== undefined && offers.length > 0 ? heldPackageFiles(run, suites) : [];
  const leftOut: LeftOutFiles = {
    gaps: new Map(offers.map(({ suite }) => [suite.folder, []])),
    misleading: [],
  };
  let holdings = await choice.make();
  if (allowMissing && isContested(run, pool, settled)) return undefined;
  // Otherwise the choice may yet fall back on what the mirror has.
  if (!allowMissing) refuseLargeDeletion(run, choice, held);
  for (;;) {
    refuseEmptiness(run, choice, holdings, suites);
    for (const patch of offers.flatMap(patchesBesideIndexes)) want(pool, patch);
    const failed = await fillPool(run, pool, outcome);
    if (failed.length === 0) break;
    for (const path of failed.sort()) {
      failures.paths.push(path);
      noteFailed(leftOut, pool.get(path)!);
    }
    const mayGoOn = allowMissing && !await hasMoved();
    if (!mayGoOn) throw await failures.refusal(!allowMissing && await failures.areOfLogin());
    holdings = await choice.make();
  }
  const isOfLogin = await failures.areOfLogin();
  if (isOfLogin) throw await failures.refusal(true);
  if (allowMissing) refuseLargeDeletion(run, choice, held);
  for (const path of failures.paths) {
    reportGap(run, { path, fault: outcome.faultOf(pool.get(path)!) });
  }
  for (const path of outcome.failed.keys()) pool.delete(path);
  for (const listings of choice.listedTwice.values()) noteListedTwice(run, leftOut, listings);
  choice.report(settled.length === 0);
  return { ...holdings, ...leftOut, pool, outcome, unusable };
}

/** Whether a suite that was not read has other bytes under a wanted name, or goes without it. */
function isContested(
  { tree: { state } }: Run,
  pool: WantedPool,
  settled: readonly UpstreamSuite[],
) {
  const folders = settled.map(({ folder }) => folder);
  const gaps = folders.flatMap((folder) => state.suites.get(folder)?.gaps?.files ?? []);
  if (gaps.some(([path]) => pool.has(path))) return true;
  return settled.length > 0 && wantedItems(pool).some(({ path, digests }) => {
    const record = state.files.get(path);
    return record?.digest !== digestOf(digests) &&
      record?.suites.some((it) => folders.includes(it));
  });
}

function noteFailed({ gaps, misleading }: LeftOutFiles, item: PoolItem): void {
  if (item.presence === "other") misleading.push(item);
  for (const list of item.suites.map((folder) => gaps.get(folder)!)) {
    if (list.length <= MOST_GAPS) list.push({ path: item.path, awaited: [item] });
  }
}

function noteListedTwice(
  { tree, result }: Run,
  leftOut: LeftOutFiles,
  listings: readonly PoolItem[],
) {
  const [{ path }] = listings;
  result.missing.push(path);
  for (const { folder } of new Set(listings.map(({ suite }) => suite))) {
    leftOut.gaps.get(folder)!.push({ path });
  }
  // Bytes that one of the stanzas lists are worth their grace period.
  const stored = tree.state.files.get(path)?.digest;
  const isListed = listings.some(({ digests }) => digestOf(digests) === stored);
  if (!isListed) leftOut.misleading.push(listings[0]);
}

/** A Release may list the patches too, and then they are among the indexes. */
function patchesBesideIndexes({ suite, held, patches }: Offer): PoolItem[] {
  const listed = new Set(held.flatMap(({ forms }) => forms.map(({ entry }) => entry.path)));
  return patches.filter(({ path }) => !listed.has(path.slice(suite.folder.length)));
}
