import { existsSync } from "node:fs";
import { type AptboxError, throwFaults } from "../base/errors.ts";
import { counted } from "../base/text.ts";
import { ContentsBuilder } from "../index/contents.ts";
import type { ScanCache } from "../scan/cache.ts";
import { scanPackages } from "../scan/packages.ts";
import { findInputs, packageEntries, sortOutcomes, sourceEntries } from "./entries.ts";
import { readOverrides } from "./override-files.ts";
import { type ArchiveOptions, openCache, reportCacheMisses, settingsOf } from "./settings.ts";

/** The further operands of `packages` and `sources`. */
export interface FolderIndexOptions extends ArchiveOptions {
  /** The binary override file. */
  readonly overrideFile?: string;
  /** Goes in front of each path that does not start with `/` or `./`. */
  readonly prefix?: string;
}

interface Built {
  readonly content: Iterable<Uint8Array>;
  readonly faults: readonly AptboxError[];
}

/**
 * The Packages index of a folder, as `apt-ftparchive packages` prints it. If some files cannot be
 * read, it gives the others' entries and then throws, so trust it only once it has ended.
 *
 * @example
 * ```ts
 * import { packagesIndex } from "@aptbox/aptbox/ftparchive";
 *
 * for await (const bytes of packagesIndex("docs")) console.log(new TextDecoder().decode(bytes));
 * ```
 */
export function packagesIndex(
  folder: string,
  options: FolderIndexOptions = {},
): AsyncIterable<Uint8Array> {
  return stream(options, async (cache) => {
    const settings = settingsOf(options);
    const architecture = settings.get("Architecture");
    const extensions = [".deb", ".udeb", ".ddeb"];
    const includeAll = settings.boolean("IncludeArchitectureAll", true);
    return await packageEntries({
      overrides: await readOverrides({ binary: options.overrideFile }, options),
      files: findInputs(folder, { extensions, architecture, includeAll }, options),
      cache,
      prefix: options.prefix,
      architecture,
      longDescription: settings.boolean("LongDescription", true),
    }, options);
  });
}

/**
 * The Sources index of a folder, as `apt-ftparchive sources` prints it. It throws as
 * {@linkcode packagesIndex} does.
 *
 * @example
 * ```ts
 * import { sourcesIndex } from "@aptbox/aptbox/ftparchive";
 *
 * for await (const bytes of sourcesIndex("docs")) console.log(new TextDecoder().decode(bytes));
 * ```
 */
export function sourcesIndex(
  folder: string,
  options: FolderIndexOptions = {},
): AsyncIterable<Uint8Array> {
  return stream(options, async (cache) => {
    const { overrideFile: binary, prefix } = options;
    const beside = binary && existsSync(`${binary}.src`) ? `${binary}.src` : undefined;
    const source = settingsOf(options).get("SourceOverride") ?? beside;
    const overrides = await readOverrides({ binary, source }, options);
    const files = findInputs(folder, { extensions: [".dsc"] }, options);
    return await sourceEntries({ files, overrides, cache, prefix }, options);
  });
}

/**
 * The Contents index of a folder, as `apt-ftparchive contents` prints it. It throws as
 * {@linkcode packagesIndex} does.
 *
 * @example
 * ```ts
 * import { contentsIndex } from "@aptbox/aptbox/ftparchive";
 *
 * for await (const bytes of contentsIndex("docs")) console.log(new TextDecoder().decode(bytes));
 * ```
 */
export function contentsIndex(
  folder: string,
  options: ArchiveOptions = {},
): AsyncIterable<Uint8Array> {
  return stream(options, async (cache) => {
    const architecture = settingsOf(options).get("Architecture");
    const files = findInputs(
      folder,
      { extensions: [".deb"], architecture, includeAll: true },
      options,
    );
    const outcomes = await scanPackages(files, { ...options, hashes: [], contents: true, cache });
    const { records, faults } = sortOutcomes(outcomes, options);
    reportCacheMisses(records.filter(({ cached }) => !cached).length, options);
    const builder = new ContentsBuilder();
    for (const { control, fileList } of records) builder.add(control.get("Package")!, fileList!);
    return { content: builder.chunks(), faults };
  });
}

async function* stream(
  options: ArchiveOptions,
  build: (cache: ScanCache | undefined) => Promise<Built>,
): AsyncIterable<Uint8Array> {
  const cache = openCache(settingsOf(options).get("DB"), options);
  const { content, faults } = await build(cache).finally(() => cache?.close());
  yield* content;
  throwFaults(faults, `the index lacks ${counted(faults.length, "file")} that could not be read`);
}
