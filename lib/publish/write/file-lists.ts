import type { ListedPackage } from "../../archive/listed-package.ts";
import { contentId } from "../../archive/pool-files.ts";
import type { Suite } from "../../repository/suite.ts";
import { type ByteSource, concatBytes, readAll } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { decodeText, encodeText } from "../../base/text.ts";
import { compress } from "../../compress/compress.ts";
import { decompress } from "../../compress/decompress.ts";
import { type IndexFile, indexFile, RELEASE_HASHES } from "../../index/index-files.ts";
import type { Layout } from "../../repository/layout.ts";
import type { SuiteDraft } from "../suite-draft.ts";

/**
 * Contents does not say which version of a package owns a path, so each package's own list is kept
 * too. That lets a version be removed or promoted without reading any package. The lists are spread
 * over a few files by package name; each file is gzip of, per package, "SIZE IDENTITY\n" and the
 * list. The settings file's format number covers this one.
 */
export class FileLists {
  readonly #known: Map<string, Uint8Array>;
  readonly #shards = new Map<string, Promise<Map<string, Uint8Array>>>();
  readonly #stored: Suite | undefined;

  constructor(stored: Suite | undefined, known: ReadonlyMap<string, Uint8Array> = new Map()) {
    this.#stored = stored;
    this.#known = new Map(known);
  }

  /** Undefined if the list was never stored. */
  async find(listed: ListedPackage, identity = contentId(listed)): Promise<Uint8Array | undefined> {
    const stored = this.#stored;
    const known = this.#known.get(identity);
    if (known || !stored) return known;
    const path = stored.layout.fileLists(listed.name);
    if (!this.#shards.has(path)) this.#shards.set(path, stored.read(path).then(parseShard));
    return (await this.#shards.get(path))!.get(identity);
  }

  /** Makes sure of these packages' lists, reading the packages of those that have none. */
  async complete(
    packages: readonly ListedPackage[],
    readPackages: (packages: readonly ListedPackage[]) => Promise<(Uint8Array | AptboxError)[]>,
    job: JobOptions,
  ): Promise<void> {
    const lacking: ListedPackage[] = [];
    for (const listed of packages) {
      const list = await this.find(listed);
      if (!list) lacking.push(listed);
    }
    if (lacking.length === 0) return;
    const lists = await readPackages(lacking);
    lists.forEach((list, index) => {
      const unreadable = list instanceof AptboxError;
      if (unreadable) warn(job, `${list.message}; Contents will lack its files`);
      this.#known.set(contentId(lacking[index]), unreadable ? new Uint8Array(0) : list);
    });
  }

  /** The stored form of one shard, whose packages must have been completed. */
  async encode(path: string, packages: readonly ListedPackage[]): Promise<IndexFile> {
    const parts: Uint8Array[] = [];
    for (const listed of packages) {
      const identity = contentId(listed);
      const list = (await this.find(listed, identity))!;
      parts.push(encodeText(`${list.length} ${identity}\n`), list);
    }
    const content = await Array.fromAsync(compress("gzip", concatBytes(parts), { level: 1 }));
    return indexFile(path, content, RELEASE_HASHES);
  }
}

/** The binary packages of each shard. */
export function shardsOf(
  layout: Layout,
  packages: Iterable<ListedPackage>,
): Map<string, ListedPackage[]> {
  return Map.groupBy(
    [...packages].filter((listed) => listed.kind !== "source"),
    (listed) => layout.fileLists(listed.name),
  );
}

async function parseShard(compressed: ByteSource | undefined): Promise<Map<string, Uint8Array>> {
  const lists = new Map<string, Uint8Array>();
  const bytes = compressed
    ? await readAll(decompress("gzip", compressed, { limit: LIMITS.decompressedIndex }))
    : new Uint8Array(0);
  for (let at = 0; at < bytes.length;) {
    const start = bytes.indexOf(0x0a, at) + 1;
    const [, size, identity] = /^(\d+) (.+)\n$/s.exec(decodeText(bytes.subarray(at, start))) ?? [];
    at = start + Number(size);
    if (!identity || at > bytes.length) {
      throw new AptboxError("corrupt", "the stored file lists are damaged");
    }
    lists.set(identity, bytes.subarray(start, at));
  }
  return lists;
}

/** Spares reading the packages that a draft has gained from another suite or state. */
export async function copyFileLists(source: Suite, draft: SuiteDraft): Promise<void> {
  const isOurs = source.owner === "published" || source.owner === "snapshot";
  const lists = new FileLists(isOurs ? source : undefined);
  for (const listed of draft.added) {
    const list = listed.kind !== "source" && await lists.find(listed);
    if (list) draft.fileLists.set(contentId(listed), list);
  }
}
