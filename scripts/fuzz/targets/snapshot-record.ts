import {
  formatSnapshotRecord,
  parseSnapshotRecord,
} from "../../../lib/repository/history/snapshot-record.ts";
import { HOLDING, useHolding, withOddValues } from "../history-samples.ts";

export const target = {
  seeds: (): Uint8Array[] => withOddValues(formatSnapshotRecord({ holding: HOLDING })),
  run: (input: Uint8Array): void => useHolding(parseSnapshotRecord(input, "snapshot.json").holding),
};
