import {
  parseRelations,
  type Relation,
  satisfies,
  type VersionConstraint,
} from "../deb822/relations.ts";
import { AptboxError } from "../base/errors.ts";
import { foldName, type ListedPackage } from "../archive/listed-package.ts";

interface Offer {
  readonly listed: ListedPackage;
  /** Read on demand, since few relations cross architectures. */
  multiArch?: string;
  /** The package's own, or that of its Provides; undefined for a Provides without one. */
  readonly version: string | undefined;
}

function multiArchOf(offer: Offer): string {
  return offer.multiArch ??= offer.listed.stanza.get("Multi-Arch") ?? "no";
}

/** The usual spelling of a single relation, which spares the full parser. */
const PLAIN_RELATION = /^([\w+.-]+)(?: \((<<|<=|=|>=|>>) ([\w+.:~-]+)\))?$/;

/** The architecture whose clients see a package, or "all" if every client does. */
export function audienceOf({ architecture, origin }: ListedPackage): string {
  return architecture === "all" ? origin.architecture ?? "all" : architecture;
}

/** The groups of a relation field, as text, so that each distinct one is parsed only once. */
export function groupsOf(field: string | undefined): string[] {
  const groups: string[] = [];
  for (const text of field?.split(",") ?? []) {
    const group = text.trim();
    if (group !== "") groups.push(group);
  }
  return groups;
}

/** The alternatives of one group, or none if it does not parse. */
export function alternativesOf(group: string): Relation[] {
  const plain = PLAIN_RELATION.exec(group);
  if (plain) {
    const operator = plain[2] as VersionConstraint["operator"] | undefined;
    return [{ name: plain[1], constraint: operator && { operator, version: plain[3] } }];
  }
  try {
    return parseRelations(group)[0] ?? [];
  } catch (error) {
    if (error instanceof AptboxError) return [];
    throw error;
  }
}

/** Finds the binary packages that meet a relation, by Debian's rules for Provides and Multi-Arch. */
export class Universe {
  readonly #offers = new Map<string, Offer[]>();

  constructor(packages: readonly ListedPackage[], readonly audience = audienceOf) {
    for (const listed of packages) {
      this.#add(listed.name, { listed, version: listed.version });
      if (!/^provides/im.test(listed.text)) continue;
      const { stanza } = listed;
      for (const { name, constraint } of groupsOf(stanza.get("Provides")).flatMap(alternativesOf)) {
        this.#add(name, { listed, version: constraint?.version });
      }
    }
  }

  /**
   * The packages that meet a relation of a package of architecture `host`, on a machine of
   * architecture `native`. Where Multi-Arch leaves a choice, APT takes the native one, and those of
   * a third architecture count only if there is no other.
   */
  meeting(relation: Relation, host: string, native: string): ListedPackage[] {
    const { name, qualifier, constraint } = relation;
    const wanted = !qualifier || qualifier === "any" || qualifier === "native" ? host : qualifier;
    const own: ListedPackage[] = [];
    const foreign: ListedPackage[] = [];
    for (const offer of this.#offers.get(foldName(name)) ?? []) {
      const { listed, version } = offer;
      const versionFits = !constraint || (version !== undefined && satisfies(version, constraint));
      if (!versionFits) continue;
      if (qualifier === "any" && multiArchOf(offer) !== "allowed") continue;
      const audience = this.audience(listed);
      if (audience === wanted || audience === "all") own.push(listed);
      else if (qualifier === "any" || (!qualifier && multiArchOf(offer) === "foreign")) {
        foreign.push(listed);
      }
    }
    if (foreign.length === 0) return own;
    const natives = foreign.filter((listed) => this.audience(listed) === native);
    if (natives.length === 0) return own.length > 0 ? own : foreign;
    const names = new Set(natives.map(({ name }) => foldName(name)));
    return [...natives, ...own.filter(({ name }) => !names.has(foldName(name)))];
  }

  #add(name: string, offer: Offer): void {
    const key = foldName(name);
    const offers = this.#offers.get(key);
    if (offers) offers.push(offer);
    else this.#offers.set(key, [offer]);
  }
}
