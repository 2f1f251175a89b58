import { type JobEvent, notice } from "../../lib/base/job.ts";
import type { ArchiveOptions } from "../../lib/ftparchive/settings.ts";
import {
  APT_FLAGS,
  type AptCommandLine,
  type AptFlag,
  readAptCommandLine,
} from "../cli/apt-options.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { commandHelp } from "../cli/help.ts";

function flag(name: string, setting: string, help: string, more: Partial<AptFlag> = {}): AptFlag {
  return { name, setting: `APT::FTPArchive::${setting}`, help, ...more };
}

/** apt-ftparchive takes each of these with every command, and scripts rely on that. */
const FLAGS: readonly AptFlag[] = [
  ...["MD5", "SHA1", "SHA256", "SHA512"].map((hash) => {
    const name = hash.toLowerCase();
    return flag(name, hash, `Write ${hash} digests (the default); --no-${name} leaves them out`);
  }),
  flag("arch", "Architecture", "Take only files named *_ARCH.deb or *_all.deb", {
    short: "a",
    value: "ARCH",
  }),
  flag("db", "DB", "Cache what is read from packages in this file", { short: "d", value: "FILE" }),
  flag("readonly", "ReadOnlyDB", "Use caches without changing them"),
  flag(
    "contents",
    "Contents",
    "Cache file lists and build Contents (the default); see --no-contents",
  ),
  flag(
    "delink",
    "DeLinkAct",
    "Replace external links (the default); --no-delink only reports them",
  ),
  flag("source-override", "SourceOverride", "The source override file (default: OVERRIDE.src)", {
    short: "s",
    value: "FILE",
  }),
];

export const HASH_FLAGS: readonly string[] = ["md5", "sha1", "sha256", "sha512"];

interface Definition extends Pick<Command, "description" | "examples"> {
  readonly name: string;
  /** The first is required; a last one that ends in `...` may be repeated. */
  readonly operands: readonly string[];
  /** The flags of apt-ftparchive that bear on this command. */
  readonly uses: readonly string[];
  readonly ownFlags?: readonly AptFlag[];
  run(line: AptCommandLine, options: ArchiveOptions, invocation: Invocation): Promise<void> | void;
}

/** For commands that give a line for each index or cache, which one `-q` hides. */
export function terseWhenQuiet(options: ArchiveOptions, { terminal }: Invocation): ArchiveOptions {
  function onEvent(event: JobEvent): void {
    if (event.type !== "status" || terminal.quiet <= 0) terminal.show(event);
  }
  return { ...options, onEvent };
}

/** A command with apt-ftparchive's grammar and settings. */
export function ftparchiveCommand(definition: Definition): Command {
  const { name, operands, uses, ownFlags = [], description, examples } = definition;
  const [required, ...optional] = operands;
  const command: Command = {
    usage: [required + optional.map((word) => ` [${word}`).join("") + "]".repeat(optional.length)],
    description,
    examples,
    flags: [...FLAGS.filter((flag) => uses.includes(flag.name)), ...ownFlags, ...APT_FLAGS],
    ownGrammar: true,
    run(invocation) {
      const flags = [...FLAGS, ...ownFlags, ...APT_FLAGS];
      const line = readAptCommandLine(invocation, flags, "apt-ftparchive");
      const asApt = invocation.program === "apt-ftparchive";
      if (line.operands.length === 0 && asApt) {
        return invocation.terminal.write(commandHelp(name, command));
      }
      if (!line.operands[0]) throw usageError(`${required} is missing`);
      const surplus = operands.at(-1)?.endsWith("...") ? undefined : line.operands[operands.length];
      if (surplus !== undefined && !asApt) throw usageError(`unexpected argument "${surplus}"`);
      const options = { ...invocation.job, config: line.config };
      // Through the link, a new line on stderr would become a mail from cron.
      for (const flag of asApt ? [] : FLAGS.filter((flag) => !uses.includes(flag.name))) {
        if (line.values(flag.name).length > 0) {
          notice(options, `--${flag.name} has no effect on ${name}`);
        }
      }
      return definition.run(line, options, invocation);
    },
  };
  return command;
}
