import type { SuiteCommit } from "../../repository/writer.ts";
import { RELEASE_FILE_NAMES } from "../../archive/release-files.ts";
import { completePath, formPaths, inScope } from "../../archive/listing.ts";
import { warn } from "../../base/job.ts";
import { placeOf } from "../../repository/stored-files.ts";
import type { LeftOut } from "./gaps.ts";
import type { FolderFile, MirroredFolder } from "./index-modes.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import { refuseUsersFiles } from "./users-files.ts";

/**
 * Has the writer put each suite's new indexes in place. Returns the suites that changed. Older
 * bytes of the mirror's under a name in `leftOut` go at the same time, so that none is served wrong.
 */
export async function switchSuites(
  run: Run,
  layouts: ReadonlyMap<UpstreamSuite, MirroredFolder>,
  leftOut: readonly LeftOut[],
): Promise<Set<UpstreamSuite>> {
  const { tree, writer, options, result } = run;
  await warnOfForeignFiles(run, leftOut);
  const all = [...layouts.values()].flatMap(({ files }) => files);
  const lacking = await tree.findLacking(all);
  const commits: SuiteCommit[] = [];
  const changed = new Set<UpstreamSuite>();
  const strays: string[] = [];
  const misleading = misleadingFiles(run, layouts, leftOut);
  for (const [suite, { files, release }] of layouts) {
    const due = files.filter((file) => lacking.has(file));
    const stale: string[] = [];
    for (const path of strayNames(suite, files, (path) => tree.state.files.has(path))) {
      const size = await tree.sizeOf(path);
      if (size !== undefined) stale.push(path);
    }
    const isOurs = (path: string) => tree.state.files.get(path)?.suites.includes(suite.folder);
    const replaced = due.filter((file) => lacking.get(file) === "other").map(({ path }) => path);
    const overwritten = [...replaced, ...stale].filter((path) => !isOurs(path));
    const withdrawn = [...misleading.get(suite) ?? []].filter((path) => !stale.includes(path));
    stale.push(...withdrawn);
    const written = [...due.map(({ path }) => path), ...stale];
    await writer.admit({ indexes: written, overwritten: [...overwritten, ...withdrawn] });
    refuseUsersFiles(run, overwritten);
    const releases = RELEASE_FILE_NAMES.map((name) => suite.folder + name);
    const deletions = stale.filter((path) => !releases.includes(path))
      .map((path) => ({ path, content: undefined }));
    const preserved = await run.logs.get(suite.folder)?.copiesBefore(files) ?? [];
    const copies = [...preserved, ...due.filter(({ role }) => role === "ahead")];
    const indexes = [...due.filter(({ role }) => role === "index"), ...deletions];
    commits.push({ layout: suite.layout, owner: "mirror", copies, indexes, release });
    strays.push(...stale);
    if (due.length + stale.length > 0) changed.add(suite);
  }
  tree.claim(all, lacking);
  // Saved without their fingerprints, the suites are made anew if this run is killed from here on.
  if (commits.length > 0) await tree.save();
  if (!options.dryRun && commits.length > 0) await writer.commit(commits);
  for (const file of lacking.keys()) tree.confirm(file);
  for (const path of strays) tree.state.files.delete(path);
  result.deleted.push(...strays);
  return changed;
}

async function warnOfForeignFiles({ tree, options }: Run, leftOut: readonly LeftOut[]) {
  for (const path of new Set(leftOut.map(({ path }) => path))) {
    const isForeign = !tree.state.files.has(path) && await tree.sizeOf(path) !== undefined;
    if (!isForeign) continue;
    const file = placeOf(tree.storage, path);
    warn(options, `${file} is not the mirror's, so it stays, though its bytes may be wrong`);
  }
}

/** Those of the names that the mirror has a file under, and that no suite is going to use. */
function misleadingFiles(
  { tree }: Run,
  layouts: ReadonlyMap<UpstreamSuite, MirroredFolder>,
  leftOut: readonly LeftOut[],
): Map<UpstreamSuite, string[]> {
  const renewed = new Set(layouts.keys().map(({ folder }) => folder));
  const filled = new Set(layouts.values().flatMap(({ files }) => files.map(({ path }) => path)));
  const bySuite = new Map(layouts.keys().map((suite) => [suite, [] as string[]]));
  for (const [path, [{ suite }]] of Map.groupBy(leftOut, ({ path }) => path)) {
    const isUnused = tree.state.files.get(path)?.suites.every((folder) => renewed.has(folder));
    if (isUnused && !filled.has(path)) bySuite.get(suite)!.push(path);
  }
  return bySuite;
}

/**
 * Names that a client of the new Release may ask for, and that the new layout does not fill. Old
 * bytes there would fail the client's check, so they cannot wait for the grace period.
 */
function strayNames(
  { folder, indexes, scopes }: UpstreamSuite,
  files: readonly FolderFile[],
  isOurs: (path: string) => boolean,
): string[] {
  const filled = new Set(files.map(({ path }) => path));
  const names = indexes.flatMap((index) => {
    const listed = index.forms.map(({ path }) => folder + path);
    const others = formPaths(folder + index.path).flatMap((path) => [path, completePath(path)]);
    return [...inScope(scopes, index) ? listed : [], ...others.filter(isOurs)];
  });
  return [...new Set([...names, ...RELEASE_FILE_NAMES.map((name) => folder + name)])]
    .filter((path) => !filled.has(path));
}
