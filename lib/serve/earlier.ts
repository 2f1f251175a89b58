// Answers /snapshots/TIME/... with each suite as it stood then, which is what apt 3 asks for.

import { parseTime } from "../archive/history/state-name.ts";
import { withoutCompression } from "../archive/listing.ts";
import { RELEASE_FILE_NAMES } from "../archive/release-files.ts";
import { foldersAbove } from "../base/archive-path.ts";
import { concatBytes } from "../base/bytes.ts";
import { keptState, namesOf, sourceOf } from "../repository/history/states.ts";
import { logOf } from "../repository/history/stored-log.ts";
import { StoredRepository } from "../repository/repository.ts";
import type { Suite } from "../repository/suite.ts";
import { openStorage } from "../storage/open.ts";

/** A stored file's path, bytes that are kept inside another file, or why there is nothing. */
export type Earlier =
  | { readonly source: string }
  | { readonly bytes: Uint8Array }
  | { readonly reason?: string };

/** Packages never change their bytes under a name that a kept state lists. */
const PACKAGE = /(?:^|\/)pool\/|\.[ud]?deb$/;

/** `path` is from the repository's root. */
export async function earlierFile(folder: string, id: string, path: string): Promise<Earlier> {
  const time = parseTime(id);
  if (!time) return { reason: "a snapshot's ID is a time in UTC, such as 20260301T120000Z" };
  if (PACKAGE.test(path)) return { source: path };
  const repository = await StoredRepository.open(await openStorage(folder));
  const suiteAt = (above: string) => repository.at(repository.links.get(above)?.folder ?? above);
  const home = foldersAbove(path).findLast(suiteAt);
  if (home === undefined) return { source: path };
  const suite = suiteAt(home)!;
  const name = path.slice(home.length);
  const log = await logOf(suite);
  const entry = await log?.inForceAt(time);
  const isPresent = log
    ? entry?.state === log.latest.state
    : !(suite.readableRelease?.date! > time);
  if (isPresent) return { source: path };

  const state = entry && await keptState(repository, suite, log!, entry.state);
  const file = state && await fileOf(state, name);
  if (file) return file;
  if (!isSuitesOwn(suite, name)) return { source: path };
  if (state) return {};
  const problem = entry ? `has had state ${entry.state} pruned` : "has no state of that time";
  return { reason: `suite ${suite.name} ${problem}` };
}

async function fileOf(state: Suite, name: string): Promise<Earlier | undefined> {
  const releaseName = RELEASE_FILE_NAMES.find((it) => it === name);
  if (releaseName) return state.facts.releaseFiles[releaseName];
  const names = await namesOf(state);
  const file = names.find(({ path }) => path === name);
  if (!file) return undefined;
  const source = await sourceOf(state, file, names);
  const embedded = source ? undefined : await state.read(name);
  return source ? { source } : embedded ? { bytes: concatBytes(embedded) } : {};
}

/** Whether the file under this name is one of the present state's, and so would be the wrong one. */
function isSuitesOwn(suite: Suite, name: string): boolean {
  const plain = withoutCompression(name).replace(/\.complete$/, "");
  const own = suite.ownPaths().map((path) =>
    withoutCompression(path.slice(suite.layout.folder.length))
  );
  return own.includes(plain) || name === "Release.gpg";
}
