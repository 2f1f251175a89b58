import { unknownFlag, usageError } from "../../cli/arguments.ts";
import type { Flag } from "../../cli/command.ts";
import { QUERY_FLAGS } from "./flags.ts";

/** A flag by its long name, "(" or ")", or "operand". */
export interface Word {
  readonly name: string;
  readonly value: string;
}

const ALIASES = new Map([["!", "--not"], ["--silent", "--quiet"]]);
const SHORTHANDS = new Map([["package", "Package"], ["source-package", "Source:Package"]]);
const SETTING = /^(Dir|[\w-]+::[^=]*)=/i;

/** Splits a command line as getopt does: bundled short flags, and long ones cut to a unique start. */
export function readWords(argv: readonly string[]): Word[] {
  const rest = [...argv];
  const words: Word[] = [];
  function add(flag: Flag, attached: string | undefined): void {
    const value = flag.value ? attached ?? rest.shift() : attached;
    if (flag.value && value === undefined) {
      throw usageError(`--${flag.name} needs a value: ${flag.value}`);
    }
    if (!flag.value && value !== undefined) throw usageError(`--${flag.name} takes no value`);
    words.push({ name: flag.name, value: value ?? "" });
  }
  for (let typed; (typed = rest.shift()) !== undefined;) {
    const isSetting = typed === "-o" && argv.includes("--lists") && SETTING.test(rest[0]);
    const word = isSetting ? "--option" : ALIASES.get(typed) ?? typed;
    if (word === "--") words.push(...rest.splice(0).map((value) => ({ name: "operand", value })));
    else if (word === "(" || word === ")") words.push({ name: word, value: "" });
    else if (word.startsWith("--")) {
      const [, name, value] = /^--([^=]*)(?:=(.*))?$/s.exec(word)!;
      add(longFlag(name), value);
    } else if (word.startsWith("-") && word !== "-") {
      for (let at = 1; at < word.length; at++) {
        const flag = shortFlag(word[at]);
        add(flag, flag.value && (word.slice(at + 1) || undefined));
        if (flag.value) break;
      }
    } else words.push({ name: "operand", value: word });
  }
  return words.flatMap(splitFields);
}

/** One word for each field that a flag names. */
function splitFields({ name, value }: Word): Word[] {
  const field = SHORTHANDS.get(name);
  if (field) return [{ name: "field", value: field }];
  if (name !== "field" && name !== "show-field") return [{ name, value }];
  const fields = value.match(/[^,\s]+/g);
  if (!fields) throw usageError(`--${name} is empty`);
  return fields.map((value) => ({ name, value }));
}

function longFlag(typed: string): Flag {
  const fitting = QUERY_FLAGS.filter(({ name }) => name.startsWith(typed));
  const flag = fitting.length === 1 ? fitting[0] : fitting.find(({ name }) => name === typed);
  if (!flag) throw unknownFlag(`--${typed}`, QUERY_FLAGS);
  return flag;
}

function shortFlag(letter: string): Flag {
  const flag = letter === "!" ? longFlag("not") : QUERY_FLAGS.find(({ short }) => short === letter);
  if (!flag) throw usageError(`unknown flag -${letter}`);
  return flag;
}
