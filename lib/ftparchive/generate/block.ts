import { AptboxError } from "../../base/errors.ts";
import { warn } from "../../base/job.ts";
import { words } from "../../base/text.ts";
import { type Compression, COMPRESSIONS } from "../../compress/formats.ts";
import { Configuration } from "../../config/configuration.ts";
import { below } from "../paths.ts";
import type { ArchiveOptions } from "../settings.ts";
import { isReadIn } from "./setup.ts";

/** An index's files. */
export interface Output {
  /** Of the plain form, whether or not that is written. */
  readonly path: string;
  /** Undefined stands for the plain form. */
  readonly forms: readonly (Compression | undefined)[];
  readonly mode: number;
  /** How many earlier states get a patch. Undefined leaves a `.diff` folder alone. */
  readonly pdiffs: number | undefined;
}

const TREE_DEFAULTS = Configuration.of({
  Directory: "$(DIST)/$(SECTION)/binary-$(ARCH)/",
  SrcDirectory: "$(DIST)/$(SECTION)/source/",
  Packages: "$(DIST)/$(SECTION)/binary-$(ARCH)/Packages",
  Sources: "$(DIST)/$(SECTION)/source/Sources",
  Translation: "$(DIST)/$(SECTION)/i18n/Translation-en",
  Contents: "$(DIST)/$(SECTION)/Contents-$(ARCH)",
  InternalPrefix: "$(DIST)/$(SECTION)/",
});
const TREE_CACHES = Configuration.of({
  BinCacheDB: "packages-$(ARCH).db",
  SrcCacheDB: "sources-$(SECTION).db",
});

/** apt-ftparchive has no such settings, so no working file holds a bad value for one. */
const OWN_SETTINGS = ["WriteRelease", "PDiffs"];

/** What the blocks of one configuration share. */
export class Blocks {
  readonly setup: Configuration;
  readonly options: ArchiveOptions;
  readonly #said = new Set<string>();

  constructor(setup: Configuration, options: ArchiveOptions) {
    this.setup = setup;
    this.options = options;
  }

  /** Many blocks inherit one setting, and its fault is told once. */
  warnOnce(message: string): void {
    if (!this.#said.has(message)) warn(this.options, message);
    this.#said.add(message);
  }
}

/** The settings of a `BinDirectory`, or of a `Tree` for one section and architecture. */
export class Block {
  readonly node: Configuration;
  readonly #all: Blocks;
  readonly #variables: Readonly<Record<string, string>> | undefined;

  /** Only a `Tree` has `variables`. */
  constructor(all: Blocks, node: Configuration, variables?: Record<string, string>) {
    this.#all = all;
    this.node = node;
    this.#variables = variables;
  }

  /** The sections that may set `name`, the one that counts most first. */
  layers(name: string): Configuration[] {
    const shared = this.#variables ? ["TreeDefault", "Default"] as const : ["Default"] as const;
    const inherited = shared.filter((section) => isReadIn(section, name));
    return [this.node, ...inherited.flatMap((section) => this.#all.setup.at(section) ?? [])];
  }

  get(name: string): string | undefined {
    const variables = this.#variables;
    if (!variables) return this.#holder(name)?.get(name);
    // Without CacheDir, the default caches would land in the root of the file system.
    const cache = this.#all.setup.get("Dir::CacheDir") && TREE_CACHES.get(name);
    return (this.#holder(name)?.get(name) ?? TREE_DEFAULTS.get(name) ?? cache)
      ?.replace(/\$\((DIST|SECTION|ARCH)\)/g, (_, variable) => variables[variable]);
  }

  boolean(name: string): boolean | undefined {
    const holder = this.#holder(name);
    return holder && (holder.boolean(name) ?? this.#unusable(name, "true or false"));
  }

  count(name: string): number | undefined {
    const holder = this.#holder(name);
    const count = holder?.integer(name) ?? -1;
    return holder && (count >= 0 ? count : this.#unusable(name, "a number from 0 up"));
  }

  /** A path below one of the `Dir` settings. */
  path(
    name: string,
    base: "ArchiveDir" | "OverrideDir" | "FileListDir" | "CacheDir",
  ): string | undefined {
    const path = this.get(name);
    return path &&
      below(this.#all.setup.directory(`Dir::${base}`, base === "CacheDir" ? "" : "/"), path);
  }

  output(name: "Packages" | "Sources" | "Contents" | "Translation"): Output | undefined {
    const path = this.path(name, "ArchiveDir");
    // An empty value would mean the default, so one space is the way to ask for no Contents.
    if (!path || (name === "Contents" && this.get(name) === " ")) return undefined;
    const forms = this.#forms(`${name}::Compress`);
    return { path, forms, mode: this.mode(), pdiffs: this.count("PDiffs") };
  }

  mode(): number {
    const mode = this.count("FileMode") ?? 0o644;
    if (mode > 0o7777) throw this.#refusal("FileMode", "a mode such as 0644");
    return mode;
  }

  /** As in apt-ftparchive, a word that names no compressor is passed over if another does. */
  #forms(setting: string): Output["forms"] {
    const { config } = this.#all.options;
    const known = [".", ...COMPRESSIONS];
    const expected = `one or more of "${known.join(" ")}"`;
    const names = [...new Set(words(this.get(setting)?.toLowerCase() ?? ". gzip"))];
    const usable = names.filter((name) => known.includes(name));
    const unknown = names.filter((name) => !known.includes(name));
    const outside = unknown.find((name) => config?.has(`APT::Compressor::${name}`));
    if (outside || usable.length === 0) {
      const hint = outside &&
        `aptbox runs no outside compressor, such as APT::Compressor::${outside}.`;
      throw this.#refusal(setting, expected, hint);
    }
    if (unknown.length > 0) {
      this.#all.warnOnce(`${this.#complaint(setting, expected)}; ignoring "${unknown.join(" ")}"`);
    }
    return usable.map((name) => COMPRESSIONS.find((format) => format === name));
  }

  #holder(name: string): Configuration | undefined {
    return this.layers(name).find((layer) => layer.get(name) !== undefined);
  }

  /** apt-ftparchive falls back to the default, and a job that has run for years must go on. */
  #unusable(name: string, expected: string): undefined {
    if (OWN_SETTINGS.includes(name)) throw this.#refusal(name, expected);
    this.#all.warnOnce(`${this.#complaint(name, expected)}; using the default`);
    return undefined;
  }

  #refusal(name: string, expected: string, hint?: string): AptboxError {
    return new AptboxError("usage", this.#complaint(name, expected), { hint });
  }

  #complaint(name: string, expected: string): string {
    const { fullName, value } = this.#holder(name)!.at(name)!;
    return `${fullName} is "${value}", but takes ${expected}`;
  }
}
