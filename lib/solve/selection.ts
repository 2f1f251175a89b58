import { AptboxError } from "../base/errors.ts";
import { globMatcher } from "../deb822/filter/glob.ts";
import { posixRegex } from "../deb822/filter/posix-regex.ts";
import { foldName, type ListedPackage } from "../archive/listed-package.ts";

/** Which packages to mirror or import. With nothing set, all are taken. */
export interface Selection {
  /** Patterns of package names, with `*`, `?` and `[a-z]`. A package has to match one of them. */
  readonly include?: readonly string[];
  /** Patterns of names that are never taken, not even as dependencies. */
  readonly exclude?: readonly string[];
  /** Conditions that must all hold, each `Field=REGEX` or `Field!=REGEX`, in POSIX extended syntax. */
  readonly where?: readonly string[];
  /** How many versions of each package and architecture to take from a component, newest first. */
  readonly keep?: number;
  /** Add what Depends and Pre-Depends ask for. */
  readonly withDeps?: boolean;
  /** Add what Recommends asks for, too. */
  readonly withRecommends?: boolean;
  /** Add the packages marked Essential, which others may use without declaring it. */
  readonly withEssential?: boolean;
}

const CONDITION = /^\s*([^\s!=:]+)\s*(!?)=\s*(.*)$/s;

/** The fields that the conditions look at. */
export function conditionFields({ where = [] }: Selection): string[] {
  return where.flatMap((text) => CONDITION.exec(text)?.[1] ?? []);
}

/** Judges single packages by name and by field. */
export class PackageMatcher {
  readonly #include: NamePatterns;
  readonly #exclude: NamePatterns;
  readonly #conditions: readonly ((listed: ListedPackage) => boolean)[];
  readonly #withoutInclude: string | undefined;

  /** Throws for a pattern or condition that is malformed. */
  constructor({ include = [], exclude = [], where = [], keep = 1 }: Selection) {
    if (!Number.isInteger(keep) || keep < 1) {
      throw new AptboxError("usage", "the number of versions to keep must be at least 1");
    }
    this.#include = new NamePatterns(include);
    this.#exclude = new NamePatterns(exclude);
    this.#conditions = where.map(parseCondition);
    const reason = where.length > 0 ? `matches ${where.join(" and ")}` : "listed upstream";
    this.#withoutInclude = include.length > 0 ? undefined : reason;
  }

  excludes({ name }: ListedPackage): boolean {
    return this.#exclude.match(name) !== undefined;
  }

  /** Why the package passes; undefined if it does not. */
  reasonFor(listed: ListedPackage): string | undefined {
    const pattern = this.#include.match(listed.name);
    const reason = pattern === undefined ? this.#withoutInclude : `matches ${pattern}`;
    const passes = reason && !this.excludes(listed) && this.#conditions.every((it) => it(listed));
    return passes ? reason : undefined;
  }

  /** The patterns to include that no package has matched so far. */
  unmatched(): string[] {
    return [...this.#include.unused];
  }
}

class NamePatterns {
  readonly unused: Set<string>;
  /** Kept apart, since a list of thousands of plain names is common. */
  readonly #names: Map<string, string[]>;
  readonly #globs: [string, ReturnType<typeof globMatcher>][];

  constructor(patterns: readonly string[]) {
    this.unused = new Set(patterns);
    const isGlob = (pattern: string) => /[*?[]/.test(pattern);
    this.#names = Map.groupBy(patterns.filter((pattern) => !isGlob(pattern)), foldName);
    this.#globs = [...this.unused].filter(isGlob)
      .map((pattern) => [pattern, globMatcher(pattern, { ignoreCase: true })]);
  }

  match(name: string): string | undefined {
    const found = this.#globs.filter(([, glob]) => glob.test(name)).map(([pattern]) => pattern);
    found.unshift(...this.#names.get(foldName(name)) ?? []);
    for (const pattern of found) this.unused.delete(pattern);
    return found[0];
  }
}

function parseCondition(text: string): (listed: ListedPackage) => boolean {
  const [, field, not, pattern] = CONDITION.exec(text) ?? [];
  if (!field) {
    throw new AptboxError("usage", `"${text}" is no condition`, {
      hint: "Write Field=REGEX or Field!=REGEX, such as 'Priority=^(required|important)$'.",
    });
  }
  const regex = posixRegex(pattern, { extended: true });
  return ({ stanza }) => regex.test(stanza.get(field) ?? "") !== Boolean(not);
}
