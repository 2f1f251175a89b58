import { AptboxError, blame } from "../base/errors.ts";
import { type JobOptions, status, warn } from "../base/job.ts";
import { refuseWhatStopsApt } from "../deb/control.ts";
import { stanzaChunks } from "../index/index-files.ts";
import { packagesEntry } from "../index/packages-entry.ts";
import { sourcesEntry } from "../index/sources-entry.ts";
import type { ScanCache } from "../scan/cache.ts";
import { findFiles } from "../scan/find-files.ts";
import { type PackageRecord, scanPackages } from "../scan/packages.ts";
import { scanSource, type SourceRecord } from "../scan/source.ts";
import type { Overrides } from "./overrides.ts";
import { directoryOf, filenameOf, type NameFilter, nameTest, type PathMapping } from "./paths.ts";
import { type ArchiveOptions, hashesFor, reportCacheMisses, settingsOf } from "./settings.ts";

/** What one index is made from. */
interface Recipe extends PathMapping {
  readonly files: readonly string[];
  readonly overrides: Overrides;
  readonly cache: ScanCache | undefined;
  /** Chooses the `NAME/ARCH` overrides. Default: each package's own. */
  readonly architecture?: string;
  readonly longDescription?: boolean;
  /** Whether aptbox is to sign the index, and so refuses an entry that stops APT. */
  readonly isSigned?: boolean;
}

/** The entries of the files that could be read, and what is wrong with the others. */
export interface Entries<Record> {
  readonly content: Uint8Array[];
  readonly records: Record[];
  readonly faults: AptboxError[];
}

/**
 * A stray link to nothing is only a warning. If there is nothing else, as when the pool is not
 * mounted, the links are listed and so fail when read.
 */
export function findInputs(folder: string, filter: NameFilter, job: JobOptions): string[] {
  const accept = nameTest(filter);
  const found = findFiles(folder, { ...job, accept, skipBrokenLinks: true });
  return found.length > 0 ? found : findFiles(folder, { ...job, accept });
}

export async function packageEntries(
  recipe: Recipe,
  options: ArchiveOptions,
): Promise<Entries<PackageRecord>> {
  const { files, overrides, cache, architecture, longDescription } = recipe;
  const settings = settingsOf(options);
  const hashes = hashesFor("Packages", settings);
  const contents = cache && settings.boolean("Contents", true) && !settings.boolean("ReadOnlyDB");
  const outcomes = await scanPackages(files, { ...options, hashes, cache, contents });
  const { records, faults } = sortOutcomes(outcomes, options);
  const tellMissing = overrides.given && settings.boolean("NoOverrideMsg") === false;
  function* texts(): Generator<string> {
    for (const { file, control, size, digests } of records) {
      let changes = overrides.forPackage(control, architecture);
      if (!changes && tellMissing) {
        status(options, `  ${control.get("Package")} has no override entry`);
      }
      // The summary and its digest must stay those of the text in Translation-en.
      if (!longDescription) {
        changes = changes?.filter(([name]) => !/^Description(-md5)?$/i.test(name));
      }
      try {
        const filename = filenameOf(file, recipe);
        const entry = packagesEntry(control, { filename, size, digests, changes, longDescription });
        if (recipe.isSigned) refuseWhatStopsApt(entry.text, "deb");
        yield entry.text;
      } catch (error) {
        faults.push(blame(error, file));
      }
    }
  }
  reportCacheMisses(records.filter(({ cached }) => !cached).length, options);
  return { content: stanzaChunks(texts()), records, faults };
}

export async function sourceEntries(
  recipe: Recipe,
  options: ArchiveOptions,
): Promise<Entries<SourceRecord>> {
  const { files, overrides, cache } = recipe;
  const settings = settingsOf(options);
  const hashes = hashesFor("Sources", settings);
  const tellMissing = overrides.given && !settings.boolean("NoOverrideMsg");
  const texts: string[] = [];
  const records: SourceRecord[] = [];
  const faults: AptboxError[] = [];
  for (const [done, file] of files.entries()) {
    options.onEvent?.({ type: "progress", task: "Reading sources", done, total: files.length });
    try {
      const record = await scanSource(file, { ...options, hashes, cache });
      const name = record.control.get("Source") || record.control.get("Package") || "";
      const changes = overrides.forSource(name, record.control);
      if (!changes && tellMissing) status(options, `  ${name} has no override entry`);
      const directory = directoryOf(file, recipe);
      const { text } = sourcesEntry(record, { directory, hashes, changes });
      if (recipe.isSigned) refuseWhatStopsApt(text, "source");
      texts.push(text);
      records.push(record);
    } catch (error) {
      options.signal?.throwIfAborted();
      faults.push(blame(error, file));
    }
  }
  return { content: stanzaChunks(texts), records, faults };
}

/** Parts records from faults, and passes the records' warnings on. */
export function sortOutcomes(
  outcomes: readonly (PackageRecord | AptboxError)[],
  job: JobOptions,
): { records: PackageRecord[]; faults: AptboxError[] } {
  const records: PackageRecord[] = [];
  const faults: AptboxError[] = [];
  for (const outcome of outcomes) {
    if (outcome instanceof AptboxError) {
      faults.push(outcome);
      continue;
    }
    records.push(outcome);
    if (outcome.cached) continue;
    for (const warning of outcome.warnings) warn(job, `${outcome.file}: ${warning}`);
  }
  return { records, faults };
}
