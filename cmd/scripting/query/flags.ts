import type { Flag } from "../../cli/command.ts";

const FIELDS = { value: "FIELD,FIELD", repeatable: true };

/** The flags that say how a pattern is compared; each is named after its mode, but for -X. */
export const MODE_FLAGS: readonly Flag[] = [
  { name: "exact-match", short: "X", help: "The pattern must be the whole value" },
  { name: "eregex", short: "e", help: "The pattern is an extended POSIX regular expression" },
  { name: "regex", short: "r", help: "The pattern is a basic POSIX regular expression" },
  { name: "whole-pkg", short: "w", help: "Like -e, for whole names in a field such as Depends" },
  { name: "lt", help: "The value is a lower version or number than the pattern" },
  { name: "le", help: "The value is lower than the pattern, or equal" },
  { name: "eq", help: "The value is the same version or number as the pattern" },
  { name: "ge", help: "The value is higher than the pattern, or equal" },
  { name: "gt", help: "The value is higher than the pattern" },
];

export const FILTER_FLAGS: readonly Flag[] = [
  {
    name: "field",
    short: "F",
    ...FIELDS,
    help: "Search these fields; A:B is B where A is missing",
  },
  { name: "package", short: "P", help: "Short for -F Package" },
  { name: "source-package", short: "S", help: "Short for -F Source:Package" },
  { name: "pattern", value: "PATTERN", help: "Give a pattern that starts with a dash" },
  { name: "ignore-case", short: "i", help: "Ignore case" },
  ...MODE_FLAGS,
  { name: "and", short: "a", help: "The filters on both sides must match" },
  { name: "or", short: "o", help: "Either filter must match; binds tighter than --and" },
  { name: "not", help: "The next filter must not match; also ! and -!" },
];

const OUTPUT_FLAGS: readonly Flag[] = [
  { name: "invert-match", short: "v", help: "Take the stanzas that do not match" },
  { name: "show-field", short: "s", ...FIELDS, help: "Print only these fields" },
  { name: "invert-show", short: "I", help: "Print all fields but those of -s" },
  { name: "short-description", short: "d", help: "Print the first line of Description" },
  { name: "no-field-names", short: "n", help: "Print values only" },
  { name: "ensure-dctrl", help: "End each stanza with an empty line, even for one field" },
  { name: "compat", help: "Undo an earlier --ensure-dctrl" },
  { name: "json", help: "Print one JSON object a line" },
  { name: "count", short: "c", help: "Print only the number of matches" },
  { name: "files-with-matches", short: "l", help: "Print only the files with a match" },
  { name: "files-without-matches", short: "L", help: "Print only the files without one" },
  { name: "quiet", short: "q", help: "Print nothing, and stop at the first match; also --silent" },
  { name: "ignore-parse-errors", help: "Pass over lines that are no field" },
];

export const LIST_FLAGS: readonly Flag[] = [
  { name: "lists", help: "Search the Packages, Sources and Translation lists that update fetched" },
  { name: "root", value: "DIR", help: "With --lists: the state folder that update was given" },
  {
    name: "source",
    value: "LINE",
    repeatable: true,
    help: "With --lists: a sources line that update was given",
  },
  {
    name: "option",
    value: "NAME=VALUE",
    repeatable: true,
    help: "With --lists: set one of APT's settings; -o works for a NAME with ::",
  },
  {
    name: "config",
    value: "FILE",
    repeatable: true,
    help: "With --lists: read APT's settings from a file",
  },
];

export const QUERY_FLAGS: readonly Flag[] = [...FILTER_FLAGS, ...OUTPUT_FLAGS, ...LIST_FLAGS];
