import { statSync } from "node:fs";
import { basename, join, relative, resolve, sep } from "node:path";
import { type ByteSource, chunksOf } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { Digester, type HashName } from "../base/hash.ts";
import { currentTime, warn } from "../base/job.ts";
import { words } from "../base/text.ts";
import { Configuration } from "../config/configuration.ts";
import { globMatcher } from "../deb822/filter/glob.ts";
import { streamLocalFile } from "../fs/read-file.ts";
import { formatReleaseDate, parseReleaseDate } from "../index/release-date.ts";
import { formatRelease, type ReleaseEntry } from "../index/release.ts";
import { findFiles } from "../scan/find-files.ts";
import { stageByHash } from "./by-hash.ts";
import { type ArchiveOptions, hashesFor, settingsOf } from "./settings.ts";
import { Staging } from "./staging.ts";

/** What {@linkcode releaseFile} takes. */
export interface ReleaseFileOptions extends ArchiveOptions {
  /** The time of the Date field, from which `ValidTime` counts. Default: now. */
  readonly date?: Date;
}

const DEFAULT_PATTERNS = words(`
  Packages Packages.* Sources Sources.* Index Index.* icons-*.tar icons-*.tar.* Components-*.yml
  Components-*.yml.* Translation-* Contents-* Release md5sum.txt
`);
export const RELEASE_FIELDS: readonly string[] = words(`
  Acquire-By-Hash Architectures ButAutomaticUpgrades Codename Components Date Description Label
  NotAutomatic Origin Signed-By Suite Valid-Until Version
`);
const SWITCHES = ["Acquire-By-Hash", "ButAutomaticUpgrades", "NotAutomatic"];
/** The Release itself, its signatures, by-hash copies and files of ours that are being written. */
const NEVER_LISTED = /^(?:InRelease|Release(?:\.gpg)?)$|(?:^|\/)(?:by-hash\/|\.aptbox)/;

/**
 * The Release file for the indexes below a folder, as `apt-ftparchive release` prints it. With
 * `APT::FTPArchive::DoByHash` it also writes and prunes their by-hash copies.
 *
 * @example
 * ```ts
 * import { Configuration } from "@aptbox/aptbox/config";
 * import { releaseFile } from "@aptbox/aptbox/ftparchive";
 *
 * const config = Configuration.of({ "APT::FTPArchive::Release::Suite": "stable" });
 * console.log(new TextDecoder().decode(await releaseFile("docs", { config })));
 * ```
 */
export async function releaseFile(
  folder: string,
  options: ReleaseFileOptions = {},
): Promise<Uint8Array> {
  const settings = settingsOf(options);
  const staging = new Staging(options.signal);
  try {
    const entries = await listIndexes(folder, settings, staging, options);
    await stageCopies(folder, entries, settings, staging);
    const release = describeIndexes(entries, settings, options);
    await staging.commit();
    return release;
  } finally {
    staging.discard();
  }
}

/** The files that match the patterns, as they will be once `staging` is committed. */
export async function listIndexes(
  folder: string,
  settings: Configuration,
  staging: Staging,
  options: ArchiveOptions,
): Promise<ReleaseEntry[]> {
  const defaults = settings.boolean("Release::Default-Patterns", true) ? DEFAULT_PATTERNS : [];
  const patterns = [...defaults, ...settings.list("Release::Patterns")].map((glob) =>
    globMatcher(glob)
  );
  const accept = (name: string) => patterns.some((glob) => glob.test(name));
  const found = findFiles(folder, { ...options, accept, skipBrokenLinks: true });
  if (!statSync(folder).isDirectory()) {
    throw new AptboxError("usage", "this is not a folder", { file: folder });
  }
  const staged = staging.paths
    .filter((path) => path.startsWith(join(resolve(folder), sep)) && accept(basename(path)));
  const paths = [...found, ...staged].map((file) => relative(folder, file).replaceAll(sep, "/"));
  const hashes = hashesFor("Release", settings);
  const entries: ReleaseEntry[] = [];
  for (const path of new Set(paths)) {
    if (NEVER_LISTED.test(path) || staging.isRemoved(join(folder, path))) continue;
    const content = streamLocalFile(staging.locate(join(folder, path)));
    entries.push(await entryOf(path, content, hashes, options.signal));
  }
  return entries;
}

export async function entryOf(
  path: string,
  content: ByteSource,
  hashes: readonly HashName[],
  signal?: AbortSignal,
): Promise<ReleaseEntry> {
  const digester = new Digester(hashes);
  for await (const chunk of chunksOf(content)) {
    signal?.throwIfAborted();
    digester.update(chunk);
  }
  return { path, size: digester.size, digests: digester.digests() };
}

export async function stageCopies(
  folder: string,
  entries: readonly ReleaseEntry[],
  settings: Configuration,
  staging: Staging,
): Promise<void> {
  if (!settings.boolean("DoByHash")) return;
  await stageByHash(folder, entries, settings.integer("By-Hash-Keep", 3), staging);
}

/** The Date of the Release that is being replaced, and its path. */
export interface PreviousRelease {
  readonly file: string;
  readonly date: Date;
}

/** The text of a Release. Its Date is never before `previous`, or APT would silently ignore it. */
export function describeIndexes(
  entries: readonly ReleaseEntry[],
  settings: Configuration,
  options: ReleaseFileOptions,
  previous?: PreviousRelease,
): Uint8Array {
  const given = settings.at("Release") ?? new Configuration();
  const zone = given.boolean("NumericTimezone", true) ? "+0000" : "UTC";
  const defaultDate = options.date ?? currentTime(options);
  const askedDate = parseReleaseDate(given.get("Date")) ?? defaultDate;
  const wouldGoBack = previous !== undefined && askedDate < previous.date;
  const keptDate = wouldGoBack ? formatReleaseDate(previous.date, zone) : undefined;
  if (wouldGoBack) {
    warn(
      options,
      `${previous.file}: keeping its later Date, ${keptDate}, since APT ignores an older Release`,
    );
  }
  const date = wouldGoBack && previous.date > defaultDate ? previous.date : defaultDate;
  const seconds = given.integer("ValidTime", 0);
  const until = new Date(date.getTime() + seconds * 1000);
  if (!(until.getUTCFullYear() >= 1970 && until.getUTCFullYear() <= 9999)) {
    const setting = `Release::ValidTime is ${given.get("ValidTime")}`;
    throw new AptboxError("usage", `${setting}, which leads to no date between 1970 and 9999`);
  }
  const computed: Record<string, string | undefined> = {
    "Acquire-By-Hash": settings.boolean("DoByHash") ? "yes" : undefined,
    "Date": formatReleaseDate(date, zone),
    "Valid-Until": seconds !== 0 ? formatReleaseDate(until, zone) : undefined,
  };
  const fields = RELEASE_FIELDS.map((name) => {
    if (name === "Date" && keptDate) return [name, keptDate] as const;
    if (!SWITCHES.includes(name)) return [name, given.get(name) ?? computed[name]] as const;
    return [name, given.boolean(name, computed[name] !== undefined) ? "yes" : undefined] as const;
  });
  return formatRelease(fields, entries, hashesFor("Release", settings));
}
