import {
  ChangeSum,
  inSuite,
  type LoggedPackage,
  netChange,
  type PackageChange,
  packageKey,
  reversed,
} from "../archive/history/change.ts";
import { splitState } from "../archive/history/state-name.ts";
import { diffOf } from "../archive/package-diff.ts";
import { changeBetween } from "../archive/package-lists.ts";
import type { PublishedPackage } from "../archive/published-package.ts";
import { unlessFaulty } from "../base/errors.ts";
import type { ListOptions } from "./list.ts";
import { withWhere } from "./open-where.ts";
import { changeSince, type StateView, viewOf, type Where } from "./where.ts";

/** Options for {@linkcode diffSuites}. `repository` and `other` may each be a URL too. */
export interface DiffOptions extends Omit<ListOptions, "suite"> {
  /** Where `to` is. Default: `repository`. */
  readonly other?: string;
  /** `SUITE` or `SUITE@STATE`. Default: the suite of `to`; its previous state, unless `other` is given. */
  readonly from?: string;
  /** Likewise. Default: the suite of `from`, or else the only one or stable, as it is now. */
  readonly to?: string;
}

/** A package that one side has in one version, and the other in another. */
export interface ChangedPackage {
  /** The package's name. */
  readonly name: string;
  /** "source" for a source package. */
  readonly architecture: string;
  /** Such as amd64v3. */
  readonly variant?: string;
  /** The version that went. Both are the same if only its bytes or its component differ. */
  readonly from: string;
  /** The version that came. */
  readonly to: string;
}

/** The outcome of {@linkcode diffSuites}. */
export interface SuiteDiff {
  /** The packages that only `to` has. */
  readonly added: readonly PublishedPackage[];
  /** The packages that only `from` has. */
  readonly removed: readonly PublishedPackage[];
  /** Those of which one version took the place of another. */
  readonly changed: readonly ChangedPackage[];
}

/**
 * Compares the packages of two suites, snapshots or states, in one repository or in two. Two states
 * or snapshots of one suite are compared by its log, with no index read.
 *
 * @example
 * ```ts
 * import { diffSuites } from "@aptbox/aptbox/history";
 * import { publish, removePackages } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * await removePackages({ repository, packages: ["hello-aptbox-data"], signer: "unsigned" });
 * const { removed } = await diffSuites({ repository, from: "stable@1", to: "stable" });
 * console.log(removed.map(({ name }) => name));
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function diffSuites(options: DiffOptions): Promise<SuiteDiff> {
  const { other } = options;
  const from = splitState(options.from ?? (other === undefined ? "@previous" : ""));
  const to = splitState(options.to ?? "");
  const names = [from.suite || to.suite || undefined, to.suite || from.suite || undefined];

  async function compare(first: Where, second: Where): Promise<SuiteDiff> {
    const before = await viewOf(await first.suite(names[0]), from.state);
    const after = await viewOf(await second.suite(names[1]), to.state);
    const change = first === second ? await changeInLog(before, after) : undefined;
    return await described(change ?? await changeInLists(before, after), before, after);
  }
  if (other === undefined) return await withWhere(options, names, (it) => compare(it, it));
  return await withWhere(options, [names[0]], (first) => {
    return withWhere({ ...options, repository: other }, [names[1]], (it) => compare(first, it));
  });
}

/** Undefined unless both are states of one suite, or snapshots of such, and its log has the answer. */
async function changeInLog(
  before: StateView,
  after: StateView,
): Promise<PackageChange | undefined> {
  const from = await before.reader.frozenState() ?? before;
  const to = await after.reader.frozenState() ?? after;
  const log = from.log ?? to.log;
  if (!log || from.reader.name !== to.reader.name) return undefined;
  return await unlessFaulty(log.changeBetween(from.state ?? log.latest.state, to.state));
}

async function changeInLists(from: StateView, to: StateView): Promise<PackageChange> {
  const sum = new ChangeSum();
  sum.include(await changeSince(from));
  sum.include(
    await changeBetween(await from.reader.lists(from.log), await to.reader.lists(to.log)),
  );
  sum.include(reversed(await changeSince(to)));
  return sum.value;
}

async function described(
  change: PackageChange,
  from: StateView,
  to: StateView,
): Promise<SuiteDiff> {
  // Two repositories may keep the same bytes under other paths, and a flat one has no components.
  const hasComponents = !from.reader.flat && !to.reader.flat;
  const keyOf = (logged: LoggedPackage): string =>
    packageKey({
      ...logged,
      component: hasComponents ? logged.component : "",
      filename: logged.sha256 ? "" : logged.filename,
    });
  const net = netChange(change, keyOf);
  const { added, removed, changed } = diffOf(net.added, net.removed);
  async function on({ reader }: StateView, packages: readonly LoggedPackage[]) {
    const root = packages.length > 0 ? await reader.root() : "";
    return packages.map((logged) => inSuite(reader.name, logged, root));
  }
  return {
    added: await on(to, added),
    removed: await on(from, removed),
    changed: changed.map(({ from, to: { name, architecture, variant, version } }) => {
      return { name, architecture, ...variant && { variant }, from: from.version, to: version };
    }),
  };
}
