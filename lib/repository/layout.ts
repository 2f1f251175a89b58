import { HEAD_NAME, recordPrefix } from "../archive/history/log-format.ts";
import type { PackageKind } from "../archive/listing.ts";
import { folderOf, foldersAbove } from "../base/archive-path.ts";
import { AptboxError } from "../base/errors.ts";
import type { ReleaseEntry } from "../index/release.ts";

/** The one suite of a flat repository, spelled as a sources list spells it. */
export const FLAT_SUITE = "./";

/** In the Release of a suite's second name: the suite that it stands for. */
export const ALIAS_FIELD = "X-Aptbox-Alias-Of";

/** Marks a Release as a mirror's own, so that it is known even if every record is lost. */
export const RESIGNED_FIELD = "X-Aptbox-Mirror";

/** Folders inside a suite that are neither a component nor another suite. */
const INDEX_FOLDER =
  /^(aptbox|by-hash|source|i18n|dep11|cnf|debian-installer|binary-.*|installer-.*|.*\.diff)$/;

/** How many folders deep a suite's or component's name may go, as in `bookworm/updates`. */
const NAME_DEPTH = 3;

const FILE_LIST_SHARDS = Array.from({ length: 16 }, (_, n) => `aptbox/files-${n.toString(16)}.gz`);

export const KEYRING_FILE = "archive-keyring.gpg";
export const ARMORED_KEYRING_FILE = "archive-keyring.asc";
/** Names the suites, for whoever has the repository's URL but cannot list its folders. */
export const SUITE_LIST_FILE = "aptbox-suites.json";
export const PAGE_FILE = "index.html";
/** The files at a repository's root that belong to no suite. */
export const ROOT_FILES = [KEYRING_FILE, ARMORED_KEYRING_FILE, SUITE_LIST_FILE, PAGE_FILE];

/** Holds indexes by their hashes where clients ask for none: in a flat suite, and for some mirrors. */
export const HIDDEN_COPIES = ".aptbox/by-hash/";

/** What stands before `dists/` in the path of a suite's folder; undefined if it is in none. */
export function rootAboveDists(folder: string): string | undefined {
  return /^(|.*?\/)dists\/./.exec(folder)?.[1];
}

/** Whether a suite's or component's name is safe as a path and as a word of a sources list. */
export function isName(name: string): boolean {
  const parts = name.split("/");
  const good = (part: string): boolean =>
    /^[A-Za-z0-9][\w.+~-]*$/.test(part) && !INDEX_FOLDER.test(part);
  return parts.length <= NAME_DEPTH && parts.every(good);
}

export function checkName(what: "suite" | "component", name: string): string {
  if (isName(name)) return name;
  throw new AptboxError("usage", `${JSON.stringify(name)} cannot name a ${what}`, {
    hint: "Use letters, digits and . _ + ~ -, and not the name of an index folder such as source.",
  });
}

/** For a suite that is only read, and so may be a snapshot, one level deeper than its suite. */
export function checkSuiteName(name: string): string {
  const isSnapshotName = name.split(/\/(?=[^/]*$)/).every(isName);
  return isSnapshotName ? name : checkName("suite", name);
}

/** Where a suite's files go. Paths are relative to `folder`, as in its Release, unless noted. */
export class Layout {
  /** As `--suite` takes it. A suite that is not in the root's `dists/` is named by its folder. */
  readonly suite: string;
  readonly flat: boolean;
  /** The folder of its Release, from the storage's root: empty, or ending in a slash. */
  readonly folder: string;
  /** The folders to which a `Filename` may be relative. A flat suite does not say which it is. */
  readonly roots: readonly string[];
  readonly settingsFile: string;

  constructor(folder: string, flat: boolean) {
    const root = flat ? undefined : rootAboveDists(folder);
    this.suite = root === "" ? folder.slice("dists/".length, -1) : folder || FLAT_SUITE;
    this.flat = flat;
    this.folder = folder;
    this.roots = root === undefined ? foldersAbove(folder) : [root];
    this.settingsFile = `${recordPrefix(flat)}settings.json`;
  }

  /** The layout in which a suite of this name is published. */
  static named(suite: string): Layout {
    return suite === FLAT_SUITE ? new Layout("", true) : new Layout(`dists/${suite}/`, false);
  }

  /** Whether the suite stands where `publish` can reach it by name. */
  get isPublishable(): boolean {
    return this.suite === FLAT_SUITE || !this.suite.endsWith("/");
  }

  /** The suite in whose folder this one is, as a snapshot is in its suite's. */
  get above(): Layout {
    return new Layout(folderOf(this.folder.slice(0, -1)), false);
  }

  /** The head of its log, if it is published. */
  get logFile(): string {
    return recordPrefix(this.flat) + HEAD_NAME;
  }

  /** The copy of a listed file that is named by its hash, from the storage's root. */
  copyOf({ path, digests }: ReleaseEntry): string {
    const copies = this.flat ? HIDDEN_COPIES : `${this.folder}${folderOf(path)}by-hash/SHA256/`;
    return copies + digests.sha256;
  }

  /** The Packages or Sources index for a kind of package. */
  index(kind: PackageKind, component: string, architecture: string): string {
    if (this.flat) return kind === "source" ? "Sources" : "Packages";
    if (kind === "source") return `${component}/source/Sources`;
    const installer = kind === "udeb" ? "debian-installer/" : "";
    return `${component}/${installer}binary-${architecture}/Packages`;
  }

  contents(kind: PackageKind, component: string, architecture: string): string {
    const name = `Contents-${kind === "udeb" ? "udeb-" : ""}${architecture}`;
    return this.flat ? name : `${component}/${name}`;
  }

  /** Whether a listed file is one of aptbox's own records, and not an index. */
  isRecord(path: string): boolean {
    return this.flat
      ? /^aptbox-(settings\.json|files\.gz|log\.json)$/.test(path)
      : path.startsWith("aptbox/");
  }

  /** Whether a file that another tool's Release lists is an index that ours take the place of. */
  supersedes(path: string): boolean {
    const index = /(^|\/)(Packages|Sources|Contents-[\w-]+)(\.\w+|\.diff\/Index)?$/.exec(path);
    if (this.isRecord(path)) return true;
    if (this.flat) return index?.index === 0;
    return index !== null || /\/(binary-[^/]+|source)\/Release$/.test(path);
  }

  /** The file that holds the file lists of every package of this name. */
  fileLists(name: string): string {
    if (this.flat) return "aptbox-files.gz";
    let sum = 0;
    for (let i = 0; i < name.length; i++) sum += name.charCodeAt(i);
    return FILE_LIST_SHARDS[sum % FILE_LIST_SHARDS.length];
  }
}
