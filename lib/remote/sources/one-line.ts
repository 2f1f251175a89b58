import { warn } from "../../base/job.ts";
import { percentDecode } from "../../base/percent.ts";
import { doubtAbout, meantName } from "./doubts.ts";
import {
  makeEntry,
  malformed,
  type Place,
  type SourceEntry,
  type SourcesOptions,
} from "./entry.ts";
import { ONE_LINE_OPTIONS, OPTION_FIELDS } from "./options.ts";

/** Parses the format of `sources.list`. */
export function parseOneLineSources(text: string, options: SourcesOptions): SourceEntry[] {
  return text.split("\n").flatMap((content, index) => {
    const place = { file: options.file, line: index + 1 };
    const [, type, rest] = /^\s*([^\s[]*)\s*(.*)$/s.exec(withoutComment(content))!;
    if (type === "" && rest === "") return [];
    if (/^[\w-]+:$/.test(type)) {
      throw malformed(
        "this is a deb822 field",
        place,
        "Such a file's name has to end in .sources.",
      );
    }
    const end = rest.startsWith("[") ? rest.indexOf("]") : -1;
    if (rest.startsWith("[") && end < 0) throw malformed("the options lack their ]", place);
    const settings = parseOptions(end < 0 ? "" : rest.slice(1, end), place, options);
    const [uri = "", suite, ...components] = splitWords(rest.slice(end + 1), place);
    if (suite === undefined && /^deb(-src)?$/.test(type)) {
      throw malformed(uri ? "no suite" : "no URI", place, "Write: deb URI SUITE COMPONENT...");
    }
    const written = { type, uri, suite, components, options: settings, position: place.line };
    return [makeEntry({ ...written, ...place }, options.architecture)];
  });
}

function withoutComment(line: string): string {
  let depth = 0;
  for (let at = 0; at < line.length; at++) {
    if (line[at] === "[") depth++;
    else if (line[at] === "]") depth--;
    else if (line[at] === "#" && depth <= 0) return line.slice(0, at);
  }
  return line;
}

/** Quotes and brackets protect spaces. The quotes go, the brackets stay. */
function splitWords(text: string, place: Place): string[] {
  const words = [""];
  for (let at = 0; at < text.length; at++) {
    if (/\s/.test(text[at])) {
      words.push("");
      continue;
    }
    const closer = text[at] === '"' ? '"' : text[at] === "[" ? "]" : undefined;
    const end = closer ? text.indexOf(closer, at + 1) : at;
    if (end < 0) throw malformed(`a ${text[at]} is not closed`, place);
    words[words.length - 1] += text.slice(at, end + 1).replaceAll('"', "");
    at = end;
  }
  return words.filter((word) => word !== "").map(percentDecode);
}

function parseOptions(text: string, place: Place, job: SourcesOptions): Map<string, string> {
  const options = new Map<string, string>();
  for (const word of splitWords(text, place)) {
    const [, key, value] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
    if (!key) throw malformed(`the option '${word}' is not of the form name=value`, place);
    if (!value) throw malformed(`the option '${key}' has no value`, place);
    const meant = meantName(key, [...OPTION_FIELDS.keys(), ...ONE_LINE_OPTIONS]);
    const doubt = meant
      ? `the option '${key}' is ignored: write '${meant}'`
      : doubtAbout(key, value);
    if (doubt) warn(job, `${place.file}:${place.line}: ${doubt}`);
    options.set(key, value);
  }
  return options;
}
