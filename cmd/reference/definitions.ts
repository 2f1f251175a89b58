import type { Command, CommandGroups, Flag } from "../cli/command.ts";
import { flagsOf } from "../cli/help.ts";

/** A command with all that is said of it. Its flags include the common ones. */
export interface Definition extends Omit<Command, "run"> {
  readonly name: string;
  readonly summary: string;
  readonly group: string;
}

export const PURPOSE = "publish, sign, fetch, mirror and query APT repositories";

export const CONVENTIONS: readonly string[] = [
  'The exit status is 0 when done, 1 for a plain "no" (nothing matched, a comparison is false, ' +
  "an audit found faults) and 100 for any error. Results go to standard output, and messages " +
  "and progress to standard error.",
  'A flag shown with "..." may be repeated. A duration is a number and s, m, h or d; ' +
  "a size may end in K, M or G.",
  "Called through a link named apt-ftparchive, apt-get or apt-config, aptbox offers " +
  "the commands that it has of that tool.",
];

export function loadDefinitions(commands: CommandGroups): Promise<Definition[]> {
  return Promise.all(
    Object.entries(commands).flatMap(([group, entries]) =>
      entries.map(async ({ name, summary, load }) => {
        const { command } = await load();
        return { ...command, name, summary, group, flags: flagsOf(command) };
      })
    ),
  );
}

/** "--jobs" and "-j". */
export function spellings({ name, short }: Flag): string[] {
  return short ? [`--${name}`, `-${short}`] : [`--${name}`];
}

/** What a flag's value is, as far as its placeholder tells. */
export function valueKind({ value = "" }: Flag): "folder" | "file" | "text" {
  if (/\b(FILE|PATH|KEY|KEYRING|DB)\b/.test(value)) return "file";
  return /\b(DIR|FOLDER)\b/.test(value) ? "folder" : "text";
}

/** The fixed words that the usage offers for each leading operand: `make` or `bash|zsh`. */
export function operandWords({ usage }: Definition): string[][] {
  const forms = usage.map((form) => form.replace(/\s*(?<!\S)[[-].*/, "").split(" "));
  return [0, 1].map((position) => {
    const words = forms.flatMap((form) => form[position]?.split("|") ?? []);
    return [...new Set(words.filter((word) => /^[a-z][a-z-]*$/.test(word)))];
  });
}

/** One word for bash or zsh. */
export function shellQuoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
