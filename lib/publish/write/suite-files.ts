import { isListedIn } from "../../archive/listing.ts";
import type { NewFile } from "../../repository/writer.ts";
import { presenceOf } from "../../repository/stored-files.ts";
import type { IndexFile } from "../../index/index-files.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import type { Replacement, Storage } from "../../storage/storage.ts";
import type { Layout } from "../../repository/layout.ts";

/** From this size, a by-hash copy is stored at once, so that it need not wait in memory. */
const LARGE_FILE = 2 ** 20;

/** Collects the files of a suite's next Release, and what must be written to make them true. */
export class SuiteFiles {
  readonly listed = new Map<string, ReleaseEntry>();
  /** For the commit, in order. */
  readonly replacements: Replacement[] = [];
  /** Files that did not hold what the stored Release lists. */
  readonly repaired: string[] = [];
  /** By-hash copies and patches that are still to be stored. */
  readonly copies: NewFile[] = [];
  /** The large copies stored so far by hash, so that a repeat is linked or copied in the server. */
  readonly #large = new Map<string, string>();
  readonly #storage: Storage;
  readonly #layout: Layout;
  readonly #before: ReadonlyMap<string, ReleaseEntry>;

  constructor(
    storage: Storage,
    layout: Layout,
    before: ReadonlyMap<string, ReleaseEntry> = new Map(),
  ) {
    this.#storage = storage;
    this.#layout = layout;
    this.#before = before;
  }

  /** Lists a file and stores it under its name and its hash. */
  async put(file: IndexFile): Promise<void> {
    const old = this.#before.get(file.path);
    const isKept = old?.digests.sha256 === file.digests.sha256 && await this.keep(file.path);
    if (isKept) return;
    if (old) await this.#preserve(old);
    this.mention(file);
    const path = this.#layout.folder + file.path;
    const copy = this.#layout.copyOf(file);
    const original = this.#large.get(file.digests.sha256!);
    const content = original ? { copyOf: original } : file.content;
    const isStored = file.size >= LARGE_FILE && await this.#storage.add(copy, content);
    if (isStored) {
      this.#large.set(file.digests.sha256!, original ?? copy);
      this.replacements.push({ path, content: { copyOf: original ?? copy } });
      return;
    }
    this.copies.push({ ...file, path: copy });
    this.replacements.push({ path, content: file.content });
  }

  /** Stores a file that the Release does not list and that never changes, such as a patch. */
  addUnlisted(file: IndexFile): void {
    this.copies.push({ ...file, path: this.#layout.folder + file.path });
  }

  /** Stores a file only under its hash, where it stays until it is pruned. Returns that path. */
  setAside(file: IndexFile): string {
    const path = this.#layout.copyOf(file);
    this.copies.push({ ...file, path });
    return path;
  }

  /** Lists a file without storing it. */
  mention({ path, size, digests }: ReleaseEntry): void {
    this.listed.set(path, { path, size, digests });
  }

  /** Lists the plain form of a compressed file. A stored one must not stay, if outdated or empty. */
  async mentionPlain(entry: ReleaseEntry): Promise<void> {
    const path = this.#layout.folder + entry.path;
    const old = this.#before.get(entry.path);
    const presence = old && await presenceOf(this.#storage, { ...entry, path });
    this.mention(entry);
    const isInTheWay = presence === "other" || (presence === "same" && entry.size === 0);
    if (!isInTheWay) return;
    await this.#preserve(old!);
    this.replacements.push({ path, content: undefined });
  }

  /** Carries a file over from the stored Release, mending one copy from the other. False if it is lost. */
  async keep(path: string): Promise<boolean> {
    const entry = this.#before.get(path);
    if (!entry?.digests.sha256) return false;
    const plain = this.#layout.folder + path;
    const copy = this.#layout.copyOf(entry);
    const [hasPlain, hasCopy] = await Promise.all([
      this.#holds(plain, entry),
      this.#holds(copy, entry),
    ]);
    if (!hasPlain && !hasCopy) return false;
    if (!hasCopy) {
      this.copies.push({ ...entry, path: copy, content: { copyOf: plain } });
    }
    if (!hasPlain) {
      this.replacements.push({ path: plain, content: { copyOf: copy } });
      this.repaired.push(plain);
    }
    this.mention(entry);
    return true;
  }

  /** Another tool may have kept no by-hash copies, and a rollback to its Release needs them. */
  async preserveReplaced(): Promise<void> {
    const replaced = [...this.#before.values()].filter((old) => !isListedIn(this.listed, old));
    for (const old of replaced) await this.#preserve(old);
  }

  /** Until the new Release is in place, the old one needs a copy of what is about to be replaced. */
  async #preserve(old: ReleaseEntry): Promise<void> {
    const plain = this.#layout.folder + old.path;
    const copy = this.#layout.copyOf(old);
    const hasCopy = !old.digests.sha256 || await this.#storage.stat(copy);
    const isIntact = !hasCopy && await this.#holds(plain, old);
    if (!isIntact) return;
    this.copies.push({ ...old, path: copy, content: { copyOf: plain } });
  }

  async #holds(path: string, entry: ReleaseEntry): Promise<boolean> {
    return await presenceOf(this.#storage, { ...entry, path }) === "same";
  }
}
