// Turns the Action's inputs into aptbox's arguments. No shell sees any but sign-command.
import { existsSync, globSync } from "node:fs";
import { AptboxError } from "../lib/base/errors.ts";

type Environment = Readonly<Record<string, string | undefined>>;

export interface Plan {
  readonly args: readonly string[];
  readonly env: Environment;
  /** Whether this is the Action's own publish, whose output is a RepositoryChange. */
  readonly publishes: boolean;
  /** Where that publish fetches the live repository. */
  readonly restoreFrom?: string;
}

/** The inputs that are a flag of `publish` under the same name. */
const FLAG_INPUTS = [
  "suite",
  "component",
  "keep",
  "history",
  "origin",
  "url",
  "restore-from",
  "keyring-package",
];
/** Those that hold one value of their flag on each line. */
const LIST_INPUTS = ["alias", "field", "attach"];
/** Those that turn a switch on with "true". */
const SWITCH_INPUTS = ["create", "skip-existing", "changelogs", "strict"];
const PUBLISH_INPUTS = [
  ...FLAG_INPUTS,
  ...LIST_INPUTS,
  ...SWITCH_INPUTS,
  "packages",
  "repository",
  "flags",
];
const SIGNER_FLAG = /^--(key|gpg-key|unsigned)(=|$)/;

export function planOf(runnerEnv: Environment): Plan {
  const raw = (name: string): string => runnerEnv[`INPUT_${name.toUpperCase()}`] ?? "";
  const input = (name: string): string => raw(name).trim();
  const env: Environment = {
    ...Object.fromEntries(Object.entries(runnerEnv).filter(([name]) => !name.startsWith("INPUT_"))),
    ...input("key") && { APTBOX_KEY: raw("key") },
    ...input("sign-command") && { APTBOX_SIGN_COMMAND: input("sign-command") },
    ...raw("passphrase") && { APTBOX_PASSPHRASE: raw("passphrase") },
  };

  if (input("command")) {
    const stray = PUBLISH_INPUTS.find(input);
    if (stray) throw badInput(stray, 'has no effect beside "command"; put it in the command');
    return { args: commandWords(input("command")), env, publishes: false };
  }

  const flags = splitWords(input("flags"), "flags");
  if (!env.APTBOX_KEY && !flags.some((flag) => SIGNER_FLAG.test(flag))) {
    throw badInput("key", "is empty; check the secret's name, and that this job may read it");
  }
  const args = [
    "publish",
    asPath(input("repository") || "repo"),
    ...lines(input("packages")).flatMap(packagePaths).map(asPath),
    "--json",
    ...FLAG_INPUTS.filter(input).map((name) => `--${name}=${input(name)}`),
    ...LIST_INPUTS.flatMap((name) => lines(input(name)).map((value) => `--${name}=${value}`)),
    ...SWITCH_INPUTS.filter((name) => isOn(input(name), name)).map((name) => `--${name}`),
    ...flags,
  ];
  return { args, env, publishes: true, restoreFrom: valueOf("--restore-from", args) };
}

/** The flag may come from its own input, or from "flags" in either spelling. */
function valueOf(flag: string, args: readonly string[]): string | undefined {
  const at = args.findLastIndex((word) => word === flag || word.startsWith(`${flag}=`));
  if (at < 0) return undefined;
  return args[at] === flag ? args[at + 1] : args[at].slice(flag.length + 1);
}

function lines(text: string): string[] {
  return text.split("\n").map((line) => line.trim()).filter(Boolean);
}

function isOn(value: string, input: string): boolean {
  if (/^(true|false|)$/i.test(value)) return value.toLowerCase() === "true";
  throw badInput(input, `is true or false, not "${value}"`);
}

/** A file's name must not be taken for a flag. */
function asPath(path: string): string {
  return path.startsWith("-") ? `./${path}` : path;
}

function commandWords(command: string): string[] {
  const words = splitWords(command, "command");
  if (words[0] === "aptbox") words.shift();
  if (words.find((word) => !word.startsWith("-")) === "keygen") {
    throw badInput("command", "may not make a key, which would vanish with the runner");
  }
  return words;
}

function packagePaths(line: string): string[] {
  if (existsSync(line)) return [line];
  return splitWords(line, "packages").flatMap((pattern) => {
    const paths = existsSync(pattern) ? [pattern] : globSync(pattern).sort();
    if (paths.length === 0) throw badInput("packages", `has "${pattern}", which matches nothing`);
    return paths;
  });
}

/** Splits at white space outside quotes. A backslash is plain, as in Windows paths, but at a line's end. */
function splitWords(text: string, input: string): string[] {
  const words = text.replace(/\\\r?\n/g, " ").match(/(?:[^\s'"]|'[^']*'|"[^"]*")+|['"]/g) ?? [];
  if (words.some((word) => word === "'" || word === '"')) {
    throw badInput(input, "has an unclosed quote");
  }
  return words.map((word) => word.replace(/'([^']*)'|"([^"]*)"/g, "$1$2"));
}

function badInput(name: string, problem: string): AptboxError {
  return new AptboxError("usage", `the input "${name}" ${problem}`);
}
