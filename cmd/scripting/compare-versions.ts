import { AptboxError } from "../../lib/base/errors.ts";
import { compareVersions, parseVersion } from "../../lib/deb822/version.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command, Invocation } from "../cli/command.ts";

/** dpkg's relations, each with the orders that satisfy it. */
const RELATIONS = new Map([
  ...["lt", "lt-nl", "<<"].map((name) => [name, [-1]] as const),
  ...["le", "le-nl", "<=", "<"].map((name) => [name, [-1, 0]] as const),
  ...["eq", "="].map((name) => [name, [0]] as const),
  ["ne", [-1, 1]] as const,
  ...["ge", "ge-nl", ">=", ">"].map((name) => [name, [0, 1]] as const),
  ...["gt", "gt-nl", ">>"].map((name) => [name, [1]] as const),
] as (readonly [string, readonly number[]])[]);

export const command: Command = {
  usage: ["A lt|le|eq|ne|ge|gt B"],
  description:
    "Exits with 0 if the relation holds and 1 if not, as dpkg --compare-versions does. " +
    "An empty version is lower than any other, but higher for lt-nl, le-nl, ge-nl and gt-nl. " +
    "The signs <<, <=, =, >= and >> work too.",
  flags: [],
  examples: ["aptbox compare-versions 1.0~rc1 lt 1.0 && echo older"],
  run({ args, terminal }) {
    if (args.operands.length !== 3) {
      throw usageError("expected a version, a relation and a version");
    }
    const [left, relation, right] = args.operands;
    const orders = RELATIONS.get(relation);
    if (!orders) throw usageError(`"${relation}" is no relation: use lt, le, eq, ne, ge or gt`);
    if (relation === "<" || relation === ">") {
      terminal.message("W", `"${relation}" is obsolete, and means "${relation}="`);
    }
    const a = readVersion(left, terminal);
    const b = readVersion(right, terminal);
    const emptyOrder = relation.endsWith("-nl") ? Number(!a) - Number(!b) : Number(!b) - Number(!a);
    return orders.includes(a && b ? compareVersions(a, b) : emptyOrder) ? 0 : 1;
  },
};

/** As dpkg does, this refuses a version whose parts cannot be told, and warns of other faults. */
function readVersion(typed: string, terminal: Invocation["terminal"]): string {
  if (typed === "" || typed === "<unknown>") return "";
  const version = typed.replace(/^[ \t]+|[ \t]+$/g, "").replace(/^\+(?=\d+:)/, "");
  try {
    parseVersion(version);
  } catch (error) {
    const [, epoch = 0, rest] = /^(?:(\d+):|(?!.*:))([^ \t]+)$/s.exec(version) ?? [];
    const hasParts = rest && +epoch < 2 ** 31 && !/-$|^-[^-]*$/.test(rest);
    if (!hasParts || !(error instanceof AptboxError)) throw error;
    terminal.message("W", error.message);
  }
  return version;
}
