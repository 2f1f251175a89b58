// How a folder kept from an earlier job stands to the live repository. Dates cannot tell: they stand
// still under SOURCE_DATE_EPOCH, and a stale copy gets a new one with each change of its own.

import type { SuiteLog } from "../../archive/history/log.ts";
import { isListedIn } from "../../archive/listing.ts";
import { releaseDigest } from "../../archive/release-files.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import type { Release } from "../../index/release.ts";
import { logOf } from "../../repository/history/stored-log.ts";
import type { Suite } from "../../repository/suite.ts";

/** True if the copy here is an earlier state of the live suite. Throws if it went its own way. */
export async function isBehind(
  here: Suite,
  there: Release,
  liveLog: SuiteLog | undefined,
): Promise<boolean> {
  const live = releaseDigest(there);
  if (releaseDigest(here.release) === live) return false;
  const log = here.owner === "published" ? await unlessFaulty(logOf(here)) : undefined;
  const passed = log && await unlessFaulty(log.stateWith(live));
  if (passed !== undefined) return false;
  for await (const digest of unchangedSince(here, log)) {
    const state = liveLog && await unlessFaulty(liveLog.stateWith(digest));
    if (state !== undefined) return true;
  }
  if (!log || !liveLog) {
    const hasPassed = await hasPassedUnlogged(here, there);
    if (hasPassed) return false;
  }
  const isOlder = !liveLog && Number(here.release.date) < Number(there.date);
  const how = isOlder
    ? "is older here than the live one"
    : "has changed apart from the live one: this copy went its own way";
  throw new AptboxError("conflict", `suite ${here.name} ${how}`, {
    file: here.storage.location,
    hint: "Restore into an empty folder, so that nothing published since is lost.",
  });
}

/** The digest of a suite's Release, and of those before it that differ only in date and signature. */
async function* unchangedSince(suite: Suite, log: SuiteLog | undefined): AsyncGenerator<string> {
  yield releaseDigest(suite.release);
  for await (const { isRenewal, parent } of log?.since() ?? []) {
    if (!isRenewal || !parent) return;
    yield parent;
  }
}

/** For suites from before the log: whether the copy here once was the live one, or says the same. */
async function hasPassedUnlogged(here: Suite, there: Release): Promise<boolean> {
  const { storage, layout, release } = here;
  if (here.facts.records.descends(layout.folder, release, there)) return true;
  if (Number(release.date) < Number(there.date)) return false;
  const differing = [...there.files.values()].filter((entry) => !isListedIn(release.files, entry));
  // With no record of its states, a suite that once was the live one has that one's by-hash copies.
  const stored = differing.filter(({ path }) => !/Contents-[\w-]+$/.test(path));
  const copies = await Promise.all(stored.map((entry) => storage.stat(layout.copyOf(entry))));
  return differing.length === 0 || (!here.isRecorded && copies.every(Boolean));
}
