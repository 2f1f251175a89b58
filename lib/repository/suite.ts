import { Buffer } from "node:buffer";
import type { Holding } from "../archive/history/holding.ts";
import {
  comparePackages,
  type ListedPackage,
  type PackageOrigin,
  readPackages,
} from "../archive/listed-package.ts";
import type { PackageLists } from "../archive/package-lists.ts";
import {
  badLinesOf,
  completePath,
  hashPathOf,
  type ListedIndex,
  listedIndexes,
} from "../archive/listing.ts";
import { contentId, digestOf, filesOf } from "../archive/pool-files.ts";
import { RELEASE_FILE_NAMES } from "../archive/release-files.ts";
import { type ByteSource, concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { HASH_NAMES } from "../base/hash.ts";
import { LIMITS } from "../base/limits.ts";
import { decompress } from "../compress/decompress.ts";
import { COMPRESSIONS, EXTENSIONS } from "../compress/formats.ts";
import { checked } from "../index/checked.ts";
import { parseDiffIndex } from "../index/pdiff/diff-index.ts";
import { byHashPath, type Release, type ReleaseEntry } from "../index/release.ts";
import type { Storage } from "../storage/storage.ts";
import { HeldPart } from "./held-part.ts";
import { ALIAS_FIELD, HIDDEN_COPIES, type Layout, RESIGNED_FIELD } from "./layout.ts";
import type { Owner } from "./records.ts";
import { placeOf, presenceOf } from "./stored-files.ts";
import type { SuiteFacts } from "./suite-facts.ts";

export const DIFF_INDEX = ".diff/Index";

/**
 * A stored suite whose signature nobody has checked: good to show, and to spare files for, but not
 * to build on. Each listed file is checked against the Release when it is read.
 */
export class Suite {
  readonly storage: Storage;
  readonly layout: Layout;
  readonly owner: Owner;
  readonly #held: HeldPart;

  constructor(readonly facts: SuiteFacts) {
    this.storage = facts.storage;
    this.layout = facts.layout;
    this.owner = facts.owner;
    this.#held = new HeldPart(facts);
  }

  get name(): string {
    return this.layout.suite;
  }

  /** Throws if there is none that can be read. */
  get release(): Release {
    if (this.facts.release instanceof AptboxError) throw this.facts.release;
    return this.facts.release;
  }

  get readableRelease(): Release | undefined {
    return this.facts.release instanceof AptboxError ? undefined : this.facts.release;
  }

  /** The suite that its Release names, if it was published as an alias. That suite may be gone. */
  get aliasOf(): string | undefined {
    return this.owner === "published" ? this.readableRelease?.stanza.get(ALIAS_FIELD) : undefined;
  }

  /** Whether a mirror wrote its Release, in place of upstream's. */
  get isResigned(): boolean {
    return this.readableRelease?.stanza.has(RESIGNED_FIELD) ?? false;
  }

  /** Whether its indexes have lost their Release, or never had one. */
  get isBare(): boolean {
    return !this.facts.releaseFiles.InRelease && !this.facts.releaseFiles.Release;
  }

  get isSigned(): boolean {
    return Boolean(this.facts.releaseFiles.InRelease ?? this.facts.releaseFiles["Release.gpg"]);
  }

  /** Whether aptbox has a record of writing this Release, so that its owner is no inference. */
  get isRecorded(): boolean {
    return this.facts.records.writerOf(this.layout.folder, this.readableRelease) !== undefined;
  }

  /** Whether unsigned records and missing files may narrow what it is taken to hold. */
  protected get mayBePartial(): boolean {
    return true;
  }

  /** Set for a state of a mirror, and for its snapshot. The mirror itself goes by its records. */
  holding(): Promise<Holding | undefined> {
    return this.#held.holding();
  }

  /** Its Packages and Sources indexes: those of the Release, or if it has none those found. */
  packageIndexes(): ListedIndex[] {
    // A mirror leaves out what upstream's Release spoils. In any other suite, packages would be lost.
    const isStrict = !this.isBare && ["published", "foreign"].includes(this.owner);
    const badLines = isStrict ? badLinesOf(this.release, this.layout.flat) : [];
    const loss = badLines.find(({ index, isLoss }) => index.lists && isLoss);
    if (loss) throw loss.fault;
    const listed = this.isBare ? [] : listedIndexes(this.release, this.layout.flat);
    const lists = listed.filter(({ lists }) => lists);
    return lists.length > 0 ? lists : this.unlistedIndexes();
  }

  /** The same, without those that a partial copy does without. */
  async heldIndexes(): Promise<ListedIndex[]> {
    const all = this.packageIndexes();
    if (!this.mayBePartial) return all;
    const needed = await Promise.all(all.map((index) => this.#held.needs(index, this.isRecorded)));
    const held = all.filter((_, at) => needed[at]);
    return held.length > 0 || this.owner === "mirror" ? held : all;
  }

  /** Their forms have neither a size nor a hash. */
  unlistedIndexes(
    paths: readonly string[] = this.facts.unlisted,
    flat = this.layout.flat,
  ): ListedIndex[] {
    const files = new Map(paths.map((path) => [path, { path, size: NaN, digests: {} }]));
    return listedIndexes({ files, architectures: [] }, flat).filter(({ lists }) => lists);
  }

  /** A listed file's bytes, or undefined if no stored copy has them. */
  async read(path: string): Promise<Uint8Array[] | undefined> {
    const entry = this.readableRelease?.files.get(path);
    if (!entry) return undefined;
    for (const name of this.#namesOf(entry)) {
      const chunks = await ifListed(await this.storage.read(name), entry);
      if (chunks) return chunks;
    }
    const embedded = this.facts.embedded?.[path];
    return await ifListed(
      typeof embedded === "string" ? Buffer.from(embedded, "base64") : undefined,
      entry,
    );
  }

  /** The stored file that has the bytes of one in its folder. */
  async locate(entry: ReleaseEntry): Promise<string | undefined> {
    for (const path of this.#namesOf(entry)) {
      const presence = await presenceOf(this.storage, { ...entry, path });
      if (presence === "same") return path;
    }
  }

  /** An index's text, from whichever of its forms is stored. */
  async readIndex(index: string): Promise<ByteSource | undefined> {
    for (const format of [undefined, ...COMPRESSIONS]) {
      const path = index + (format ? EXTENSIONS[format] : "");
      const isUnlisted = this.facts.unlisted.includes(path);
      const reading = isUnlisted ? this.storage.read(this.layout.folder + path) : this.read(path);
      const bytes = await reading;
      const options = { file: this.place(path), limit: LIMITS.decompressedIndex };
      if (bytes) return decompress(format, bytes, options);
    }
  }

  /** The same, but an error unless the suite may do without the index. */
  async openIndex(index: ListedIndex): Promise<ByteSource | undefined> {
    const text = await this.readIndex(index.path);
    const isNeeded = !text &&
      (!this.mayBePartial || await this.#held.needs(index, this.isRecorded));
    if (isNeeded) throw this.mismatch(index.path);
    return text;
  }

  originOf({ lists, component, architecture, path }: ListedIndex): PackageOrigin {
    return { suite: this.name, kind: lists!, component, architecture, file: this.place(path) };
  }

  /**
   * The stanzas of each index in turn. Only a copy of someone else's suite may be partial, and
   * lack some indexes; one with other bytes is an error unless a mirror has stopped using it.
   */
  async *stanzas(
    indexes: readonly ListedIndex[] = this.packageIndexes(),
    options?: { readonly filesOnly?: boolean },
  ): AsyncGenerator<ListedPackage[]> {
    const absent: ListedIndex[] = [];
    let hasPackages = false;
    for (const index of indexes.filter(({ plain }) => plain?.size !== 0)) {
      const text = await this.openIndex(index);
      if (text) yield await readPackages(text, this.originOf(index), options);
      else absent.push(index);
      hasPackages ||= text !== undefined;
    }
    const isUnread = absent.length > 0 && !hasPackages;
    const isMirrored = this.owner === "mirror" || await this.holding();
    if (isUnread && !isMirrored) throw this.mismatch(absent[0].path);
  }

  /** Each package once, in index order. Of a mirror, only those whose files it holds. */
  async packages(): Promise<ListedPackage[]> {
    const all = this.packageIndexes();
    const isOurs = this.owner === "published" ||
      (this.owner === "snapshot" && !await this.holding());
    const indexes = isOurs ? all.filter((index) => !isRepeated(index, all)) : all;
    const listed = (await Array.fromAsync(this.stanzas(indexes))).flat();
    const nameless = listed.find(({ name, version }) => !name || !version);
    if (nameless) {
      const place = { file: nameless.origin.file, line: nameless.line };
      const field = nameless.name ? "Version" : "Package";
      throw new AptboxError("syntax", `the stanza has no ${field}`, place);
    }
    const distinct = listed.sort(comparePackages).filter((next, at) => {
      const previous = listed[at - 1];
      return at === 0 || comparePackages(previous, next) !== 0 ||
        contentId(previous) !== contentId(next);
    });
    const part = await this.part();
    return part ? distinct.filter(part.holds) : distinct;
  }

  /** Which of its listed packages a mirror holds. Undefined if that is all of them. */
  async part(): Promise<PackageLists["part"]> {
    return this.mayBePartial ? await this.#held.part() : undefined;
  }

  /** The folder to which its packages' paths are relative, found by looking for one of them. */
  async poolRoot(): Promise<string> {
    const { roots } = this.layout;
    if (roots.length === 1) return roots[0];
    const packages = await this.packages().catch((error) => {
      if (error instanceof AptboxError) return [];
      throw error;
    });
    for (const listed of packages) {
      for (const root of roots.toReversed()) {
        const stored = await this.storage.stat(root + filesOf(listed)[0].path);
        if (stored) return root;
      }
    }
    return roots[0];
  }

  /** The names of its Release and of what that lists, from the storage's root. */
  ownPaths(): string[] {
    const { flat, folder } = this.layout;
    const listed = [...this.readableRelease?.files.keys() ?? []];
    // A flat Release often lists the indexes of other suites, in the folders below it.
    const own = flat ? listed.filter((path) => !path.includes("/")) : listed;
    return [...RELEASE_FILE_NAMES, ...own, ...this.facts.unlisted].map((path) => folder + path);
  }

  /** The files behind entries of its Release, from the storage's root: copies and patches too. */
  async indexFiles(
    entries: readonly ReleaseEntry[] = [...this.readableRelease?.files.values() ?? []],
  ): Promise<ReleaseEntry[]> {
    const { layout } = this;
    const copies = entries.flatMap((entry) => {
      const hashes = HASH_NAMES.filter((hash) => entry.digests[hash]);
      const paths = new Set(hashes.map((hash) => layout.folder + byHashPath(entry, hash)));
      if (entry.digests.sha256) paths.add(layout.copyOf(entry));
      return [...paths].map((path) => ({ ...entry, path }));
    });
    const named = [...entries, ...await this.patches(entries)];
    return [...copies, ...named.map((entry) => ({ ...entry, path: layout.folder + entry.path }))];
  }

  /** The patches that the PDiff indexes among `entries` list, with paths as in the Release. */
  async patches(entries: Iterable<ReleaseEntry>): Promise<ReleaseEntry[]> {
    const patches: ReleaseEntry[] = [];
    for (const { path } of entries) {
      const index = path.endsWith(DIFF_INDEX) && await this.read(path);
      if (!index) continue;
      const folder = path.slice(0, -"Index".length);
      const listed = parseDiffIndex(concatBytes(index), this.place(path)).patches;
      for (const { name, download } of listed) {
        if (download) patches.push({ path: `${folder}${name}.gz`, ...download });
      }
    }
    return patches;
  }

  place(path: string): string {
    return placeOf(this.storage, this.layout.folder + path);
  }

  mismatch(path: string): AptboxError {
    const hint = this.owner === "mirror"
      ? "Run mirror with --verify to fetch it again."
      : "Something other than aptbox changed the repository. Restore the file from a copy.";
    return new AptboxError("mismatch", "it is missing, or is not the file that the Release lists", {
      file: this.place(path),
      hint,
    });
  }

  /** By hash first: after an interrupted commit the plain name may be ahead of the Release. */
  #namesOf(entry: ReleaseEntry): Set<string> {
    const { layout } = this;
    const plain = layout.folder + entry.path;
    const copy = entry.digests.sha256 && layout.copyOf(entry);
    const others = this.owner === "published"
      ? []
      : [hashPathOf(layout.folder, entry), completePath(plain)];
    if (this.owner === "mirror") others.push(HIDDEN_COPIES + digestOf(entry.digests));
    const frozen = this.facts.frozenIn && this.facts.frozenIn + entry.path;
    if (frozen) others.push(frozen, completePath(frozen));
    return new Set([copy, plain, ...others].flatMap((name) => name || []));
  }
}

/** Undefined unless the bytes are those that the Release lists. */
async function ifListed(
  source: ByteSource | undefined,
  entry: ReleaseEntry,
): Promise<Uint8Array[] | undefined> {
  try {
    return source && await Array.fromAsync(checked(source, entry, entry.path));
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code !== "mismatch") throw error;
  }
}

/** In a published suite, every architecture's index repeats binary-all, and many hold no more. */
function isRepeated(index: ListedIndex, all: readonly ListedIndex[]): boolean {
  const native = all.filter(({ lists, component, architecture }) =>
    lists === index.lists && component === index.component && architecture !== "all"
  );
  if (index.architecture === "all") return native.length > 0;
  const sha256 = index.plain?.digests.sha256;
  const first = sha256 && native.find(({ plain }) => plain?.digests.sha256 === sha256);
  return Boolean(first) && first !== index;
}
