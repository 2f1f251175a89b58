import { foldName } from "../../archive/listed-package.ts";
import { nameOf } from "../../base/archive-path.ts";
import { AptboxError } from "../../base/errors.ts";
import { notice } from "../../base/job.ts";
import type { Configuration } from "../../config/configuration.ts";
import type { Stanza } from "../../deb822/stanza.ts";
import { type Context, contextOf } from "../../remote/options.ts";
import { sourceFilesOf } from "../../archive/pool-files.ts";
import { storedIndexes } from "../stored-indexes.ts";
import { type Listing, readListings, readPins } from "./catalogue.ts";
import { narrow, type PackageRequest, packagesFor, parseRequests, resolveAll } from "./choose.ts";
import {
  deliver,
  distinct,
  type DownloadedFile,
  type DownloadOptions,
  type PlannedDownload,
} from "./deliver.ts";
import type { Pin } from "./pins.ts";
import { candidateVersion, offersOf, versionsOf } from "./policy.ts";

/**
 * Downloads the files of source packages, as `apt-get source --download-only` does. Each is named
 * as `NAME[=VERSION|/SUITE]`, by its own name or by that of a binary package built from it.
 *
 * @example
 * ```ts
 * import { downloadSource, update } from "@aptbox/aptbox/acquire";
 * import { mkdtempSync, writeFileSync } from "node:fs";
 * import { tmpdir } from "node:os";
 *
 * // A repository with one empty file.
 * const here = mkdtempSync(`${tmpdir()}/example-`);
 * const empty = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
 * const index = `Package: hello\nVersion: 1\nChecksums-Sha256:\n ${empty} 0 hello.dsc\n`;
 * writeFileSync(`${here}/Sources`, index);
 * writeFileSync(`${here}/hello.dsc`, "");
 *
 * const state = { root: `${here}/state`, sources: [`deb-src [trusted=yes] file:${here} ./`] };
 * await update(state);
 * console.log(await downloadSource(["hello"], { ...state, folder: `${here}/out` }));
 * ```
 */
export async function downloadSource(
  packages: readonly string[],
  options: DownloadOptions = {},
): Promise<DownloadedFile[]> {
  const context = contextOf(options);
  return await deliver(context, await planSourceDownloads(packages, context), options.folder);
}

export async function planSourceDownloads(
  packages: readonly string[],
  context: Context,
): Promise<PlannedDownload[]> {
  const { config } = context;
  const requests = parseRequests(packages);
  const indexes = await storedIndexes(context);
  const pattern = requests.find(({ isPattern }) => isPattern);
  if (pattern) {
    throw new AptboxError("usage", `"${pattern.text}" is a pattern: name each source package`);
  }
  if (!indexes.some(({ target }) => target.identifier === "Sources")) {
    const hint = 'Add a deb-src entry to the sources, then run "aptbox update".';
    throw new AptboxError("not-found", "There is no list of source packages", { hint });
  }
  const pins = await readPins(context, indexes);
  const byBinary = !config.boolean("APT::Get::Only-Source");
  const isRequested = (name: string | undefined) =>
    requests.some((request) => request.matches(name));
  const binaries = await readListings(
    context,
    indexes,
    "Packages",
    (it) => isRequested(it.get("Package")),
  );
  const builders = new Set(binaries.map(({ source }) => foldName(source)));
  const sources = await readListings(context, indexes, "Sources", (stanza) => {
    const name = stanza.get("Package") ?? "";
    return isRequested(name) || builders.has(foldName(name)) ||
      binariesOf(stanza).some(isRequested);
  });
  return distinct(resolveAll(requests, (given) => {
    const request = { ...given, suite: given.suite ?? config.get("APT::Default-Release") };
    const [listings] = packagesFor(request, binaries, config);
    const builtFrom = listings && builtFromOf(request, listings, pins);
    const usable = byBinary || request.matches(builtFrom?.name);
    const chosen = chooseSource(request, usable ? builtFrom : undefined, sources, byBinary);
    if (!request.matches(chosen[0].name)) {
      notice(context, `Picking '${chosen[0].name}' as source package instead of '${request.name}'`);
    }
    return plansOf(chosen.find(({ index }) => index!.trusted) ?? chosen[0], config);
  }));
}

function binariesOf(stanza: Stanza): string[] {
  return stanza.get("Binary")?.split(/[\s,]+/) ?? [];
}

/** The source that a binary package was built from. */
interface BuiltFrom {
  readonly name: string;
  readonly version?: string;
}

function builtFromOf(
  request: PackageRequest,
  listings: Listing[],
  pins: readonly Pin[],
): BuiltFrom {
  const [asked] = versionsOf(narrow(request, listings) ?? []);
  const version = asked ?? candidateVersion(listings, pins) ?? versionsOf(listings)[0];
  const [{ source, stanza }] = offersOf(listings, version);
  const own = /\((.*)\)/.exec(stanza.get("Source") ?? "")?.[1];
  if (asked !== undefined) return { name: source, version: own ?? version };
  const plain = request.version === undefined && request.suite === undefined;
  return { name: source, version: plain ? own : undefined };
}

/** The listings of the version in `builtFrom`, or else of the newest that fits the request. */
function chooseSource(
  request: PackageRequest,
  builtFrom: BuiltFrom | undefined,
  sources: readonly Listing[],
  byBinary: boolean,
): Listing[] {
  const named = sources.filter(({ name }) =>
    builtFrom ? foldName(name) === foldName(builtFrom.name) : request.matches(name)
  );
  const all = named.length > 0 || !byBinary
    ? named
    : sources.filter(({ stanza }) => binariesOf(stanza).some(request.matches));
  const fitting = builtFrom?.version
    ? offersOf(all, builtFrom.version)
    : narrow(request, all) ?? all;
  if (fitting.length > 0) return offersOf(fitting, versionsOf(fitting)[0]);
  const where = builtFrom?.version
    ? ` (${builtFrom.name} ${builtFrom.version})`
    : request.suite && ` in ${request.suite}`;
  const sought = request.version ? request.text : request.name + (where ?? "");
  throw new AptboxError("not-found", `Unable to find a source package for ${sought}`, {
    hint: all.length > 0 ? `The lists have ${versionsOf(all).join(", ")}.` : undefined,
  });
}

function plansOf(
  { name, version, stanza, index }: Listing,
  config: Configuration,
): PlannedDownload[] {
  const only = ["dsc", "diff", "tar"].filter((kind) => config.boolean(`APT::Get::${kind}-Only`));
  const link = config.boolean("Acquire::Source-Symlinks", true);
  const files = sourceFilesOf(stanza, index!.file.path);
  if (files.length === 0) {
    throw new AptboxError("syntax", `${name} lists no files`, { file: index!.file.path });
  }
  return files.filter(({ path }) => only.length === 0 || only.includes(kindOf(path))).map((
    file,
  ) => ({
    name,
    version,
    link,
    fileName: nameOf(file.path),
    details: `${version} (${kindOf(file.path)})`,
    places: [{ index: index!, file }],
  }));
}

function kindOf(path: string): string {
  const bare = path.replace(/\.(?:gz|xz|bz2|lzma|lz4|zst)$/, "");
  return bare.endsWith(".debian.tar") ? "diff" : /[^.]*$/.exec(bare)![0];
}
