// What a Release's file list holds, and which part of it is asked for.

import { nameOf } from "../base/archive-path.ts";
import type { AptboxError } from "../base/errors.ts";
import { isStrings } from "../base/own-json.ts";
import { words } from "../base/text.ts";
import { compressionOfName, EXTENSIONS } from "../compress/formats.ts";
import { byHashPath, type Release, type ReleaseEntry, strongestHash } from "../index/release.ts";

export type PackageKind = "deb" | "udeb" | "source";

/** One index with all the forms that a Release lists for it. */
export interface ListedIndex {
  /** Relative to the Release, without a compression's extension. */
  readonly path: string;
  /** Smallest first, and the plain one last. None if no Release lists the index. */
  readonly forms: readonly ReleaseEntry[];
  readonly plain?: ReleaseEntry;
  /** What its stanzas describe, if it is a Packages or Sources index. */
  readonly lists?: PackageKind;
  readonly component?: string;
  /** "source" for what belongs to source packages. */
  readonly architecture?: string;
  /** Whether `apt update` fails without it. */
  readonly required: boolean;
}

/** Part of a suite. A list that is left out means all. */
export interface Scope {
  readonly components?: readonly string[];
  /** Binary architectures. Naming any brings `all` with it. */
  readonly architectures?: readonly string[];
  readonly sources: boolean;
  /** A sources entry's own patterns, as in a `Selection`. */
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
}

/** For scopes that were read from one of our own files. */
export function isScopes(value: unknown): value is Scope[] {
  const isScope = (scope: Scope | null): boolean =>
    typeof scope === "object" && scope !== null &&
    [scope.components, scope.architectures, scope.include, scope.exclude]
      .every((names) => isStrings(names ?? []));
  return Array.isArray(value) && value.every(isScope);
}

const PACKAGE_LIST = /^(.+?)\/(?:(debian-installer\/)?binary-[^/]+\/Packages|source\/Sources)$/;
const ARCHITECTURE_IN_PATH = [
  /(?:^|\/)binary-([^/]+)\//,
  /(?:^|\/)(source)\//,
  /(?:^|\/)(?:Contents(?:-udeb)?|Components|Commands|CID-Index)-([^/.]+)/,
];
/** No APT client asks for the checksum files of installer images, or for a mirror's own state. */
const NO_INDEX = /(?:^|\/)installer-[^/]+\/.+\/|(?:^|\/)\.aptbox\//i;

export function isIndexPath(path: string): boolean {
  return !NO_INDEX.test(path);
}

export function withoutCompression(path: string): string {
  const format = compressionOfName(path);
  return format ? path.slice(0, -EXTENSIONS[format].length) : path;
}

/** The plain names of the compressed files among these. A Release may list one without serving it. */
export function optionalPaths(files: readonly { readonly path: string }[]): Set<string> {
  const packed = files.filter(({ path }) => withoutCompression(path) !== path);
  return new Set(packed.map(({ path }) => withoutCompression(path)));
}

/** An index's plain name, and its name in each compression. */
export function formPaths(index: string): string[] {
  return ["", ...Object.values(EXTENSIONS)].map((extension) => index + extension);
}

/** `Packages.xz` becomes `Packages.complete.xz`. */
export function completePath(path: string): string {
  const plain = withoutCompression(path);
  return `${plain}.complete${path.slice(plain.length)}`;
}

/** Where APT asks for a file by hash; undefined if it has no strong one. */
export function hashPathOf(folder: string, entry: ReleaseEntry): string | undefined {
  const hash = strongestHash(entry.digests);
  return hash && folder + byHashPath(entry, hash);
}

/** Components come from the paths: the Components field is often wrong. */
export function listedIndexes(
  release: Pick<Release, "files" | "architectures"> & Partial<Release>,
  flat: boolean,
): ListedIndex[] {
  const entries = [...release.files.values()].filter(({ path }) => isIndexPath(path));
  const groups = Map.groupBy(entries, ({ path }) => withoutCompression(path));
  const components = flat ? [] : componentsIn([...groups.keys()]);
  const { architectures, stanza } = release;
  const skipsAll = (architectures.length > 0 && !architectures.includes("all")) ||
    words(stanza?.get("No-Support-for-Architecture-all")).includes("Packages");
  return Array.from(groups, ([path, forms]) => {
    const component = components.find((name) => path.startsWith(`${name}/`));
    const below = component ? path.slice(component.length) : path;
    const architecture = flat && /^Sources($|\.diff\/)/.test(path)
      ? "source"
      : ARCHITECTURE_IN_PATH.map((pattern) => pattern.exec(below)?.[1]).find(Boolean);
    const lists = kindOf(path, flat);
    const plain = release.files.get(path);
    // APT does not ask for an empty index.
    const spare = lists === "udeb" || (architecture === "all" && skipsAll) || plain?.size === 0;
    return {
      path,
      forms: forms.sort((a, b) =>
        Number(a.path === path) - Number(b.path === path) || a.size - b.size
      ),
      plain,
      lists,
      component,
      architecture,
      required: lists !== undefined && !spare,
    };
  });
}

/** What apt, apt-file, AppStream and command-not-found have `apt update` fetch, if it is listed. */
const CLIENT_INDEX =
  /(?:^|\/)(?:(?:i18n\/Translation|Contents|cnf\/Commands)-|dep11\/(?:Components|icons)-)[^/]+$/;

export function isAskedFor({ required, plain, path }: ListedIndex): boolean {
  return required || (Boolean(plain?.size) && CLIENT_INDEX.test(path));
}

/** A line of a Release's file list that cannot be used, and the index that it is about. */
export interface BadLine {
  readonly index: ListedIndex;
  readonly path: string;
  readonly fault: AptboxError;
  /** Whether APT is left with no way to fetch that index. */
  readonly isLoss: boolean;
}

export function badLinesOf(release: Release, flat: boolean): BadLine[] {
  const { badLines, files } = release;
  if (!badLines) return [];
  const unknown = Array.from(
    badLines.keys(),
    (path) => [path, { path, size: NaN, digests: {} }] as const,
  );
  const indexes = listedIndexes({ ...release, files: new Map([...files, ...unknown]) }, flat);
  return indexes.flatMap((index) => {
    const bad = index.forms.filter(({ path }) => badLines.has(path));
    // APT looks an index up by its plain name.
    const isLoss = badLines.has(index.path) || bad.length === index.forms.length;
    return bad.map(({ path }) => ({ index, path, fault: badLines.get(path)!, isLoss }));
  });
}

/** Longest first, so that `main/debug` is not taken for `main`. */
function componentsIn(paths: readonly string[]): string[] {
  const names = new Set(paths.flatMap((path) => PACKAGE_LIST.exec(path)?.[1] ?? []));
  return [...names].sort((a, b) => b.length - a.length);
}

function kindOf(path: string, flat: boolean): PackageKind | undefined {
  const match = flat ? /^(?:Packages|Sources)$/.exec(path) : PACKAGE_LIST.exec(path);
  if (!match) return undefined;
  return nameOf(path) === "Sources" ? "source" : match[2] ? "udeb" : "deb";
}

/** Whether any of the scopes takes in an index or a package. */
export function inScope(
  scopes: readonly Scope[],
  { component, architecture, lists }: Pick<ListedIndex, "component" | "architecture" | "lists">,
): boolean {
  const names = component === undefined ? undefined : componentNames(component, lists);
  return scopes.some(({ components, architectures, sources }) => {
    if (names && components && !names.some((name) => components.includes(name))) return false;
    if (architecture === "source") return sources;
    if (architecture === undefined || !architectures) return true;
    return architecture === "all" ? architectures.length > 0 : architectures.includes(architecture);
  });
}

/** A sources entry asks for the installer's packages of `main` as `main/debian-installer`. */
function componentNames(component: string, lists: PackageKind | undefined): string[] {
  return lists === "udeb" ? [component, `${component}/debian-installer`] : [component];
}

/** A component or an architecture that is asked for, and that no Release offers. */
export interface UnknownName {
  readonly kind: "components" | "architectures";
  readonly name: string;
  readonly reason: string;
}

export function unknownNames(
  scopes: readonly Scope[],
  suites: readonly { release: Release; indexes: readonly ListedIndex[] }[],
): UnknownName[] {
  const indexes = suites.flatMap(({ indexes }) => indexes).filter(({ lists }) => lists);
  const offered = {
    components: new Set(
      indexes.flatMap(({ component, lists }) => component ? componentNames(component, lists) : []),
    ),
    architectures: new Set([
      ...indexes.flatMap(({ architecture }) => architecture ?? []),
      ...suites.flatMap(({ release }) => release.architectures),
    ]),
  };
  // A flat repository names neither, and one of only `all` packages serves every architecture.
  offered.architectures.delete("source");
  offered.architectures.delete("all");
  return (["components", "architectures"] as const).flatMap((kind) => {
    const known = [...offered[kind]].sort();
    const asked = new Set(scopes.flatMap((scope) => scope[kind] ?? []));
    const unknown = [...asked].filter((name) => name !== "all" && !known.includes(name));
    return (known.length > 0 ? unknown : []).map((name) => {
      const reason = `there is no ${kind.slice(0, -1)} "${name}", only ${known.join(", ")}`;
      return { kind, name, reason };
    });
  });
}

/** Whether a Release's files have one of this path and SHA-256. */
export function isListedIn(
  files: Release["files"] | undefined,
  { path, digests }: ReleaseEntry,
): boolean {
  return files?.get(path)?.digests.sha256 === digests.sha256;
}
