// Where a stored suite's log is. A published suite's is in its folder, and its Release lists the
// head. A mirror cannot add to upstream's Release, so its log is among aptbox's hidden records.

import {
  brokenChain,
  type HistorySource,
  listedHead,
  SuiteLog,
} from "../../archive/history/log.ts";
import { HEAD_NAME, parseHead, recordPrefix } from "../../archive/history/log-format.ts";
import { releaseOf } from "../../archive/history/state-record.ts";
import { releaseDigest } from "../../archive/release-files.ts";
import { concatBytes } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { OWN_FOLDER } from "../../storage/own-paths.ts";
import type { Storage } from "../../storage/storage.ts";
import type { Layout } from "../layout.ts";
import { placeOf, readStored } from "../stored-files.ts";
import type { Suite } from "../suite.ts";

export const MIRROR_LOGS = `${OWN_FOLDER}/history/`;

export function mirrorLogFolder({ folder }: Layout): string {
  return `${MIRROR_LOGS}${encodeURIComponent(`/${folder}`)}/`;
}

/** What precedes the name of each file of a suite's history, from the storage's root. */
export function historyPrefix({ owner, layout }: Suite): string {
  return owner === "mirror" ? mirrorLogFolder(layout) : layout.folder + recordPrefix(layout.flat);
}

/** Undefined if it has none. It is as trustworthy as `suite` is. */
export async function logOf(suite: Suite): Promise<SuiteLog | undefined> {
  if (suite.isBare) return undefined;
  return await (suite.owner === "mirror" ? mirrorLogOf(suite) : signedLogOf(suite));
}

/** The log that its Release lists. For a mirror, that is upstream's. */
export async function signedLogOf(suite: Suite): Promise<SuiteLog | undefined> {
  const { folder, flat } = suite.layout;
  const entry = suite.owner !== "snapshot" && listedHead(suite.release, suite.name, flat);
  if (!entry) return undefined;
  const file = suite.place(entry.path);
  const chunks = await suite.read(entry.path);
  if (!chunks) throw brokenChain(file);
  const source = storedHistory(suite.storage, suite.name, folder + recordPrefix(flat));
  return new SuiteLog(parseHead(concatBytes(chunks), file), source);
}

export async function mirrorLogOf(
  suite: Pick<Suite, "storage" | "name" | "layout">,
): Promise<SuiteLog | undefined> {
  const prefix = mirrorLogFolder(suite.layout);
  const source = storedHistory(suite.storage, suite.name, prefix);
  const file = source.place(HEAD_NAME);
  const bytes = await readStored(suite.storage, prefix + HEAD_NAME, LIMITS.logFile);
  if (!bytes) return undefined;
  try {
    const head = parseHead(bytes, file);
    if (head.latest?.holding) return new SuiteLog(head, source);
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code === "unsupported") throw error;
  }
  const hint = "Put this file back from a copy, or delete it to start a new log.";
  throw new AptboxError("corrupt", "the mirror's log is damaged", { file, hint });
}

export function storedHistory(storage: Storage, suite: string, prefix: string): HistorySource {
  return {
    suite,
    read: (name) => readStored(storage, prefix + name, LIMITS.logFile),
    place: (name) => placeOf(storage, prefix + name),
  };
}

export async function requireLog(suite: Suite): Promise<SuiteLog> {
  const log = await logOf(suite);
  if (log) return log;
  throw noLog(suite);
}

export function noLog(suite: Suite): AptboxError {
  return new AptboxError("not-found", `suite ${suite.name} has no earlier states`, {
    file: suite.storage.location,
    hint: whyNoLog(suite),
  });
}

function whyNoLog({ owner, layout }: Suite): string {
  if (owner === "snapshot") {
    return `A snapshot never changes. Name the suite ${layout.above.suite}.`;
  }
  if (owner === "foreign") return "Another tool wrote it. A log starts once aptbox takes it over.";
  return "Its log starts at its next change.";
}

/** Whether a mirror was killed between its switch and its log, which then lacks what is served. */
export function isAheadOfLog(suite: Suite, { head: { latest }, source }: SuiteLog): boolean {
  if (!latest) return false;
  const served = suite.readableRelease && releaseDigest(suite.readableRelease);
  return releaseDigest(releaseOf(latest, source.place(HEAD_NAME))) !== served;
}
