import { type Dirent, readdirSync, type Stats, statSync } from "node:fs";
import { sep } from "node:path";
import { blame } from "../base/errors.ts";
import { type JobOptions, warn } from "../base/job.ts";
import { compareBytewise, decodeText } from "../base/text.ts";
import { realPath, systemPath } from "../fs/real-path.ts";

/** Which files to find. */
export interface FindOptions extends JobOptions {
  /** How a name must end, such as ".deb". Default: anyhow. */
  readonly extensions?: readonly string[];
  /** A further test of a file's name, without its folder. */
  readonly accept?: (name: string) => boolean;
  /** Warn of a link to nothing and leave it out. By default it is listed, and fails when read. */
  readonly skipBrokenLinks?: boolean;
}

/**
 * Lists the files under `root`, in byte order, as paths that start with `root` as it was given.
 * Links are followed, but no folder is visited twice, and its own name wins over a link to it.
 */
export function findFiles(root: string, options: FindOptions = {}): string[] {
  const search = new Search(options);
  try {
    if (statSync(systemPath(root)).isDirectory()) search.run(root.replace(/\/+$/, ""));
    else if (search.wants(root.slice(root.lastIndexOf("/") + 1))) search.found.push(root);
  } catch (error) {
    options.signal?.throwIfAborted();
    throw blame(error, root);
  }
  // The default sort is several times as quick, and gives byte order for text below U+D800.
  const plain = !search.found.some((path) => /[\ud800-\uffff]/.test(path));
  return search.found.sort(plain ? undefined : compareBytewise);
}

class Search {
  readonly found: string[] = [];
  readonly #options: FindOptions;
  /** By real path, which is derived from the parent's. Inode numbers would cost a `stat` each. */
  readonly #visited = new Set<string>();
  #linkedFolders: string[] = [];

  constructor(options: FindOptions) {
    this.#options = options;
  }

  run(root: string): void {
    for (let round = [root]; round.length > 0; round = this.#linkedFolders.sort(compareBytewise)) {
      this.#linkedFolders = [];
      for (const folder of round) {
        const real = realPath(`${folder}/`);
        this.#visit(folder, real.endsWith(sep) ? real : real + sep);
      }
    }
  }

  wants(name: string): boolean {
    const { extensions, accept } = this.#options;
    return (extensions?.some((end) => name.endsWith(end)) ?? true) && (accept?.(name) ?? true);
  }

  #visit(folder: string, real: string): void {
    if (this.#visited.has(real)) return;
    this.#visited.add(real);
    this.#options.signal?.throwIfAborted();
    for (const entry of listFolder(folder || "/")) {
      const { name } = entry;
      const path = `${folder}/${name}`;
      if (entry.isFile()) {
        if (this.wants(name)) this.found.push(path);
      } else if (entry.isDirectory()) {
        this.#visit(path, real + name + sep);
      } else {
        this.#follow(path, name);
      }
    }
  }

  /** For links, and for file systems that give no types in their listings. */
  #follow(path: string, name: string): void {
    const target = targetOf(path);
    if (target?.isDirectory()) this.#linkedFolders.push(path);
    else if (!this.wants(name)) return;
    else if (target ? target.isFile() : !this.#options.skipBrokenLinks) this.found.push(path);
    else if (!target) warn(this.#options, `Unable to stat ${path}`);
  }
}

type Entry = Pick<Dirent, "name" | "isFile" | "isDirectory">;

function listFolder(folder: string): Entry[] {
  try {
    const entries = readdirSync(systemPath(folder), { withFileTypes: true });
    if (!entries.some(({ name }) => name.includes("\ufffd"))) return entries;
    // Bun gives names as bytes only without their types.
    return readdirSync(systemPath(folder), "buffer")
      .map((name) => ({ name: decodeText(name), isFile: () => false, isDirectory: () => false }));
  } catch (error) {
    throw blame(error, folder);
  }
}

function targetOf(path: string): Stats | undefined {
  try {
    return statSync(systemPath(path));
  } catch {
    return undefined;
  }
}
