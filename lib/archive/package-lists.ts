// All the packages of a suite, and the difference between two, read one index at a time.

import type { ByteSource } from "../base/bytes.ts";
import { detached } from "../base/text.ts";
import { type ChangedStanza, changedStanzas } from "../deb822/changed-stanzas.ts";
import { decodeStanza, type RawStanza } from "../deb822/raw-stanzas.ts";
import {
  type LoggedPackage,
  loggedPackage,
  netChange,
  type PackageChange,
  packageKey,
} from "./history/change.ts";
import {
  indexArchitecture,
  ListedPackage,
  type PackageOrigin,
  visitPackages,
} from "./listed-package.ts";
import type { ListedIndex } from "./listing.ts";
import { compareVersioned } from "./package-diff.ts";

/** The Packages and Sources indexes of a suite, in a storage or at a URL. */
export interface PackageLists {
  readonly indexes: readonly ListedIndex[];
  /** Undefined if the suite does without it. No chunk is overwritten by a later one. */
  read(index: ListedIndex): Promise<ByteSource | undefined>;
  originOf(index: ListedIndex): PackageOrigin;
  /** Set for a partial mirror. Two that hold the same files have the same `id`, if any. */
  readonly part?: { readonly id?: string; holds(listed: ListedPackage): boolean };
}

/** Each package once, in index order. */
export async function packagesIn(
  lists: PackageLists,
  isWanted: (listed: ListedPackage) => boolean = () => true,
): Promise<LoggedPackage[]> {
  const packages = new Map<string, LoggedPackage>();
  await visitLists(lists, lists.indexes, (listed) => {
    if (!isWanted(listed)) return;
    const logged = summaryOf(listed);
    packages.set(packageKey(logged), logged);
  });
  return [...packages.values()].sort(compareVersioned);
}

/** What turns one suite's packages into another's. An index that both have is not read. */
export async function changeBetween(from: PackageLists, to: PackageLists): Promise<PackageChange> {
  const isSamePart = from.part ? Boolean(from.part.id) && from.part.id === to.part?.id : !to.part;
  const sides = [new Candidates(from, to), new Candidates(to, from)];
  const paths = new Set([...from.indexes, ...to.indexes].map(({ path }) => path));
  const compared = new Set<string>();
  for (const path of paths) {
    const indexes = [from, to].map((lists) => lists.indexes.find((it) => it.path === path));
    const [before, after] = indexes.map((index) => index ? contentOf(index) : "");
    const pair = `${before}\n${after}`;
    const isKnown = before !== undefined && after !== undefined;
    if (isKnown && ((before === after && isSamePart) || compared.has(pair))) continue;
    compared.add(pair);
    const texts = [await sides[0].text(indexes[0]), await sides[1].text(indexes[1])];
    const changed = await changedStanzas(texts[0], texts[1]);
    sides.forEach((side, at) => side.take(indexes[at], changed[at]));
  }
  const [removed, added] = sides.map(({ packages }) => packages);
  const change = netChange({ added, removed });
  return {
    added: await sides[1].confirmed(change.added),
    removed: await sides[0].confirmed(change.removed),
  };
}

/** The packages of one side that the same index of the other does not list. */
class Candidates {
  readonly packages: LoggedPackage[] = [];
  /** Those that the other side may have elsewhere: in a second stanza, or as `all` packages are. */
  readonly #repeated = new Set<LoggedPackage>();

  constructor(readonly lists: PackageLists, readonly other: PackageLists) {}

  async text(index: ListedIndex | undefined) {
    const { lists, lists: { part } } = this;
    const source = index && index.plain?.size !== 0 && await lists.read(index);
    if (!source) return { source: [] };
    const origin = lists.originOf(index);
    const takes = part && ((raw: RawStanza) => {
      const listed = new ListedPackage(decodeStanza(raw), origin);
      return Boolean(listed.name) && part.holds(listed);
    });
    return { source, file: origin.file, takes };
  }

  take(index: ListedIndex | undefined, stanzas: readonly ChangedStanza[]): void {
    for (const raw of stanzas) {
      const listed = new ListedPackage(decodeStanza(raw), this.lists.originOf(index!));
      if (!listed.name) continue;
      const logged = summaryOf(listed);
      const home = indexArchitecture(listed);
      const isAtHome = home !== "all" && home === index!.architecture;
      this.packages.push(logged);
      // With one index of its kind on each side, the comparison has seen all.
      const hasSiblings = [this.lists, this.other].some(({ indexes }) =>
        indexes.some((it) => it.path !== index!.path && mayList(it, logged))
      );
      if (raw.mayBeRepeat || (!isAtHome && hasSiblings)) this.#repeated.add(logged);
    }
  }

  /** Those of the packages that the other side has nowhere. */
  async confirmed(packages: readonly LoggedPackage[]): Promise<LoggedPackage[]> {
    const doubtful = packages.filter((logged) => this.#repeated.has(logged));
    const names = new Set(doubtful.map(({ name }) => name));
    const indexes = this.other.indexes.filter((index) => doubtful.some((it) => mayList(index, it)));
    const found = new Set<string>();
    await visitLists(this.other, indexes, (listed) => {
      if (names.has(listed.name)) found.add(packageKey(loggedPackage(listed)));
    });
    return packages.filter((logged) => !found.has(packageKey(logged)));
  }
}

function mayList({ lists, component = "" }: ListedIndex, logged: LoggedPackage): boolean {
  return logged.type === lists && logged.component === component;
}

async function visitLists(
  lists: PackageLists,
  indexes: readonly ListedIndex[],
  visit: (listed: ListedPackage) => void,
): Promise<void> {
  const seen = new Set<string | undefined>();
  for (const index of indexes.filter(({ plain }) => plain?.size !== 0)) {
    const content = contentOf(index);
    const text = content && seen.has(content) ? undefined : await lists.read(index);
    if (!text) continue;
    seen.add(content);
    await visitPackages(text, lists.originOf(index), (listed) => {
      if (lists.part?.holds(listed) ?? true) visit(listed);
    });
  }
}

/** Equal for indexes that list the same packages. Undefined if no Release gives a hash. */
function contentOf({ lists, component, plain, forms }: ListedIndex): string | undefined {
  const { sha256, sha512 } = (plain ?? forms[0])?.digests ?? {};
  const digest = sha256 ?? sha512;
  return digest && [lists, component, digest].join(" ");
}

/** In strings of its own: the engine keeps a whole stanza alive while a slice of it is in use. */
function summaryOf(listed: ListedPackage): LoggedPackage {
  const logged = loggedPackage(listed);
  const { name, version, architecture, filename, sha256 } = logged;
  return {
    ...logged,
    name: detached(name),
    version: detached(version),
    architecture: detached(architecture),
    filename: detached(filename),
    ...sha256 && { sha256: detached(sha256) },
  };
}
