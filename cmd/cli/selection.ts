import type { Selection } from "../../lib/solve/selection.ts";
import type { Flag, Invocation } from "./command.ts";

/** Which of upstream's packages `mirror` and `import` take. */
export const SELECTION_FLAGS: readonly Flag[] = [
  { name: "include", value: "GLOB", repeatable: true, help: "Only packages with such a name" },
  { name: "exclude", value: "GLOB", repeatable: true, help: "No package with such a name" },
  {
    name: "where",
    value: "FIELD=REGEX",
    repeatable: true,
    help: "Only packages whose field matches, or with != does not",
  },
  { name: "keep", value: "N", help: "Only the newest N versions of each package" },
  { name: "with-deps", help: "Add what the packages depend on" },
  { name: "with-recommends", help: "Add what they depend on or recommend" },
  { name: "with-essential", help: "Add the packages marked Essential" },
];

export function selectionFrom({ args }: Invocation): Selection {
  return {
    include: args.list("include"),
    exclude: args.list("exclude"),
    where: args.all("where"),
    keep: args.count("keep"),
    withDeps: args.has("with-deps"),
    withRecommends: args.has("with-recommends"),
    withEssential: args.has("with-essential"),
  };
}
