import { AptboxError } from "../../lib/base/errors.ts";
import { compileFilter, requiredTexts } from "../../lib/deb822/filter/filter.ts";
import { readCandidates } from "../../lib/deb822/filter/search.ts";
import { type Layout, StanzaPrinter } from "../../lib/deb822/filter/show.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { inputName, scanInput } from "../cli/input.ts";
import { dieAtOnceOnSignal } from "../cli/interrupt.ts";
import { Expression } from "./query/expression.ts";
import { LIST_FLAGS, QUERY_FLAGS } from "./query/flags.ts";
import { readWords, type Word } from "./query/words.ts";

const CLASHES = [
  ["files-with-matches", "files-without-matches"],
  ["files-with-matches", "invert-match"],
  ["files-without-matches", "invert-match"],
  ["json", "no-field-names"],
  ["json", "files-with-matches"],
  ["json", "files-without-matches"],
];

export const command: Command = {
  usage: ["[FLAGS] FILTER [FILE...]", "[FLAGS] FILTER --lists [--root DIR]"],
  description: "Prints the stanzas that match, with grep-dctrl's flags and output. " +
    "A file may be compressed or clearsigned (the signature is not checked); " +
    "the default is standard input.\n" +
    "A filter is a pattern with the flags that modify it, or filters joined by --and, --or, --not " +
    "and parentheses. The exit status is 0 after a match or with -c, 1 after none and 100 after an error.",
  flags: QUERY_FLAGS,
  examples: [
    "aptbox query -F Depends libssl3 -s Package,Version Packages.xz",
    "aptbox query --lists -PX curl --and -F Version --ge 8 --json",
    "aptbox indextargets | aptbox query -F Identifier -X Packages -n -s Filename",
  ],
  ownGrammar: true,
  run,
};

async function run(invocation: Invocation): Promise<number> {
  dieAtOnceOnSignal();
  const { terminal } = invocation;
  const words = readWords(invocation.argv);
  const given = new Set(words.map(({ name }) => name));
  const clash = CLASHES.find((pair) => pair.every((name) => given.has(name)));
  if (clash) throw usageError(`--${clash[0]} cannot go with --${clash[1]}`);
  const expression = new Expression(words);
  const layout = layoutOf(words, given, expression.fields);
  const filter = given.has("invert-match") ? { not: expression.filter } : expression.filter;
  const matches = compileFilter(filter);
  const printer = new StanzaPrinter(layout);
  const texts = layout.invert ? [""] : requiredTexts(filter);
  const quiet = given.has("quiet");
  const sloppy = given.has("ignore-parse-errors");
  const namesFiles = given.has("files-with-matches") || given.has("files-without-matches");
  let total = 0;
  let failed = false;

  async function search(path: string): Promise<void> {
    const options = { file: inputName(path), sloppy };
    for await (const batch of readCandidates(scanInput(path), texts, options)) {
      let output = "";
      for (const stanza of batch) {
        printer.meet(stanza);
        if (!matches(stanza)) continue;
        total++;
        if (quiet || namesFiles) return;
        if (!given.has("count")) output += printer.print(stanza);
      }
      terminal.write(output);
    }
  }

  let named = 0;
  for (const path of await inputsOf(invocation, words, expression.files)) {
    const before = total;
    try {
      await search(path);
    } catch (error) {
      if (!(error instanceof AptboxError) || error.file === "standard output") throw error;
      terminal.error(error);
      failed = true;
      continue;
    }
    if (quiet && total > 0) return 0;
    if (quiet || !namesFiles || total > before !== given.has("files-with-matches")) continue;
    terminal.print(path);
    named++;
  }
  const counts = given.has("count") && !quiet && !namesFiles;
  if (counts) terminal.print(`${total}`);
  // For grep-dctrl a count of 0 is an answer, not a "no".
  return failed ? 100 : counts || (namesFiles ? named : total) > 0 ? 0 : 1;
}

function layoutOf(words: readonly Word[], given: Set<string>, leading: string[]): Layout {
  const fields = words.filter(({ name }) => name === "show-field").map(({ value }) => value);
  const shortDescription = given.has("short-description");
  if (shortDescription && !fields.some((name) => /^description(:|$)/i.test(name))) {
    fields.push("Description");
  }
  const needy = ["no-field-names", "invert-show"].find((name) => given.has(name));
  if (needy && fields.length === 0) throw usageError(`--${needy} needs -s`);
  const framing = words.findLast(({ name }) => name === "ensure-dctrl" || name === "compat")?.name;
  let form: Layout["form"] = framing === "ensure-dctrl" ? "stanzas" : "fields";
  if (given.has("no-field-names")) form = "values";
  if (given.has("json")) form = "json";
  return { fields, invert: given.has("invert-show"), leading, shortDescription, form };
}

async function inputsOf(
  invocation: Invocation,
  words: readonly Word[],
  files: readonly string[],
): Promise<readonly string[]> {
  const listWords = words.filter((word) => LIST_FLAGS.some(({ name }) => name === word.name));
  if (listWords.length === 0) return files.length > 0 ? files : ["-"];
  if (!listWords.some(({ name }) => name === "lists")) {
    throw usageError(`--${listWords[0].name} needs --lists`);
  }
  if (files.length > 0) throw usageError(`--lists cannot go with the file "${files[0]}"`);
  const { fetchedLists } = await import("./query/lists.ts");
  return fetchedLists(invocation, listWords.filter(({ name }) => name !== "lists"));
}
