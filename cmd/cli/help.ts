import type { Command, CommandGroups, Entry, Flag } from "./command.ts";

const WIDTH = 80;
const COMMON_FLAGS: readonly Flag[] = [
  { name: "quiet", short: "q", help: "Show no progress or notices; twice, no status lines either" },
  { name: "help", short: "h", help: "Show this help" },
];

/** A command's own flags, then the common ones whose names it has not taken. */
export function flagsOf(command: Command): Flag[] {
  const taken = (common: Flag): boolean =>
    command.flags.some(({ name, short }) => name === common.name || short === common.short);
  return [...command.flags, ...COMMON_FLAGS.filter((common) => !taken(common))];
}

/** "-o, --option NAME=VALUE..." */
export function flagLabel({ name, short, value, choices, repeatable }: Flag): string {
  const operand = value ? ` ${choices?.join("|") ?? value}${repeatable ? "..." : ""}` : "";
  return `${short ? `-${short}, ` : ""}--${name}${operand}`;
}

export function overview(
  program: string,
  commands: CommandGroups,
  offered: readonly Entry[],
): string {
  const groups = Object.entries(commands).map(([title, entries]) => {
    const rows = entries.filter((entry) => offered.includes(entry));
    return rows.length === 0
      ? ""
      : `${title}:\n${table(rows.map((row) => [row.name, row.summary]))}\n`;
  });
  return `Usage: ${program} COMMAND [ARGUMENTS]\n\n${groups.join("")}` +
    `Run "${program} COMMAND --help" for a command's flags and an example.\n`;
}

export function commandHelp(name: string, command: Command): string {
  const usage = command.usage.map((form) => `aptbox ${name} ${form}`.trimEnd()).join("\n       ");
  return [
    `Usage: ${usage}\n`,
    command.description.split("\n").map((line) => wrap(line, 0)).join("\n") + "\n",
    `Flags:\n${table(flagsOf(command).map((flag) => [flagLabel(flag), flag.help]))}`,
    `Example${command.examples.length > 1 ? "s" : ""}:\n  ${command.examples.join("\n  ")}\n`,
  ].join("\n");
}

function table(rows: readonly (readonly [string, string])[]): string {
  const indent = Math.min(Math.max(...rows.map(([label]) => label.length)), 24) + 4;
  return rows.map(([label, text]) => {
    const lead = label.length + 4 > indent ? `  ${label}\n${" ".repeat(indent)}` : `  ${label}`;
    return `${lead.padEnd(indent)}${wrap(text, indent)}\n`;
  }).join("");
}

function wrap(text: string, indent: number): string {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - indent - 1}}(?= |$)|\\S+`, "g")) ?? [];
  return lines.join("\n" + " ".repeat(indent));
}
