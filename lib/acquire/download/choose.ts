import { AptboxError, throwFaults } from "../../base/errors.ts";
import { architectures } from "../../config/computed.ts";
import type { Configuration } from "../../config/configuration.ts";
import type { Listing } from "./catalogue.ts";
import { matcher } from "./pattern.ts";
import { type Pin, releaseMatcher } from "./pins.ts";
import { candidateVersion, offersOf, versionsOf } from "./policy.ts";

/** `NAME[:ARCH][=VERSION|/SUITE]`, taken apart. */
export interface Wish {
  readonly text: string;
  readonly name: string;
  readonly architecture?: string;
  readonly version?: string;
  readonly suite?: string;
  /** The name may be a glob, or a regular expression with `^` or `$`. */
  readonly isPattern: boolean;
  readonly matches: (name: string | undefined) => boolean;
}

export function parseWishes(texts: readonly string[]): Wish[] {
  if (texts.length === 0) throw new AptboxError("usage", "name at least one package");
  return texts.map((text) => {
    const parts = /^([^:=/]+)(?::([^=/]+))?(?:=(.+)|\/(.+))?$/s.exec(text);
    if (!parts) throw new AptboxError("usage", `"${text}" is not NAME, NAME=VERSION or NAME/SUITE`);
    const [, name, architecture, version, suite] = parts;
    const exact = name.toLowerCase();
    const pattern = /^\^|\$$/.test(name) ? `/${name}/` : /[*?[]/.test(name) ? name : undefined;
    const matches = pattern ? matcher(pattern) : (other: string | undefined) => other === exact;
    return { text, name, architecture, version, suite, isPattern: pattern !== undefined, matches };
  });
}

/** Answers every wish, or throws for all that have no answer. */
export function grantAll<Choice>(
  wishes: readonly Wish[],
  grant: (wish: Wish) => Choice[],
): Choice[] {
  const faults: AptboxError[] = [];
  const choices = wishes.flatMap((wish) => {
    try {
      return grant(wish);
    } catch (error) {
      if (!(error instanceof AptboxError)) throw error;
      faults.push(error);
      return [];
    }
  });
  throwFaults(faults, "Nothing was downloaded.");
  return choices;
}

/** For each package that a wish names, its listings in the architecture that is meant. */
export function packagesFor(
  wish: Wish,
  all: readonly Listing[],
  config: Configuration,
): Listing[][] {
  const native = config.get("APT::Architecture", "");
  const asked = wish.architecture ?? "any";
  const named = Map.groupBy(all.filter(({ name }) => wish.matches(name)), ({ name }) => name);
  return [...named.values()].flatMap((listings) => {
    const order = asked === "any"
      ? [native, ...architectures(config), listings[0].architecture]
      : [asked === "all" || asked === "native" ? native : asked];
    const groups = order.map((it) => listings.filter(({ architecture }) => architecture === it));
    return groups.filter((group) => group.length > 0).slice(0, 1);
  });
}

/** The listings of the version that the wish asks for, or else of the one that APT would install. */
export function chooseVersion(wish: Wish, listings: Listing[], pins: readonly Pin[]): Listing[] {
  const narrowed = narrowByWord(wish, listings, pins) ?? narrow(wish, listings);
  const version = narrowed ? versionsOf(narrowed)[0] : candidateVersion(listings, pins);
  if (version !== undefined) return offersOf(listings, version);
  throw unavailable(wish, listings[0].name, `The lists have ${versionsOf(listings).join(", ")}.`);
}

/** apt-get takes these three words in place of a version or a suite. */
function narrowByWord(wish: Wish, listings: Listing[], pins: readonly Pin[]) {
  const word = wish.version ?? wish.suite;
  if (word === "newest") return listings;
  if (word === "installed") return listings.filter(({ installed }) => installed);
  if (word !== "candidate") return undefined;
  const candidate = candidateVersion(listings, pins);
  return listings.filter(({ version }) => version === candidate);
}

/** apt-get's error for a name that is known, but has no version that fits the wish. */
export function unavailable(wish: Wish, name: string, hint: string): AptboxError {
  const reason = wish.version !== undefined
    ? `Version '${wish.version}' for '${name}' was not found`
    : wish.suite !== undefined
    ? `Release '${wish.suite}' for '${name}' was not found`
    : `Can't select candidate version from package ${name} as it has no candidate`;
  return new AptboxError("not-found", reason, { hint });
}

/** The listings with the wish's version or suite; undefined if it names neither. */
export function narrow(
  { version, suite }: Wish,
  listings: readonly Listing[],
): Listing[] | undefined {
  if (version !== undefined) {
    const matches = matcher(version);
    return listings.filter((listing) => matches(listing.version));
  }
  if (suite === undefined) return undefined;
  const matches = releaseMatcher(suite);
  return listings.filter(({ origin }) => matches(origin));
}
