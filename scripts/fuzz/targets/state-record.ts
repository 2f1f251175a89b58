import { formatState, parseState, releaseOf } from "../../../lib/archive/history/state-record.ts";
import { releaseDigest, releaseFilesOf } from "../../../lib/archive/release-files.ts";
import { RECORD, useHolding, withOddValues } from "../history-samples.ts";

const DIGEST = releaseDigest(releaseOf(RECORD, "Release"));

export const target = {
  seeds: (): Uint8Array[] => withOddValues(formatState({ ...RECORD, ended: 5 })),
  run(input: Uint8Array): void {
    const record = parseState(input, DIGEST, "state-1.json");
    releaseFilesOf(record, true);
    useHolding(record.holding);
  },
};
