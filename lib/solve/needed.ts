import { foldName, type ListedPackage } from "../archive/listed-package.ts";
import { alternativesOf, groupsOf, Universe } from "./universe.ts";

/**
 * Those of `leaving` that a package of `staying` cannot do without, directly or through another of
 * them, each with the package that needs it. `leaving` is in index order: the newest that fits wins.
 */
export function stillNeeded(
  staying: readonly ListedPackage[],
  leaving: readonly ListedPackage[],
  architectures: readonly string[],
): Map<ListedPackage, ListedPackage> {
  const needed = new Map<ListedPackage, ListedPackage>();
  const isBinary = ({ kind }: ListedPackage): boolean => kind === "deb";
  const candidates = new Set(leaving.filter(isBinary));
  if (candidates.size === 0) return needed;
  const queue = staying.filter(isBinary);
  // A published suite offers an `all` package to every client, whichever index it was read from.
  const universe = new Universe([...queue, ...candidates], ({ architecture }) => architecture);
  const names = offeredNames(candidates);
  for (const listed of queue) {
    const hosts = listed.architecture === "all" ? architectures : [listed.architecture];
    for (const group of mayName(listed, names) ? requirements(listed) : []) {
      for (const host of hosts) {
        const offers = alternativesOf(group).flatMap((it) => universe.meeting(it, host, host));
        const choice = offers.every((offer) => candidates.has(offer)) && offers.at(-1);
        if (!choice) continue;
        candidates.delete(choice);
        needed.set(choice, listed);
        queue.push(choice);
      }
    }
  }
  return needed;
}

function requirements({ stanza }: ListedPackage): string[] {
  return ["Pre-Depends", "Depends"].flatMap((field) => groupsOf(stanza.get(field)));
}

function offeredNames(packages: Iterable<ListedPackage>): string[] {
  const names = [...packages].flatMap(({ name, stanza }) => {
    const provided = groupsOf(stanza.get("Provides")).flatMap(alternativesOf);
    return [name, ...provided.map((relation) => relation.name)];
  });
  return [...new Set(names.map(foldName))];
}

/** Beyond this many names, searching a stanza for each costs more than parsing it. */
const FEW_NAMES = 20;

function mayName({ text }: ListedPackage, names: readonly string[]): boolean {
  if (names.length > FEW_NAMES) return true;
  const folded = foldName(text);
  return names.some((name) => folded.includes(name));
}
