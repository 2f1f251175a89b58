// Valid parts of a suite's history, and what reads them, for the targets of its files.
import assert from "node:assert/strict";
import { heldFiles, type Holding, packPaths, poolTest } from "../../lib/archive/history/holding.ts";
import type { StateRecord } from "../../lib/archive/history/state-record.ts";
import { decodeText, encodeText } from "../../lib/base/text.ts";

export const HOLDING: Holding = {
  scopes: [{ components: ["main"], architectures: ["amd64"], sources: false, include: ["a*"] }],
  files: [["main/binary-amd64/Packages.gz", 12, "f".repeat(64)]],
  pool: packPaths(["pool/a.deb", "pool/b.deb"]),
};

export const RECORD: StateRecord = {
  release: { Release: { text: "Suite: stable\n", modified: 1000 } },
  holding: HOLDING,
  embedded: { Packages: "AAAA" },
};

export function useHolding(holding: Holding | undefined): void {
  if (!holding) return;
  poolTest(holding)?.("pool/a.deb");
  for (const { path } of heldFiles(holding)) {
    assert.ok(!`/${path}/`.includes("/../") && !path.startsWith("/"), `${path} leaves its suite`);
  }
}

const ODD_VALUES: unknown[] = [
  { toString: 0 },
  null,
  true,
  -1,
  0.5,
  1e300,
  "",
  "x",
  [],
  [null],
  {},
];

/**
 * A JSON file, and a copy with one value of another type for each of its values. Changed bytes
 * seldom make those.
 */
export function withOddValues(file: Uint8Array): Uint8Array[] {
  const variants = [...variantsOf(JSON.parse(decodeText(file)))];
  return [file, ...variants.map((value) => encodeText(JSON.stringify(value)))];
}

function* variantsOf(value: unknown): Generator<unknown> {
  if (typeof value !== "object" || value === null) return;
  for (const [key, member] of Object.entries(value)) {
    for (const other of [...ODD_VALUES, [member], ...variantsOf(member)]) {
      yield Object.assign(structuredClone(value), { [key]: other });
    }
  }
}
