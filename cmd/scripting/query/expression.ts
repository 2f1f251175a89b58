import type { Filter, MatchMode } from "../../../lib/deb822/filter/filter.ts";
import { usageError } from "../../cli/arguments.ts";
import { FILTER_FLAGS, MODE_FLAGS } from "./flags.ts";
import type { Word } from "./words.ts";

const FILTER_WORDS = new Set([...FILTER_FLAGS.map(({ name }) => name), "(", ")", "operand"]);

/** What the flags so far say about a pattern. Those before a parenthesis hold inside it. */
interface Modifiers {
  fields: string[];
  mode?: MatchMode;
  ignoreCase?: boolean;
}

/** grep-dctrl's filter, and the file names after it. */
export class Expression {
  readonly filter: Filter;
  readonly files: readonly string[];
  /** Every field that the filter names. */
  readonly fields: string[] = [];
  readonly #rest: Word[];

  constructor(words: readonly Word[]) {
    this.#rest = words.filter(({ name }) => FILTER_WORDS.has(name));
    this.filter = this.#all({ fields: [] });
    const stray = this.#rest.find(({ name }) => name !== "operand")?.name;
    if (stray) {
      throw usageError(
        `unexpected ${stray.length === 1 ? `"${stray}"` : `--${stray}`} after the filter`,
        "Join filters with --and or --or, and name the files last.",
      );
    }
    this.files = this.#rest.map(({ value }) => value);
  }

  #all(outer: Modifiers): Filter {
    const and = [this.#any(outer)];
    while (this.#take("and")) and.push(this.#any(outer));
    return and.length > 1 ? { and } : and[0];
  }

  #any(outer: Modifiers): Filter {
    const or = [this.#single(outer)];
    while (this.#take("or")) or.push(this.#single(outer));
    return or.length > 1 ? { or } : or[0];
  }

  #single(outer: Modifiers): Filter {
    if (this.#take("not")) return { not: this.#single(outer) };
    const modifiers = { ...outer, fields: [...outer.fields] };
    this.#readModifiers(modifiers);
    if (this.#take("(")) {
      const inner = this.#all(modifiers);
      if (!this.#take(")")) throw usageError('")" is missing');
      return inner;
    }
    const pattern = this.#take("pattern") ?? this.#take("operand");
    if (!pattern) throw usageError("a pattern is missing", "An empty one, '', matches everything.");
    this.#readModifiers(modifiers);
    return { ...modifiers, pattern: pattern.value };
  }

  #readModifiers(modifiers: Modifiers): void {
    for (; this.#rest.length > 0; this.#rest.shift()) {
      const { name, value } = this.#rest[0];
      if (name === "field") {
        modifiers.fields.push(value);
        this.fields.push(value);
      } else if (name === "ignore-case") modifiers.ignoreCase = true;
      else if (MODE_FLAGS.some((flag) => flag.name === name)) {
        if (modifiers.mode) throw usageError(`--${name} is a second way to compare one pattern`);
        modifiers.mode = name === "exact-match" ? "exact" : name as MatchMode;
      } else return;
    }
  }

  #take(name: string): Word | undefined {
    return this.#rest[0]?.name === name ? this.#rest.shift() : undefined;
  }
}
