import { digestOf } from "../../archive/pool-files.ts";
import { releaseTexts } from "../../archive/release-files.ts";
import { isUnlisted } from "../../remote/presumed-indexes.ts";
import type { GapRecord, SuiteRecord } from "../../repository/mirror-state.ts";
import { gapRows, MOST_GAPS } from "./gaps.ts";
import type { Offer } from "./offer.ts";
import { gapFingerprint, suiteFingerprint } from "./plan.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import type { Stock } from "./stock.ts";
import { upstreamId } from "./upstream.ts";

/** What the next run is to know of a suite that this one has renewed. */
export function suiteRecord(
  { options }: Run,
  offer: Offer,
  stock: Stock,
  all: readonly UpstreamSuite[],
): SuiteRecord {
  const { suite, held } = offer;
  const { selected, total, isFiltered } = stock.suites.get(offer)!;
  const record = {
    upstream: upstreamId(suite),
    release: releaseTexts(suite.remote.files),
    scopes: suite.scopes,
    unserved: held.flatMap(({ unserved }) => unserved),
    selected,
    total,
    isFiltered,
    exportedState: suite.exported?.state,
    isExportedPart: suite.exported?.isPart || undefined,
  };
  // A subset can change under the same InRelease, so each run reads it.
  const isSubset = held.some(({ offered }) => offered);
  const gaps = gapsOf(offer, stock);
  const count = gaps.files.length + gaps.packages.length;
  // With no record of the gaps, an audit could not tell them from what the selection leaves out.
  if (count > MOST_GAPS) return { ...record, isFiltered: false };
  if (isSubset) return count > 0 ? { ...record, gaps } : record;
  const fingerprint = suiteFingerprint(suite, all, options);
  if (count === 0 && !gaps.detached && !gaps.presumed) return { fingerprint, ...record };
  return { ...record, gaps: { fingerprint: gapFingerprint(fingerprint, options), ...gaps } };
}

function gapsOf(offer: Offer, stock: Stock): GapRecord {
  const { suite, held, gaps, lacksDetached } = offer;
  const unserved = stock.gaps.get(suite.folder)!;
  return {
    files: [...gaps, ...unserved].flatMap(gapRows),
    packages: [...stock.unusable.namesIn(suite.repository.name)],
    detached: lacksDetached || undefined,
    presumed: isUnlisted(suite.remote) ? presumedRows(held) : undefined,
  };
}

function presumedRows(held: Offer["held"]): GapRecord["presumed"] {
  return held.map(({ forms: [{ entry }], modified }) =>
    [entry.path, digestOf(entry.digests), modified?.toISOString() ?? ""] as const
  );
}
