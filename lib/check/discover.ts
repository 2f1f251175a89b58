import { refusalAsMissing } from "../remote/fetch-listed.ts";
import type { Session } from "../remote/session.ts";
import { locate, repositoryAt } from "../remote/sources/repository.ts";
import { AptboxError } from "../base/errors.ts";
import type { JobOptions } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import { foldersIn } from "../publish/suite/discover.ts";
import { openStorage } from "../storage/open.ts";
import type { Storage } from "../storage/storage.ts";
import { withoutCredentials } from "../transport/uri.ts";
import type { Scope } from "../archive/listing.ts";
import { localFolderOf } from "../remote/upstream.ts";
import { readState } from "../mirror/sync/state.ts";

const FLAT = "./";
/** Folders whose own Release file describes one index, or that hold no Release at all. */
const INDEX_FOLDER = /^(?:binary-.*|source|by-hash|installer-.*|.*\.diff)$/;

/** The suites of a local folder. A server cannot be listed, so there the usual two are tried. */
export async function findSuites(session: Session, uri: string): Promise<string[]> {
  const folder = localFolderOf(uri);
  const nested = folder === undefined
    ? ["stable"]
    : await foldersBelow(await openStorage(folder), "");
  const suites: string[] = [];
  for (const suite of [FLAT, ...nested]) {
    if (await hasRelease(session, uri, suite)) suites.push(suite);
  }
  if (suites.length > 0) return suites;
  throw new AptboxError("not-found", "found no suite here", {
    file: folder ?? withoutCredentials(uri),
    hint: "Give the folder that holds dists/, and name the suite with --suite.",
  });
}

async function foldersBelow(storage: Storage, parent: string): Promise<string[]> {
  const found: string[] = [];
  for (const name of await foldersIn(storage, `dists/${parent}`)) {
    if (INDEX_FOLDER.test(name)) continue;
    found.push(parent + name, ...await foldersBelow(storage, `${parent}${name}/`));
  }
  return found;
}

async function hasRelease({ fetcher }: Session, uri: string, suite: string): Promise<boolean> {
  for (const name of ["InRelease", "Release"]) {
    const file = { ...locate(repositoryAt(uri, suite), name), limit: LIMITS.releaseFile };
    if ((await refusalAsMissing(fetcher.unverified(file))).status === "fetched") return true;
  }
  return false;
}

/** If the URI is a local mirror of ours, the part of each suite that it holds, by Release folder. */
export async function mirroredScopes(
  uri: string,
  job: JobOptions,
): Promise<Map<string, readonly Scope[]> | undefined> {
  const folder = localFolderOf(uri);
  if (folder === undefined) return undefined;
  try {
    const { suites } = await readState(await openStorage(folder, { signal: job.signal }));
    return new Map([...suites].map(([name, { scopes }]) => [name, scopes]));
  } catch (error) {
    // No client reads the state, so the audit can do without it.
    if (!(error instanceof AptboxError)) throw error;
  }
}
