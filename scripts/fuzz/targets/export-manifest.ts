import {
  type ExportedSuite,
  formatManifest,
  parseManifest,
} from "../../../lib/archive/history/export-manifest.ts";
import { poolTest } from "../../../lib/archive/history/holding.ts";
import { parseJson } from "../../../lib/base/own-json.ts";
import { HOLDING, withOddValues } from "../history-samples.ts";

const SUITE: ExportedSuite = {
  folder: "dists/stable/",
  state: 3,
  since: 1,
  releases: ["a".repeat(64), "b".repeat(64)],
  date: 1000,
  scopes: HOLDING.scopes,
  pool: HOLDING.pool,
  root: "debian/",
};

/** Changed suites would fail at their checksum, before any other test. */
function withChecksumMended(input: Uint8Array): Uint8Array {
  const { format, suites } = parseJson(input, "manifest");
  try {
    return format === 1 && Array.isArray(suites) ? formatManifest(suites) : input;
  } catch {
    // Only suites of the right shape have a checksum.
    return input;
  }
}

export const target = {
  seeds: (): Uint8Array[] => withOddValues(formatManifest([SUITE])),
  run(input: Uint8Array): void {
    const suites = parseManifest(withChecksumMended(input), "export.tar");
    for (const suite of suites) poolTest(suite)?.("pool/a.deb");
  },
};
