import { RELEASE_FILE_NAMES } from "../../archive/release-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { EXTENSIONS } from "../../compress/formats.ts";
import type { Content, Replacement } from "../../storage/storage.ts";
import { completePath, inScope } from "../../archive/listing.ts";
import type { SuiteFile } from "./index-modes.ts";
import type { PoolItem } from "./pool.ts";
import type { Run, Suite } from "./run.ts";
import { STORAGE_WIDTH } from "./tree.ts";

/**
 * Puts each suite's new indexes in place: by-hash copies first, then in one commit the files that
 * keep their names, and InRelease last. Returns the suites that changed.
 */
export async function switchSuites(
  { tree, options, result }: Run,
  layouts: ReadonlyMap<Suite, readonly SuiteFile[]>,
  pool: ReadonlyMap<PoolItem, Content>,
): Promise<Set<Suite>> {
  const lacking = await tree.claim([...layouts.values()].flat());
  const early = [...lacking].filter(([{ role }, found]) =>
    role === "by-hash" && found === "absent"
  );
  await mapConcurrently(early, STORAGE_WIDTH, async ([file]) => {
    if (options.dryRun || await tree.add(file.path, file.content)) lacking.delete(file);
  });
  const changed = new Set<Suite>();
  for (const [suite, files] of layouts) {
    const due = files.filter((file) => lacking.has(file));
    const stale: Replacement[] = [];
    for (const path of strayNames(suite, files, (path) => tree.state.files.has(path))) {
      if (await tree.sizeOf(path) !== undefined) stale.push({ path, content: undefined });
    }
    // An InRelease that has to go hides the new Release until then, so its deletion is the switch.
    const last = stale.filter(({ path }) => path === `${suite.folder}InRelease`);
    const steps = [
      ...[...pool].filter(([item]) => item.suite === suite)
        .map(([{ path }, content]) => ({ path, content })),
      ...due.filter(({ role }) => role !== "release"),
      ...stale.filter((step) => !last.includes(step)),
      ...due.filter(({ role }) => role === "release"),
      ...last,
    ];
    await tree.commit(steps);
    result.deleted.push(...stale.map(({ path }) => path));
    if (steps.length > 0) changed.add(suite);
  }
  return changed;
}

/**
 * Names that a client of the new Release may ask for, and that the new layout does not fill. Old
 * bytes there would fail the client's check, so they cannot wait for the grace period.
 */
function strayNames(
  { folder, indexes, scopes }: Suite,
  files: readonly SuiteFile[],
  isOurs: (path: string) => boolean,
): string[] {
  const filled = new Set(files.map(({ path }) => path));
  const names = indexes.flatMap((index) => {
    const listed = index.forms.map(({ path }) => folder + path);
    const others = ["", ...Object.values(EXTENSIONS)].map((end) => folder + index.path + end)
      .flatMap((path) => [path, completePath(path)]);
    return [...inScope(scopes, index) ? listed : [], ...others.filter(isOurs)];
  });
  return [...new Set([...names, ...RELEASE_FILE_NAMES.map((name) => folder + name)])]
    .filter((path) => !filled.has(path));
}
