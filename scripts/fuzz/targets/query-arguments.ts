// Command lines in grep-dctrl's grammar, a word to a line.
import { Expression } from "../../../cmd/scripting/query/expression.ts";
import { readWords } from "../../../cmd/scripting/query/words.ts";
import { decodeText, encodeText } from "../../../lib/base/text.ts";
import { compileFilter } from "../../../lib/deb822/filter/filter.ts";

const LINES = ["-PX a --and ! ( -FDepends -e b+ -o -F Version --ge 1 ) -s Package file", "-i -- a"];

export const target = {
  seeds: (): Uint8Array[] => LINES.map((line) => encodeText(line.replaceAll(" ", "\n"))),
  run: (input: Uint8Array): unknown =>
    compileFilter(new Expression(readWords(decodeText(input).split("\n"))).filter),
};
