// The files in a suite's folder, for each of the three kinds of mirror.

import { RELEASE_FILE_NAMES, type ReleaseFiles } from "../../archive/release-files.ts";
import { Digester } from "../../base/hash.ts";
import { compress } from "../../compress/compress.ts";
import { streamLocalFile } from "../../fs/read-file.ts";
import { checked, digesting } from "../../index/checked.ts";
import { garbageMeter } from "../../host/memory.ts";
import { indexFile } from "../../index/index-files.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { makeSubset } from "../../index/subset.ts";
import type { Content } from "../../storage/storage.ts";
import { copies, writeIndex } from "../../remote/index-file.ts";
import { originOf } from "../../remote/read-listed.ts";
import { localFile } from "../../repository/stored-files.ts";
import type { SuiteHoldings } from "./choice.ts";
import type { Offer } from "./offer.ts";
import { type HeldIndex, readOffered } from "./held-index.ts";
import { completePath, hashPathOf } from "../../archive/listing.ts";
import { resign } from "./resign.ts";
import { cachePath, type Run, workPath } from "./run.ts";
import { type MirrorFile, want } from "../../repository/mirror-tree.ts";

export interface FolderFile extends MirrorFile {
  readonly content: Content;
  /** A by-hash copy or an image is added ahead of the switch, an index at it, and a Release last. */
  readonly role: "ahead" | "index" | "release";
}

/** All that a suite's folder is to hold. The Release files are among `files` too. */
export interface MirroredFolder {
  readonly files: readonly FolderFile[];
  readonly release: ReleaseFiles;
}

/** A copy comes before whatever replaces its original, so the files can be written in this order. */
export async function layOutSuite(
  run: Run,
  offer: Offer,
  holdings: SuiteHoldings,
): Promise<MirroredFolder> {
  const folder = new SuiteFolder(run, offer, holdings);
  const { suite, suite: { mode } } = offer;
  const listed: ReleaseEntry[] = [];
  for (const held of offer.held) {
    const isSubset = held.index.lists && (mode === "subset" || held.offered);
    if (mode === "resign") listed.push(...await folder.resigned(held));
    else if (isSubset) await folder.subset(held);
    else folder.upstream(held, suite.release.byHash);
  }
  listed.push(...folder.installer());
  const release = mode === "resign" ? await resign(run, suite, listed) : offer.release;
  folder.release(release);
  return { files: [...folder.files.values()], release };
}

class SuiteFolder {
  readonly files = new Map<string, FolderFile>();
  readonly #folder: string;

  constructor(readonly run: Run, readonly offer: Offer, readonly holdings: SuiteHoldings) {
    this.#folder = offer.suite.folder;
  }

  upstream({ forms }: HeldIndex, byHash: boolean): void {
    for (const { entry, content } of forms) this.#index(entry, content, byHash);
  }

  async subset(held: HeldIndex): Promise<void> {
    const { release } = this.offer.suite;
    for (const { entry, content } of held.forms) {
      this.#index(entry, content, release.byHash, completePath(this.#folder + entry.path));
    }
    for (const file of await this.#rewritten(held)) {
      // APT takes the file by name where a listed form has no by-hash copy, and would refuse it.
      const misleads = release.byHash && file.path !== held.index.path &&
        release.files.has(file.path) && !held.forms.some(({ entry }) => entry.path === file.path);
      if (!misleads) this.#index(file, file.content, false);
    }
  }

  /** Returns what the new Release lists for the index. */
  async resigned(held: HeldIndex): Promise<ReleaseEntry[]> {
    const byHash = !this.offer.suite.repository.flat;
    if (!held.index.lists) {
      const forms = held.forms.map((form) => ({ ...form, entry: withOneHash(form.entry) }));
      this.upstream({ ...held, forms }, byHash);
      // APT looks an index up by its plain name, served or not.
      const { plain } = held.index;
      const unserved = plain && !held.forms.some(({ entry }) => entry === plain);
      return [...forms.map(({ entry }) => entry), ...unserved ? [withOneHash(plain)] : []];
    }
    const [{ entry, content }] = held.forms;
    this.#index(entry, content, false, cachePath(this.#folder + entry.path));
    const files = await this.#rewritten(held);
    for (const file of files) this.#index(file, file.content, byHash);
    return files;
  }

  /** Returns those that upstream's Release lists, through which clients verify the rest. */
  installer(): ReleaseEntry[] {
    const { installer, held, suite: { release } } = this.offer;
    const indexes = new Set(held.flatMap(({ forms }) => forms.map(({ entry }) => entry.path)));
    const files = installer.filter(({ entry }) => !indexes.has(entry.path));
    for (const { entry, content } of files) this.#add(entry, content, "ahead");
    return files.flatMap(({ entry }) => release.files.has(entry.path) ? withOneHash(entry) : []);
  }

  release(files: ReleaseFiles): void {
    for (const name of RELEASE_FILE_NAMES) {
      const bytes = files[name]?.bytes;
      if (bytes) this.#add(indexFile(name, [bytes], ["sha256"]), bytes, "release");
    }
  }

  /** Reads the index again, since no stanza was kept in memory. */
  async #rewritten(held: HeldIndex): Promise<(ReleaseEntry & { content: Content })[]> {
    const { suite } = this.offer;
    const { signal } = suite.remote.session;
    const lines = new Set(this.holdings.lines.get(originOf(suite.repository, held.index).file));
    const noteGarbage = garbageMeter();
    const text = makeSubset(readOffered(this.run, suite, held), ({ line }) => {
      noteGarbage();
      return lines.has(line);
    }, { signal });
    const plain = await this.#putAside(held.index.path, text);
    const { file } = plain.content;
    const packed = compress("gzip", copies(checked(streamLocalFile(file), plain, file)));
    return [plain, await this.#putAside(`${held.index.path}.gz`, packed)];
  }

  /**
   * Each architecture of Debian has 60 MB of package lists, so they wait on disk for the switch.
   * The hash that gets signed is taken on the way there: others may be able to write to that disk.
   */
  async #putAside(path: string, bytes: AsyncIterable<Uint8Array>) {
    const file = `${workPath(this.run, this.#folder, { path, digests: {} })}.rewritten`;
    const digester = new Digester(["sha256"]);
    await writeIndex({ path: file }, digesting(bytes, digester));
    const entry = { path, size: digester.size, digests: digester.digests() };
    return { ...entry, content: localFile(file, entry) };
  }

  #index(entry: ReleaseEntry, content: Content, byHash: boolean, path?: string): void {
    const hashPath = byHash && hashPathOf(this.#folder, entry);
    if (hashPath) this.#add(entry, content, "ahead", hashPath);
    this.#add(entry, content, "index", path);
  }

  #add(
    { path: listed, size, digests }: ReleaseEntry,
    content: Content,
    role: FolderFile["role"],
    path = this.#folder + listed,
  ): void {
    want(this.files, { path, size, digests, content, role, suites: [this.#folder] });
  }
}

function withOneHash(entry: ReleaseEntry): ReleaseEntry {
  const { sha256, sha512 } = entry.digests;
  return { ...entry, digests: sha256 ? { sha256 } : { sha512 } };
}
