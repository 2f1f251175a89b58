// Describes what a stored suite serves now, to be kept when that state ends.

import { type Holding, packPaths } from "../../archive/history/holding.ts";
import type { StateRecord } from "../../archive/history/state-record.ts";
import { completePath, formPaths, hashPathOf, withoutCompression } from "../../archive/listing.ts";
import { hasText, type ReleaseFiles, releaseTexts } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import { LIMITS } from "../../base/limits.ts";
import { readStored } from "../stored-files.ts";
import type { Suite } from "../suite.ts";

const IMAGE_FOLDER = /(?:^|\/)(?:installer|dist-upgrader)-[^/]+\//;

export async function presentRecord(suite: Suite): Promise<StateRecord> {
  const release = releaseTexts(await allReleaseFiles(suite));
  const holding = suite.owner === "mirror" ? await recordedHolding(suite) : await suite.holding();
  return { release, holding };
}

/** The finder reads InRelease alone. A killed change may have left the other two ahead of it. */
export async function allReleaseFiles(suite: Suite): Promise<ReleaseFiles> {
  const { storage, layout, facts: { releaseFiles } } = suite;
  if (!releaseFiles.InRelease) return releaseFiles;
  const read = (name: string) => readStored(storage, layout.folder + name, LIMITS.releaseFile);
  const [plain, detached] = await Promise.all([read("Release"), read("Release.gpg")]);
  if (!plain || !hasText(plain, suite.release)) return releaseFiles;
  return {
    ...releaseFiles,
    Release: { bytes: plain },
    "Release.gpg": detached && { bytes: detached },
  };
}

/** A run that was killed after its switch leaves a record of the state before. */
export async function hasMirrorRecord(suite: Suite): Promise<boolean> {
  const { records, releaseFiles } = suite.facts;
  const { suites, files } = await records.mirrorState();
  const name = releaseFiles.InRelease ? "InRelease" : "Release";
  const file = files.get(suite.layout.folder + name);
  return suites.has(suite.layout.folder) && file?.checked === true &&
    file.digest === hashHex("sha256", releaseFiles[name]!.bytes);
}

export function noMirrorRecord({ name, storage }: Suite): AptboxError {
  return new AptboxError("not-found", `the mirror has no record of what suite ${name} holds`, {
    file: storage.location,
    hint: "A run may have been cut short. Run 'aptbox mirror' for it once more.",
  });
}

/** What the mirror's record of its files says that a suite holds. */
export async function recordedHolding(suite: Suite): Promise<Holding> {
  const { folder, flat } = suite.layout;
  const state = await suite.facts.records.mirrorState();
  const record = state.suites.get(folder);
  const isRecorded = record && await hasMirrorRecord(suite);
  if (!isRecorded) throw noMirrorRecord(suite);
  const names = new Set([...suite.release.files.values()].flatMap((entry) => {
    const forms = formPaths(withoutCompression(entry.path));
    return [...forms, ...forms.map(completePath), hashPathOf("", entry)];
  }));
  // A resigned Release lists just what is held. A flat index lists what is out of scope too.
  const isPartial = !suite.isResigned &&
    (flat || record.selected < record.total || record.isFiltered || record.gaps !== undefined);
  const files: [string, number, string][] = [];
  const pool: string[] = [];
  for (const [path, { size, digest, checked, suites }] of state.files) {
    if (!checked || !suites.includes(folder)) continue;
    const name = path.startsWith(folder) ? path.slice(folder.length) : "";
    if (names.has(name) || (!flat && IMAGE_FOLDER.test(name))) files.push([name, size, digest]);
    else if (isPartial && !name.includes("by-hash/") && !NO_PACKAGE.test(path)) pool.push(path);
  }
  files.sort(([a], [b]) => a < b ? -1 : 1);
  return { scopes: record.scopes, files, pool: isPartial ? packPaths(pool) : undefined };
}

/** Left out of the pool, so that two states with the same packages have the same. */
const NO_PACKAGE =
  /\.diff\/[^/]+$|(?:^|\/)(?:(?:In)?Release(?:\.gpg)?|aptbox[/-]log-\w+\.json\.gz)$/;
