// Where an export stands to the mirror that is given it. Dates cannot tell: several states may have
// one, and two states of a partial mirror may have the very same Release.

import type { ExportedSuite } from "../archive/history/export-manifest.ts";
import { releaseDigest, releaseFilesOf } from "../archive/release-files.ts";
import { AptboxError } from "../base/errors.ts";
import { notice } from "../base/job.ts";
import type { Release } from "../index/release.ts";
import { historyOf } from "../remote/release-files.ts";
import type { SuiteRecord } from "../repository/mirror-state.ts";
import type { MirrorOptions } from "./options.ts";

/**
 * Refuses an export that is older than the mirror, or that builds on one that was missed. Returns
 * whether the mirror has this or an earlier state of the very suite that was exported.
 */
export function judgeOrder(
  suite: string,
  exported: ExportedSuite,
  record: SuiteRecord | undefined,
  options: MirrorOptions,
): boolean {
  const { state = 0, since, releases } = exported;
  const file = options.uri;
  const held = record && historyOf(releaseFilesOf(record)).release;
  const heldState = held && stateOf(held, record.exportedState, exported);
  const isKnown = heldState !== undefined;
  const isDatedLater = held !== undefined && Number(held.date ?? 0) >= (exported.date ?? 0);
  const isOlder = isKnown ? heldState > state : isDatedLater;
  if (isOlder && !options.adopt) {
    const reason =
      `this export is older than the mirror, which has a later state of suite ${suite}`;
    const hint = "The mirror is unchanged. Go on with the next export.";
    throw new AptboxError("conflict", reason, { file, hint });
  }
  if (heldState === state) {
    notice(options, `${file} is repeated: the mirror has that state of suite ${suite} already`);
  }
  if (since === undefined || options.adopt) return isKnown;
  // If the base is further back than the Releases that are named, only a lacking file can tell.
  const isBaseNamed = state - since < releases.length;
  const isMissed = isKnown ? heldState < since : !held || isBaseNamed;
  if (!isMissed) return isKnown;
  const has = isKnown ? `state ${heldState}` : held ? "none of its states" : "no such suite";
  const reason = `an export was missed: this one has what came to suite ${suite} after state ` +
    `${since}, and the mirror has ${has}`;
  const cure = isKnown ? `with --since ${heldState}` : "without --since";
  const hint =
    `The mirror is unchanged. Give it the earlier exports first, or export again ${cure}.`;
  throw new AptboxError("conflict", reason, { file, hint });
}

/** The number that the exporting side has for the mirror's Release. `noted` is the last export's. */
function stateOf(
  held: Release,
  noted: number | undefined,
  { state = 0, releases }: ExportedSuite,
): number | undefined {
  const digest = releaseDigest(held);
  const distance = releases.indexOf(digest);
  if (distance < 0) return undefined;
  const isNoted = noted !== undefined && releases[Math.max(state - noted, 0)] === digest;
  return isNoted ? noted : state - distance;
}
