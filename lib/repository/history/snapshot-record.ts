// The file that marks a folder as a snapshot. It is unsigned, as a snapshot needs no key, and is not
// hidden, so that it survives any host.

import { type Holding, isHolding } from "../../archive/history/holding.ts";
import { AptboxError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { formatJson, parseJson, refuseNewerFormat } from "../../base/own-json.ts";
import type { Storage } from "../../storage/storage.ts";
import { placeOf, readStored } from "../stored-files.ts";

export const SNAPSHOT_FILE = "aptbox-snapshot.json";
const FORMAT = 1;

export interface SnapshotRecord {
  /** For a mirror's snapshot. */
  readonly holding?: Holding;
  /** Likewise: two states of a mirror may have one Release. Left out if it had no log yet. */
  readonly state?: number;
}

export function formatSnapshotRecord(record: SnapshotRecord): Uint8Array {
  return formatJson({ format: FORMAT, ...record });
}

/** Empty if the file is gone. The snapshot is then expected to hold all that it lists. */
export async function readSnapshotRecord(
  storage: Storage,
  folder: string,
): Promise<SnapshotRecord> {
  const path = folder + SNAPSHOT_FILE;
  const bytes = await readStored(storage, path, LIMITS.logFile);
  return bytes ? parseSnapshotRecord(bytes, placeOf(storage, path)) : {};
}

export function parseSnapshotRecord(bytes: Uint8Array, file: string): SnapshotRecord {
  const hint = "Put the file back from a copy, or remove the snapshot.";
  const { format, holding, state } = parseJson(bytes, file, hint);
  refuseNewerFormat(format, FORMAT, file);
  const isSound = format === FORMAT && (holding === undefined || isHolding(holding)) &&
    (state === undefined || typeof state === "number");
  if (isSound) return { holding, state };
  throw new AptboxError("corrupt", "this record of a snapshot is damaged", { file, hint });
}
