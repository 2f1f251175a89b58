// What the repository should be, in plain data that `structuredClone` can copy.

import { ARCHITECTURES } from "./world.ts";

/** The hash of each package, by "NAME VERSION ARCH". */
export type Packages = Map<string, string>;

export interface SuiteModel {
  owner: "published" | "mirror" | "foreign";
  /** A name in `KEYS`, or "nobody". */
  signer: string;
  /** The packages whose files must be there. */
  packages: Packages;
  /** What its indexes list, if that is more: a partial mirror under upstream's Release. */
  listed?: Packages;
  /** The architectures that a mirror took. */
  architectures?: string[];
  /** The form of its package lists to read, if it has no Packages.gz. */
  form?: string;
  keep?: number;
  /** The suite that its Release names, if it was written as an alias. See `behind`. */
  aliasOf?: string;
  /** The hash of each attached file, by its path in the suite. */
  attached?: Map<string, string>;
  changelogs?: boolean;
  /** The archive that it is a mirror or a copy of. */
  upstream?: string;
  damage?: "tampered" | "bare";
  /** Where the model cannot know its packages, they may be any of these. */
  anyOf?: Set<string>;
  /** As last read: the hashes of the files that it uses, and the path of each package. */
  files?: Map<string, string>;
  paths?: Map<string, string>;
  /** As last read: the hash of each index and attachment that is served, by its listed path. */
  indexes?: Map<string, string>;
  /** As last read: hashes of its Release's text, and of the file that has it. */
  id?: string;
  release?: string;
  /** Hashes of that text without Date and log, and of the list of files that its aliases share. */
  gist?: string;
  shared?: string;
  /** Seconds for which its ended states stay. */
  history?: number;
  /** For a mirror: the `--history` of its last run, if that had one. */
  givenHistory?: number;
  /** For a mirror: the `args` of its last run, the `flags` that choose, and upstream's `edition`. */
  request?: { args?: object; flags: string; edition?: string };
  /** A mirror that was rolled back, and stays so while its request does. */
  isHeld?: boolean;
  /** A mirror that died before the model saw it have a log. */
  isUnlogged?: boolean;
}

export function newModel() {
  return {
    suites: new Map<string, SuiteModel>(),
    /** The states of each suite that has a log, oldest first. See `State`. */
    logs: new Map(),
    /** By `SUITE/NAME`. */
    snapshots: new Map<string, SuiteModel>(),
    /** The names of the suites whose last change died on the way. */
    interrupted: new Set<string>(),
    /** The hashes of the files that aptbox wrote, and of those that it took over, by path. */
    written: new Map<string, string>(),
    adopted: new Map<string, string>(),
    /** Packages that a command noted as ours and died before writing. A twin cannot be told apart. */
    announced: new Set<string>(),
    /** Files that a mirror replaced just before it died, and so may take for another tool's. */
    torn: new Set<string>(),
    /** When a suite of ours last used each file. */
    lastUsed: new Map<string, number>(),
    /** The last Date under each suite's name. */
    dates: new Map<string, number>(),
  };
}

export const packagesOf = (list): Packages => new Map(list.map(({ id, hash }) => [id, hash]));
export const nameOf = (id) => id.split(" ")[0];
export const isFor = (id, architecture) => [architecture, "all"].includes(id.split(" ")[2]);

/** Whether a command may read packages from a suite without `--adopt`. */
export const isTrusted = (suite) => suite.signer === "ours" && !suite.damage;

export const hasForeign = (model) =>
  [...model.suites.values()].some(({ owner }) => owner === "foreign");

/** The table of owners, for `publish`, `remove` and `promote --to`. */
export function mayChange(suite, adopt) {
  if (!suite) return true;
  if (suite.damage === "tampered") return false;
  return adopt || (suite.owner === "published" && isTrusted(suite));
}

/** The table of owners, for `mirror`. */
export function mayMirror(suite, upstream, adopt) {
  return !suite || adopt || (suite.owner !== "published" && suite.upstream === upstream);
}

/** A mirror that was ended or interrupted holds some of what it lists, and nobody can say which. */
export function isVague(model, name, suite = model.suites.get(name)) {
  return suite?.owner === "mirror" && (suite.damage === "bare" || model.interrupted.has(name));
}

/** The published suite that a change starts from. */
export function draftOf(suite): SuiteModel {
  const { keep = 0, attached, changelogs, ...more } = suite?.owner === "published" ? suite : {};
  // An alias has no settings of its own to go on with.
  const history = more.aliasOf ? 0 : more.history;
  const contents = { packages: new Map(suite?.packages), attached: new Map(attached) };
  return { owner: "published", signer: "ours", ...contents, keep, changelogs, history };
}

/** The suite that an alias stands for. One that has outlived its suite is a suite itself. */
export function behind(suites, name) {
  const { aliasOf } = suites.get(name) ?? {};
  const suite = suites.get(aliasOf);
  return suite?.owner === "published" && !suite.aliasOf ? aliasOf : undefined;
}

export const resolve = (model, name) => behind(model.suites, name) ?? name;

export const aliasesOf = (suites, name) =>
  [...suites.keys()].filter((other) => behind(suites, other) === name);

/** Adds to `next` the aliases of its suites, with those `wanted`. They end with their suite. */
export function follow(model, next, wanted = []) {
  const after = new Map([...model.suites, ...[...next].filter(([, suite]) => suite)]);
  for (const [name, suite] of [...next]) {
    for (const alias of [...aliasesOf(after, name), ...wanted]) {
      next.set(alias, suite && { ...suite, keep: 0, aliasOf: name });
    }
  }
}

/** Drops what is among the newest `keep` versions for no architecture. */
export function retain(suite) {
  const ids = [...suite.packages.keys()];
  const versionOf = (id) => Number(id.split(" ")[1]);
  const isKeptFor = (id, architecture) => {
    const line = ids.filter((other) => nameOf(other) === nameOf(id) && isFor(other, architecture));
    const newer = new Set(line.map(versionOf).filter((version) => version > versionOf(id)));
    return isFor(id, architecture) && newer.size < suite.keep;
  };
  for (const id of suite.keep ? ids : []) {
    if (!ARCHITECTURES.some((architecture) => isKeptFor(id, architecture))) {
      suite.packages.delete(id);
    }
  }
  return suite;
}
