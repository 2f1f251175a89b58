// What a refresh may not take away from a mirror.

import { AptboxError } from "../../base/errors.ts";
import { counted } from "../../base/text.ts";
import { describeSelection } from "../../solve/selection.ts";
import type { MirrorOptions } from "../options.ts";
import type { Holdings, PackageChoice } from "./choice.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import { isPackageFile } from "./users-files.ts";
import { usersOf } from "./wanted-pool.ts";

const PATTERN_HINT =
  "A pattern has to match a whole name, such as 'libssl*'. The mirror is unchanged.";
const PERCENTAGE = /^(\d+(?:\.\d+)?)%$/;

/** A suite is empty only if upstream's lists are. A slip or an outage does not make it so. */
export function refuseEmptiness(
  { options, tree }: Run,
  choice: PackageChoice,
  holdings: Holdings,
  suites: readonly UpstreamSuite[],
): void {
  const heldPackages = ({ folder }: UpstreamSuite) =>
    Boolean(tree.state.suites.get(folder)?.selected);
  for (const [{ suite }, { lines, isShort }] of holdings.suites) {
    if (lines.size > 0 || !isShort || !heldPackages(suite)) continue;
    const reason = `none of the packages of ${suite.repository.name} can be had and used`;
    throw new AptboxError("not-found", reason, {
      hint:
        "The mirror is unchanged. Check the login. Without --allow-missing, each fault is named.",
    });
  }
  const [fruitless] = choice.matcher.fruitlessIncludes();
  if (fruitless) {
    throw new AptboxError("not-found", `no package matches "Include: ${fruitless.join(" ")}"`, {
      hint: PATTERN_HINT,
    });
  }
  const renewed = [...holdings.suites.keys()].map(({ suite }) => suite);
  const holdsSome = holdings.suites.values().some(({ lines }) => lines.size > 0);
  const othersHoldSome = suites.some((suite) => !renewed.includes(suite) && heldPackages(suite));
  if (holdsSome || othersHoldSome || choice.unserved.size > 0) return;
  choice.unusable.refuse();
  const total = [...holdings.suites.values()].reduce((sum, { total }) => sum + total, 0);
  // The mirror that was exported may hold none of a suite.
  const isExportedEmpty = renewed.every(({ exported }) => exported?.part?.id === "");
  if (total === 0 || isExportedEmpty) return;
  const filters = [options, ...renewed.flatMap(({ scopes }) => scopes)].map(describeSelection);
  const named = [...new Set(filters)].join(" ").trim();
  throw new AptboxError("not-found", `none of the ${total} packages is selected by ${named}`, {
    hint: PATTERN_HINT,
  });
}

export function checkMaxDelete({ maxDelete = 0 }: MirrorOptions): void {
  const isSound = typeof maxDelete === "number"
    ? Number.isInteger(maxDelete) && maxDelete >= 0
    : Number(PERCENTAGE.exec(maxDelete)?.[1]) <= 100;
  if (isSound) return;
  const reason = `the most to delete is a whole number or a percentage, not "${maxDelete}"`;
  throw new AptboxError("usage", reason);
}

/** Files count when they leave the indexes: clients lose them then, whatever the grace period. */
export function refuseLargeDeletion(
  { options: { maxDelete }, tree }: Run,
  { pool, offers }: PackageChoice,
  held: readonly string[],
): void {
  if (maxDelete === undefined) return;
  const renewed = new Set(offers.map(({ suite }) => suite.folder));
  const leaving = held.filter((path) =>
    usersOf(pool, path).length === 0 &&
    tree.state.files.get(path)?.suites.every((it) => renewed.has(it))
  );
  const most = typeof maxDelete === "number"
    ? maxDelete
    : held.length * parseFloat(maxDelete) / 100;
  if (leaving.length <= most) return;
  const files = `${leaving.length} of ${counted(held.length, "package file")}`;
  const [example] = leaving;
  const reason = `${files} would be deleted, such as ${example}, and --max-delete is ${maxDelete}`;
  throw new AptboxError("conflict", reason, {
    file: tree.storage.location,
    hint: "The mirror is unchanged. --dry-run without the limit lists them; raise it to go on.",
  });
}

/** The packages' files that the mirror holds for these suites. */
export function heldPackageFiles({ tree }: Run, suites: readonly UpstreamSuite[]): string[] {
  const folders = new Set(suites.map(({ folder }) => folder));
  const held: string[] = [];
  for (const [path, { checked, suites: users }] of tree.state.files) {
    if (checked && isPackageFile(path) && users.some((it) => folders.has(it))) held.push(path);
  }
  return held;
}
