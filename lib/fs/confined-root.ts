import { lstatSync, mkdirSync, type Stats, statSync } from "node:fs";
import { dirname, resolve, sep } from "node:path";
import { nameOf } from "../base/archive-path.ts";
import { AptboxError, systemCode } from "../base/errors.ts";
import { realPath } from "./real-path.ts";

export interface Found {
  /** The path on this machine, free of links. */
  readonly real: string;
  readonly stats: Stats;
}

/**
 * Turns normalised archive paths into real ones, following only links that stay inside the root.
 * It remembers the folders it has checked, so make a new one for each piece of work.
 */
export class ConfinedRoot {
  readonly #given: string;
  readonly #folders = new Map<string, string>();

  constructor(root: string) {
    this.#given = resolve(root);
  }

  /** What `path` leads to, or undefined if there is nothing. */
  find(path: string): Found | undefined {
    const entry = this.entry(path);
    return entry === undefined ? undefined : this.#follow(entry);
  }

  /** The real path of the name itself, which may be a link or missing, if its folder exists. */
  entry(path: string): string | undefined {
    const folder = this.folder(parentOf(path));
    return folder === undefined ? undefined : child(folder, nameOf(path));
  }

  /** Like `entry`, but makes missing folders and reports each folder that gains one. */
  makeEntry(path: string, changed: (folder: string) => void): string {
    return child(this.makeFolder(parentOf(path), changed), nameOf(path));
  }

  /** Like `makeEntry`, but undefined if the name is taken. */
  makeFreeEntry(path: string, changed: (folder: string) => void): string | undefined {
    let isInNewFolder = false;
    const entry = this.makeEntry(path, (folder) => {
      isInNewFolder = true;
      changed(folder);
    });
    return isInNewFolder || !lstatSync(entry, { throwIfNoEntry: false }) ? entry : undefined;
  }

  /** The real path of a folder, given without a final slash, or undefined if there is none. */
  folder(path: string): string | undefined {
    const known = this.#folders.get(path);
    if (known !== undefined) return known;
    const found = path === "" ? resolveLinks(this.#given) : this.find(path);
    if (path === "" && found?.stats.isDirectory() === false) throw notAFolder(this.#given);
    if (!found?.stats.isDirectory()) return undefined;
    this.#folders.set(path, found.real);
    return found.real;
  }

  makeFolder(path: string, changed: (folder: string) => void): string {
    if (path === "") return this.folder("") ?? this.#makeRoot(changed);
    const known = this.#folders.get(path);
    if (known !== undefined) return known;
    const parent = this.makeFolder(parentOf(path), changed);
    const real = child(parent, nameOf(path));
    try {
      mkdirSync(real);
    } catch (error) {
      const existing = this.folder(path);
      if (existing !== undefined) return existing;
      throw systemCode(error) === "EEXIST" ? notAFolder(real) : error;
    }
    changed(parent);
    this.#folders.set(path, real);
    return real;
  }

  /** Call after removing folders. */
  forget(): void {
    this.#folders.clear();
  }

  /** The archive path of a real path, or undefined if it lies outside the root. */
  pathOf(real: string): string | undefined {
    const root = this.folder("")!;
    if (real === root) return "";
    const prefix = child(root, "");
    return real.startsWith(prefix) ? real.slice(prefix.length).replaceAll(sep, "/") : undefined;
  }

  #makeRoot(changed: (folder: string) => void): string {
    const missing = [];
    for (let at = this.#given; !resolveLinks(at) && at !== dirname(at); at = dirname(at)) {
      missing.push(at);
    }
    mkdirSync(this.#given, { recursive: true });
    for (const folder of missing) changed(dirname(folder));
    return this.folder("")!;
  }

  #follow(entry: string): Found | undefined {
    const stats = lstatSync(entry, { throwIfNoEntry: false });
    if (!stats?.isSymbolicLink()) return stats && { real: entry, stats };
    const found = resolveLinks(entry);
    if (found === undefined || this.pathOf(found.real) !== undefined) return found;
    throw new AptboxError("unsafe-path", "this link leads outside the repository", {
      file: entry,
      hint: "Remove the link, or put what it points to in its place.",
    });
  }
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf("/"), 0));
}

function child(folder: string, name: string): string {
  return folder.endsWith(sep) ? folder + name : folder + sep + name;
}

function resolveLinks(path: string): Found | undefined {
  try {
    return { real: realPath(path), stats: statSync(path) };
  } catch (error) {
    if (systemCode(error) === "ENOENT" || systemCode(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

function notAFolder(file: string): AptboxError {
  return new AptboxError("io", "this is not a folder", { file });
}
