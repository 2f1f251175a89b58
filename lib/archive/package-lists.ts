// All the packages of a suite, and the difference between two, read one index at a time.

import type { ByteSource } from "../base/bytes.ts";
import { detached } from "../base/text.ts";
import { changedStanzas, type StanzaChanges, type StanzaText } from "../deb822/changed-stanzas.ts";
import { decodeStanza, type RawStanza } from "../deb822/raw-stanzas.ts";
import {
  type LoggedPackage,
  loggedPackage,
  netChange,
  type PackageChange,
  packageKey,
} from "./history/change.ts";
import { ListedPackage, type PackageOrigin, visitPackages } from "./listed-package.ts";
import type { ListedIndex } from "./listing.ts";
import { compareVersioned } from "./package-diff.ts";

const LF = 0x0a;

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
  const sides = [new Candidates(from), new Candidates(to)];
  const paths = new Set([...from.indexes, ...to.indexes].map(({ path }) => path));
  const byContent = new Map<string, NameTest>();
  const compared = new Map<string, NameTest>();
  for (const path of paths) {
    const indexes = [from, to].map((lists) => lists.indexes.find((it) => it.path === path));
    const [before, after] = indexes.map((index) => index ? contentOf(index) : "");
    const isKnown = before !== undefined && after !== undefined;
    if (isKnown && before === after && isSamePart) continue;
    const pair = isKnown ? `${before}\n${after}` : path;
    if (!byContent.has(pair)) {
      const texts = [await sides[0].text(indexes[0]), await sides[1].text(indexes[1])];
      const { changed, mayShareName } = await changedStanzas(texts[0], texts[1]);
      sides.forEach((side, at) => side.take(indexes[at], changed[at]));
      byContent.set(pair, mayShareName);
    }
    compared.set(path, byContent.get(pair)!);
  }
  const [removed, added] = sides.map(({ packages }) => packages);
  const change = netChange({ added, removed });
  return {
    added: await sides[1].lackingIn(from, change.added, compared),
    removed: await sides[0].lackingIn(to, change.removed, compared),
  };
}

type NameTest = StanzaChanges["mayShareName"];

/** The packages of one side that the same index of the other does not list. */
class Candidates {
  readonly packages: LoggedPackage[] = [];
  /** For each package, the first line of its stanza and the index that it is in. */
  readonly #places = new Map<LoggedPackage, { start: RawStanza; index: ListedIndex }>();

  constructor(readonly lists: PackageLists) {}

  async text(index: ListedIndex | undefined): Promise<StanzaText> {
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

  take(index: ListedIndex | undefined, stanzas: readonly RawStanza[]): void {
    for (const raw of stanzas) {
      const listed = new ListedPackage(decodeStanza(raw), this.lists.originOf(index!));
      if (!listed.name) continue;
      const logged = summaryOf(listed);
      const start = { ...raw, bytes: raw.bytes.slice(0, raw.bytes.indexOf(LF) + 1) };
      this.packages.push(logged);
      this.#places.set(logged, { start, index: index! });
    }
  }

  /**
   * Those of the packages that the other side has nowhere: not in a second stanza, nor in another
   * index, as an `all` package or a variant's baseline build may be. `compared` is by index.
   */
  async lackingIn(
    other: PackageLists,
    packages: readonly LoggedPackage[],
    compared: ReadonlyMap<string, NameTest>,
  ): Promise<LoggedPackage[]> {
    const mayHave = (there: ListedIndex, logged: LoggedPackage): boolean => {
      const { start, index } = this.#places.get(logged)!;
      const home = logged.variant ?? logged.architecture;
      const isAtHome = home !== "all" && home === index.architecture;
      const isSibling = there.lists === index.lists && there.component === index.component;
      const mayList = isAtHome ? there.path === index.path : isSibling;
      return mayList && (compared.get(there.path)?.(start) ?? true);
    };
    const indexes = other.indexes.filter((index) => packages.some((it) => mayHave(index, it)));
    const names = new Set(packages.map(({ name }) => name));
    const found = new Set<string>();
    await visitLists(other, indexes, (listed) => {
      if (names.has(listed.name)) found.add(packageKey(loggedPackage(listed)));
    });
    return packages.filter((logged) => !found.has(packageKey(logged)));
  }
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
