// Odd control files: a table with every kind that was found by experiment, and a generator of more.
import fc from "fast-check";

const BASE = ["Package: odd", "Version: 1", "Architecture: amd64", "Maintainer: A <a@example.org>"];
export const RELATION_FIELDS =
  "Pre-Depends Depends Recommends Suggests Enhances Conflicts Breaks Replaces Provides".split(" ");

/** A control file with these lines, which replace the usual fields of the same name. */
export function controlWith(lines) {
  const kept = BASE.filter((line) => !`\n${lines}`.includes(`\n${line.split(" ")[0]}`));
  return [...kept, lines, "Description: a sample", ""].join("\n");
}

const PLAIN = controlWith("Section: misc");
const each = (field, values) => values.map((value) => `${field}: ${value}`);
const long = (length) => "1".repeat(length);

/** Control files by what publishing does with them. */
export const TABLE = {
  stopsApt: [
    ...RELATION_FIELDS.flatMap((field) => each(field, [", a", "a |"])),
    ...each("Depends", [",", "a,,b", "a, , b", "| a", "a || b", "a b", "a\n b", "a,\n .\n b"]),
    ...each("Depends", ["a [amd64]", "a <!nocheck>", "a >= 1", "a)", "a :any", "(>= 1)"]),
    ...each("Depends", ["a ()", "a (>= )", "a (>= 1", "a (>= 1) (<< 2)", "a (1)", "a (=1)"]),
    ...each("Depends", ["a (!=), b", long(65_535), `a (= ${long(65_535)})`, "é".repeat(32_768)]),
    ...each("Provides", ["", "a (>= 1)", "a (!= 1)", "a | b"]),
    ...each("Multi-Arch", ["yes", "Same", "none", "same\nArchitecture: all"]),
    ...each("Phased-Update-Percentage", ["101", "-1", "200%"]),
    ...["Essential: maybe", "Important: y", "Protected: 2", "Description-md5: abc"],
    ...["Essential:\n\tyes", "Multi-Arch:\n\tforeign"],
    ...["depends : ,", `Section: ${long(65_535)}`, `Source: a (${long(65_535)})`],
    `Tag: ${long(1_100_000)}`,
  ].map(controlWith),
  warned: [
    ...[
      ...each("Depends", ["a,", "a;b", "a=1", "é", "${misc:Depends}", "a (= ${binary:Version})"]),
      ...each("Depends", ["a (>= v1)", "a (== 1)", "a (!= 1)", "a (>= 1 2)", "a:", "\n a"]),
      ...["Depends: a |\nSuggests: b", "Provides: a,", "Optional: ,"],
      ...["Essential: false", "Protected: 1", "Multi-Arch:\n same", "Priority: optional x"],
      ...["Status: install ok installed", "Config-Version: 1", "Triggers-Pending: a", "Size:"],
      ...["Conffiles: /etc/a", "Conffiles:\n /etc/a", "Version: v1", "Version: 1_1", "Version: 1-"],
      ...["Size: 1 2\nMD5sum: 0", "Filename: a\nMSDOS-Filename: a b"],
      ...["# a comment", "#a: 1\n#a: 2", "X: y", "-x: y", "See also: y", "Tag: a\n \n b"],
    ].map(controlWith),
    ...[PLAIN.trimEnd(), `${PLAIN} \n`, `${PLAIN}\r\n`, `${PLAIN}Tag:\n`, `${PLAIN}\n# end\n`],
    ...[`\ufeff${PLAIN}`, ` \n${PLAIN}`, `\r\n${PLAIN}`, `# top\n${PLAIN}`, `#a: b\n\n${PLAIN}`],
  ],
  taken: [
    ...[
      ...each("Depends", ["", "a (> 1)", "a(>=1)", "a (=1), b", "a (1.0)", "A_b:any", "a,\n b"]),
      ...["Provides: a (= 1), b:i386", "Built-Using: ,", "Build-Depends: a [", "Recommended: a"],
      ...["Essential: Yes", "Important: true", "Multi-Arch:", "Priority: high", "Revision: 1"],
      ...["Installed-Size: 1 kB", "Phased-Update-Percentage: x", "Conffiles:\n /etc/a 00"],
      ...["Package: Odd_One", "Source: https://example.org/", "Source: a (", "Version: +1:1"],
      ...["#Depends: ,\n ,", "Größe: 1", "Pac\u212aage: evil", "Tag : a\rb", "Tag: \udce9"],
      ...["Architecture: x86_64", "Architecture-Variant: amd64v3", "Filename: ../x"],
      ...[`Depends: ${long(65_534)}`, `Tag: ${long(1_040_000)}`, "Size: 1 2\nMD5sum: 0 0"],
    ].map(controlWith),
    ...[`\n${PLAIN}\n\n`, PLAIN.replaceAll("\n", "\r\n"), `${PLAIN} `, `${PLAIN}\x1a`],
    ...[`#Tag: a\n${PLAIN}`, `\ufeffTag: a\n${PLAIN}`],
  ],
  /** Whatever the judges say, as it cannot name a file or readers would disagree on it. */
  unsafe: [
    ...["Package: a b", "Version: 1/2", "Version:", "Architecture: any", "Tag: a\nTag: b"],
    ...["Architecture-Variant: ../x", "no colon", "Tag: a\0", "Tag: a\x1aXy: b", "Tag: a\n\vb"],
    ...["Tag: a\n\rDepends: b", "Tag: a\n\nPackage: evil"],
  ].map(controlWith),
};

const oneOf = (...values) => fc.constantFrom(...values);
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(""));
const mostly = (usual, odd) =>
  fc.oneof({ arbitrary: usual, weight: 7 }, { arbitrary: odd, weight: 1 });
const several = (part, maxLength, separator = "") =>
  fc.array(part, { minLength: 1, maxLength }).map((texts) => texts.join(separator));

const gap = mostly(oneOf("", " "), oneOf("  ", "\t", "\n ", "\v", "\r", "\n\t"));
const noise = several(oneOf(..."a1 ,|()[]<>=!:-~+._;$é", "\n ", ">=", "any"), 6);
const version = mostly(oneOf("1", "10", "1.0-1", "2:1~a"), several(oneOf(..."01a:-~+._é "), 4));
const operator = mostly(oneOf("=", ">=", "<<", "<", ""), several(oneOf(..."<>=! "), 3));
const relation = joined(
  mostly(oneOf("a", "lib-b1", "c++", "D_d"), oneOf("", "-a", "é", "${a:B}", "a b", "a/b")),
  mostly(oneOf("", "", ":any"), oneOf(":", ":i386", ":a_b", "::", ":native")),
  gap,
  fc.oneof(oneOf(""), joined(oneOf("("), gap, operator, gap, version, gap, oneOf(")"))),
  mostly(oneOf(""), oneOf("", " ", " [amd64]", " <!nocheck>", ")", " (")),
);
const separator = joined(gap, mostly(oneOf(",", ",", "|"), oneOf("", ",,", ";", "|,")), gap);
const relations = mostly(
  joined(
    fc.oneof(oneOf(""), several(joined(relation, separator), 2)),
    relation,
    mostly(oneOf(""), separator),
  ),
  noise,
);

const words = (text) => mostly(oneOf("", ...text.split(" ")), noise);
const field = (names, value) => {
  const spelling = mostly(oneOf(...names), oneOf(...names.map((name) => name.toUpperCase())));
  return joined(spelling, mostly(oneOf(":"), oneOf(" :", "\t:")), gap, value);
};
const relationField = field([...RELATION_FIELDS, "Optional", "Built-Using"], relations);
const line = fc.oneof(
  { arbitrary: relationField, weight: 12 },
  field(["Essential", "Important", "Protected"], words("yes no No true off 1 0 2 0x1 -0 y")),
  field(["Multi-Arch"], words("same foreign allowed no Same none")),
  field(["Priority", "Class", "Section"], words("optional Extra extras high")),
  field(["Phased-Update-Percentage", "Installed-Size"], words("0 100 101 -1 5x 1.5 +200")),
  field(["Description-md5", "MD5sum", "Size"], words(`${long(32)} ${long(31)} ${"é".repeat(16)}`)),
  field(["Source", "Status", "Revision", "Conffiles", "Triggers-Awaited", "Tag"], words("a")),
  joined(oneOf("Version: "), version),
  oneOf("Architecture: all", "Architecture: i386", "Architecture-Variant: amd64v3"),
  joined(several(oneOf(..."#-Xy é_"), 3), oneOf(": ", ":", ""), words("a")),
  oneOf("# a comment", "#Depends: a", " ", " more", "\r"),
);
const control = joined(
  mostly(oneOf(""), oneOf("", "\n", "\r\n", "\ufeff", " \n", "#a: b\n", "# a\n")),
  several(line, 3, "\n").map((lines) => controlWith(lines).trimEnd()),
  mostly(oneOf("\n"), several(oneOf("\n", "\n", " ", "\r", "\t", "\nXy:", "\n#a: b"), 3)),
);

export function generatedControls(seed, count) {
  return fc.sample(control, { seed, numRuns: count, unbiased: true });
}
