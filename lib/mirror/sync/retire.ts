import { RELEASE_FILE_NAMES } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, warn } from "../../base/job.ts";
import { listedByOthers } from "./neighbours.ts";
import type { Run, Suite } from "./run.ts";
import type { Wanted } from "./tree.ts";

const DEFAULT_GRACE = 24 * 3600;

/** Forgets the suites outside the run whose Release the user has deleted. True if there are any. */
export async function dropDeletedSuites(run: Run, asked: readonly Suite[]): Promise<boolean> {
  const { storage, state: { suites } } = run.tree, gone: string[] = [];
  for (const folder of suites.keys()) {
    if (asked.some((suite) => suite.folder === folder)) continue;
    const found = await Promise.all(RELEASE_FILE_NAMES.map((name) => storage.stat(folder + name)));
    if (!found.some(Boolean)) gone.push(folder);
  }
  for (const folder of gone) suites.delete(folder);
  retireUnused(run, gone, new Map());
  return gone.length > 0;
}

/** Records which files the given suites use now, and starts the grace period of the unused. */
export function retireUnused(
  { tree: { state: { files } }, options }: Run,
  folders: readonly string[],
  wanted: ReadonlyMap<string, Wanted>,
): void {
  if (folders.length === 0) return;
  const renewed = new Set(folders);
  const now = currentTime(options).getTime();
  for (const [path, record] of files) {
    const others = record.suites.filter((folder) => !renewed.has(folder));
    const users = wanted.get(path)?.suites ?? [];
    record.suites = others.length > 0 ? [...others, ...users] : users;
    if (record.suites.length === 0) record.retired ??= now;
  }
}

/** Deletes the retired files whose grace period is over. Returns whether there were any. */
export async function deleteExpired(run: Run): Promise<boolean> {
  const { tree, options, result } = run, { files } = tree.state;
  const before = currentTime(options).getTime() - (options.grace ?? DEFAULT_GRACE) * 1000;
  const retired = [...files].filter(([, { suites }]) => suites.length === 0);
  const expired = new Set(retired.filter(([, it]) => it.retired! <= before).map(([path]) => path));
  const disowned = await replacedByOthers(run, expired);
  for (const path of disowned) for (const set of [expired, files]) set.delete(path);
  await spareForeign(run, expired);
  if (expired.size > 0 && !options.dryRun) await tree.storage.delete([...expired]);
  for (const [path] of retired) {
    if (files.has(path)) (expired.has(path) ? result.deleted : result.waiting).push(path);
  }
  for (const path of expired) files.delete(path);
  return expired.size + disowned.length > 0;
}

/** Someone else has written what no longer has the size that the mirror gave it. */
async function replacedByOthers({ tree }: Run, paths: ReadonlySet<string>): Promise<string[]> {
  const found: string[] = [];
  for (const path of paths) {
    const { size, checked } = tree.state.files.get(path)!;
    if (checked && (await tree.sizeOf(path) ?? size) !== size) found.push(path);
  }
  return found;
}

/** Takes out of `doomed` what is listed by indexes that other tools keep in the same tree. */
async function spareForeign({ tree, options }: Run, doomed: Set<string>): Promise<void> {
  try {
    for await (const { path } of listedByOthers(tree, doomed)) doomed.delete(path);
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code !== "corrupt") throw error;
    warn(options, `Nothing is deleted while ${error.message}`);
    doomed.clear();
  }
}
