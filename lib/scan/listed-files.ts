import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { AptboxError, blame, throwFaults } from "../base/errors.ts";
import { Digester, type Digests, HASH_NAMES, type HashName } from "../base/hash.ts";
import type { JobOptions } from "../base/job.ts";
import { LIMITS, overLimit } from "../base/limits.ts";
import { counted } from "../base/text.ts";
import { refuseStandIn } from "../deb/stand-in.ts";
import type { ListedFile } from "../deb/upload.ts";
import type { ScanCache } from "./cache.ts";
import { pickDigests, recallValue, storeValue } from "./cached-results.ts";
import { type FileState, READ_SIZE, readThrough, readWhole, statFile } from "./local-file.ts";
import { timeSlices } from "./time-slices.ts";

export interface ListOptions extends JobOptions {
  readonly hashes: readonly HashName[];
  readonly verify?: boolean;
  readonly cache?: ScanCache;
  /** Whether a file may be absent, if the list has its size and each wanted digest. */
  readonly mayLack?: (name: string) => boolean;
}

/** Reads a .dsc or .changes file whole. */
export function readListing(file: string): { bytes: Uint8Array; state: FileState } {
  try {
    const state = statFile(file);
    if (state.size > LIMITS.controlFile) throw overLimit("the file", LIMITS.controlFile);
    return { bytes: readAllOf(file, state), state };
  } catch (error) {
    throw blame(error, file);
  }
}

function readAllOf(file: string, { size }: FileState): Uint8Array {
  return readWhole(file, size, new Uint8Array(size + 1));
}

/**
 * Gives each file that `listing` names every wanted digest, reading it only if one is not declared
 * or if it is to be verified. The error names every file at fault.
 */
export async function completeListedFiles(
  listing: string,
  files: readonly ListedFile[],
  options: ListOptions,
): Promise<ListedFile[]> {
  const completed: ListedFile[] = [];
  const faults: AptboxError[] = [];
  for (const listed of files) {
    const path = join(dirname(listing), listed.name);
    try {
      completed.push(await complete(path, listed, options));
    } catch (error) {
      options.signal?.throwIfAborted();
      const { code, reason, hint } = blame(error, path);
      faults.push(
        new AptboxError(code, `it lists ${listed.name}: ${reason}`, { file: listing, hint }),
      );
    }
  }
  throwFaults(faults, `${listing}: ${counted(faults.length, "listed file")} cannot be used`);
  return completed;
}

async function complete(
  path: string,
  listed: ListedFile,
  options: ListOptions,
): Promise<ListedFile> {
  const { hashes, verify } = options;
  const needed = HASH_NAMES.filter((hash) => listed.digests[hash] ? verify : hashes.includes(hash));
  if (needed.length === 0) return listed;
  const isDescribed = hashes.every((hash) => listed.digests[hash]);
  if (isDescribed && options.mayLack?.(listed.name) && !existsSync(path)) return listed;
  const state = statFile(path);
  // A hash of other bytes beside the declared size would make an entry that no client can use.
  if (state.size !== listed.size) {
    if (state.size < 1024) refuseStandIn(readAllOf(path, state), "the file itself");
    throw new AptboxError("mismatch", `the file has ${state.size} bytes, not ${listed.size}`);
  }
  const actual = await digestsOf(path, state, needed, options);
  const wrong = needed.find((hash) => (listed.digests[hash] ?? actual[hash]) !== actual[hash]);
  if (wrong) throw new AptboxError("mismatch", `the file's ${wrong} digest is not the listed one`);
  return { ...listed, digests: { ...listed.digests, ...actual } };
}

async function digestsOf(
  path: string,
  state: FileState,
  hashes: readonly HashName[],
  { cache, signal }: ListOptions,
): Promise<Digests> {
  const known = cache && recallValue<Digests>(cache, path, state, "digests");
  const recalled = known && pickDigests(known, hashes);
  if (recalled) return recalled;
  await cache?.settle([state], signal);
  const digester = new Digester(hashes);
  const pause = timeSlices(signal);
  const buffer = new Uint8Array(Math.min(state.size + 1, READ_SIZE));
  for (const chunk of readThrough(path, state.size, buffer)) {
    digester.update(chunk);
    await pause();
  }
  const digests = digester.digests();
  if (cache) storeValue(cache, path, state, "digests", { ...known, ...digests });
  return digests;
}
