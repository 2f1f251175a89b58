// What one state of a suite adds and removes. Changes can be joined and undone, so the packages of
// any state follow from those of the latest, long after its indexes are gone.

import type { ListedPackage } from "../listed-package.ts";
import { compareVersioned } from "../package-diff.ts";
import { filesOf, type PoolFile } from "../pool-files.ts";
import { type PublishedPackage, publishedPackage } from "../published-package.ts";
import { isStrings } from "../../base/own-json.ts";

export interface LoggedPackage extends Omit<PublishedPackage, "suite"> {
  /** A source package's files besides its .dsc. */
  readonly otherFiles?: readonly LoggedFile[];
}

type LoggedFile = Pick<PublishedPackage, "filename" | "size" | "sha256">;

export interface PackageChange {
  readonly added: readonly LoggedPackage[];
  readonly removed: readonly LoggedPackage[];
}

export const NO_CHANGE: PackageChange = { added: [], removed: [] };

export function loggedPackage(listed: ListedPackage): LoggedPackage {
  const { suite: _, ...described } = publishedPackage("", listed);
  if (listed.kind !== "source") return described;
  const otherFiles = filesOf(listed).slice(1)
    .map(({ path, size = NaN, digests: { sha256 } }) => ({ filename: path, size, sha256 }));
  return { ...described, otherFiles };
}

export function isLoggedPackage(value: Partial<LoggedPackage> | null): boolean {
  if (!value) return false;
  const { component, name, version, architecture, type, variant = "", otherFiles = [] } = value;
  const isFile = (file: Partial<LoggedFile> | null): boolean =>
    isStrings([file?.filename, file?.sha256 ?? ""]) && Number.isInteger(file?.size ?? 0);
  return isStrings([component, name, version, architecture, type, variant]) &&
    Array.isArray(otherFiles) && [value, ...otherFiles].every(isFile);
}

/** `root` is the folder to which the suite's paths are relative. */
export function inSuite(suite: string, logged: LoggedPackage, root = ""): PublishedPackage {
  const { otherFiles: _, ...described } = logged;
  return { suite, ...described, filename: root + logged.filename };
}

export function filesOfLogged(logged: LoggedPackage, root = ""): PoolFile[] {
  return [logged, ...logged.otherFiles ?? []].map(({ filename, size, sha256 }) => ({
    path: root + filename,
    size: Number.isInteger(size) ? size : undefined,
    digests: sha256 ? { sha256 } : {},
  }));
}

/** Equal for two listings of the same bytes in the same place. */
export function packageKey(logged: LoggedPackage): string {
  const { type, component, name, version, architecture, variant, filename, sha256 } = logged;
  return [type, component, name, version, architecture, variant, filename, sha256].join(" ");
}

/** Each package once and in order, without those that went and came back. */
export function netChange({ added, removed }: PackageChange, keyOf = packageKey): PackageChange {
  const byKey = (packages: readonly LoggedPackage[]) =>
    new Map(packages.map((logged) => [keyOf(logged), logged]));
  const only = (own: Map<string, LoggedPackage>, other: Map<string, LoggedPackage>) =>
    [...own].filter(([key]) => !other.has(key)).map(([, logged]) => logged).sort(compareVersioned);
  const coming = byKey(added);
  const going = byKey(removed);
  return { added: only(coming, going), removed: only(going, coming) };
}

export function changeOf(
  added: Iterable<ListedPackage>,
  removed: Iterable<ListedPackage>,
): PackageChange {
  return netChange({
    added: Array.from(added, loggedPackage),
    removed: Array.from(removed, loggedPackage),
  });
}

export function reversed({ added, removed }: PackageChange): PackageChange {
  return { added: removed, removed: added };
}

/** The sum of consecutive changes, given in either order. */
export class ChangeSum {
  readonly #added = new Map<string, LoggedPackage>();
  readonly #removed = new Map<string, LoggedPackage>();

  include({ added, removed }: PackageChange): void {
    const sides = [[added, this.#added, this.#removed], [
      removed,
      this.#removed,
      this.#added,
    ]] as const;
    for (const [packages, own, opposite] of sides) {
      for (const logged of packages) {
        const key = packageKey(logged);
        if (!opposite.delete(key)) own.set(key, logged);
      }
    }
  }

  get value(): PackageChange {
    return netChange({ added: [...this.#added.values()], removed: [...this.#removed.values()] });
  }
}

/** The packages that there were before a change, given those after it. */
export function undo(packages: readonly LoggedPackage[], change: PackageChange): LoggedPackage[] {
  const added = new Set(change.added.map(packageKey));
  const staying = packages.filter((logged) => !added.has(packageKey(logged)));
  return [...staying, ...change.removed].sort(compareVersioned);
}
