// What is kept of a state besides its log entry: its Release, and which files go with that. Nothing
// here is signed. The log says which Release a record has to hold.

import {
  isReleaseTexts,
  releaseDigest,
  releaseFilesOf,
  type ReleaseTexts,
} from "../release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { formatJson, isStrings, parseJson, refuseNewerFormat } from "../../base/own-json.ts";
import { parseSloppyRelease, type Release } from "../../index/release.ts";
import { type Holding, isHolding } from "./holding.ts";

export interface StateRecord {
  readonly release: ReleaseTexts;
  /** For a mirror's state. */
  readonly holding?: Holding;
  /**
   * For a flat suite, whose host may take no folder of by-hash copies: the files that a rollback
   * reads, in base64, by their paths.
   */
  readonly embedded?: Readonly<Record<string, string>>;
}

export interface EndedState extends StateRecord {
  /** By the clock, in milliseconds since 1970: SOURCE_DATE_EPOCH may hold Dates back. */
  readonly ended: number;
}

const FORMAT = 1;

export function stateName(state: number): string {
  return `state-${state}.json`;
}

export function formatState(record: EndedState): Uint8Array {
  return formatJson({ format: FORMAT, ...record });
}

/** Throws unless it holds the Release whose digest the log gives. */
export function parseState(
  bytes: Uint8Array,
  digest: string | undefined,
  file: string,
): EndedState {
  const hint = "Put the file back from a copy, or delete it to give that state up.";
  const { format, ended, ...record } = parseJson(bytes, file, hint);
  refuseNewerFormat(format, FORMAT, file);
  if (format !== FORMAT || !isTime(ended) || !isStateRecord(record)) {
    throw new AptboxError("corrupt", "this record of an earlier state is damaged", { file, hint });
  }
  const { release, holding, embedded } = record;
  if (releaseDigest(releaseOf(record, file)) === digest) {
    return { ended, release, holding, embedded };
  }
  const reason = "the chain is broken: this is not the Release that the log names";
  throw new AptboxError("mismatch", reason, { file, hint });
}

function isTime(value: unknown): value is number {
  return typeof value === "number" && !Number.isNaN(new Date(value).getTime());
}

export function releaseOf(record: StateRecord, file: string): Release {
  const { InRelease, Release } = releaseFilesOf(record);
  return parseSloppyRelease((InRelease ?? Release)?.bytes ?? "", file);
}

export function isStateRecord(value: unknown): value is StateRecord {
  const { release, holding, embedded = {} }: Partial<StateRecord> = value ?? {};
  return isReleaseTexts(release) && (holding === undefined || isHolding(holding)) &&
    isStrings(Object.values(embedded ?? [null]));
}
