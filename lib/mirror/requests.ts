// From a caller's options to the suites to read.

import { resolve } from "node:path";
import process from "node:process";
import type { Context } from "../remote/options.ts";
import { resolveSnapshot } from "../remote/resolve-snapshot.ts";
import type { Session } from "../remote/session.ts";
import { siteOf } from "../remote/sources/address.ts";
import type { SourceEntry } from "../remote/sources/entry.ts";
import { parseOneLineSources } from "../remote/sources/one-line.ts";
import { adjustedList } from "../remote/sources/options.ts";
import { readSourcesFile } from "../remote/sources/read.ts";
import { groupEntries, type Repository, repositoryAt } from "../remote/sources/repository.ts";
import { archivePath } from "../base/archive-path.ts";
import { AptboxError, blame } from "../base/errors.ts";
import { percentDecode } from "../base/percent.ts";
import { architectures } from "../config/computed.ts";
import { readUserFile } from "../fs/read-file.ts";
import { PackagePatterns, splitPatterns } from "../solve/package-patterns.ts";
import type { Storage } from "../storage/storage.ts";
import { parseUri, tarUri } from "../transport/uri.ts";
import type { Scope } from "../archive/listing.ts";
import {
  refuseStates,
  scopeOf,
  type SuiteRequest,
  suiteRequest,
  trustFor,
  uriOf,
} from "../remote/upstream.ts";
import { type AptMirrorList, parseAptMirrorList } from "./apt-mirror-list.ts";
import { isExport } from "./from-export.ts";
import type { MirrorOptions } from "./options.ts";

/** The suites, and the pace that their file asks for. */
export interface Requests extends Pick<AptMirrorList, "jobs" | "bytesPerSecond"> {
  readonly suites: SuiteRequest[];
}

/** A mirror.list's settings go into the context's configuration, where that has none. */
export async function suiteRequests(
  options: MirrorOptions,
  context: Context,
  storage: Storage,
): Promise<Requests> {
  const { uri, suites, sourcesFile } = options;
  const scope = scopeOf(options, options.withSources ?? false);
  if (sourcesFile !== undefined) {
    if (uri !== undefined || suites || options.components) {
      throw new AptboxError("usage", "a sources file names the URIs, suites and components itself");
    }
    return await requestsOfFile(sourcesFile, scope, context, storage);
  }
  if (!uri || !suites) {
    throw new AptboxError("usage", uri ? "no suite is named" : "no repository is named", {
      hint: "Give a URI and a suite, such as stable, or ./ for a flat repository.",
    });
  }
  refuseStates(suites);
  const address = isExport(options) ? tarUri(resolve(uri)) : uriOf(uri);
  const requests = suites.map((suite) => suiteRequest(repositoryAt(address, suite), [scope]));
  return { suites: [...new Map(requests.map((request) => [request.folder, request])).values()] };
}

/** A snapshot is mirrored to its repository's own folder, so that clients keep their address. */
export async function atSnapshot(
  request: SuiteRequest,
  session: Session,
  options: MirrorOptions,
): Promise<SuiteRequest> {
  const live = request.repository;
  const repository = await resolveSnapshot(session, live, trustFor(live, options, session));
  return { ...request, repository, isSnapshot: repository !== live };
}

async function requestsOfFile(file: string, scope: Scope, context: Context, storage: Storage) {
  const { entries, list } = await readEntries(file, context);
  const usual = list?.architecture ? [list.architecture] : architectures(context.config);
  const defaults = { ...scope, architectures: scope.architectures ?? usual };
  const repositories = groupEntries(entries);
  const suites: SuiteRequest[] = [];
  for (const repository of repositories) {
    const scopes = repository.entries.map((entry) => scopeOfEntry(entry, repository, defaults));
    const root = await rootInMirror(repository, repositories, storage);
    suites.push({ ...suiteRequest(repository, scopes, root), isFromFile: true });
  }
  if (suites.length === 0) throw new AptboxError("usage", "it names no repository", { file });
  for (const [folder, rivals] of Map.groupBy(suites, ({ folder }) => folder)) {
    if (rivals.length === 1) continue;
    const sites = rivals.map(({ repository }) => siteOf(repository.uri)).join(" and ");
    throw new AptboxError("conflict", `${sites} would both be mirrored to ${folder}`, { file });
  }
  return { suites, jobs: list?.jobs, bytesPerSecond: list?.bytesPerSecond };
}

async function readEntries(file: string, context: Context) {
  if (/\.sources$/i.test(file)) return { entries: await readSourcesFile(file, context) };
  const { config } = context;
  const list = parseAptMirrorList(await readUserFile(file), file, context);
  for (const [name, value] of list.settings) {
    if (config.get(name) === undefined) config.set(name, value);
  }
  const architecture = list.architecture ?? config.get("APT::Architecture", "");
  return { entries: parseOneLineSources(list.sources, { ...context, file, architecture }), list };
}

function scopeOfEntry(entry: SourceEntry, { flat }: Repository, defaults: Scope): Scope {
  const { type, components, options } = entry;
  return {
    components: flat ? undefined : components,
    architectures: type === "deb" ? adjustedList(options, "arch", defaults.architectures!) : [],
    sources: type === "deb-src" || defaults.sources,
    include: patternsOf(entry, "include"),
    exclude: patternsOf(entry, "exclude"),
  };
}

function patternsOf({ options, file, line }: SourceEntry, name: string): string[] | undefined {
  // The entry's words are joined by commas, inside a version bound too.
  const patterns = splitPatterns(options.get(name)?.replaceAll(",", " ") ?? "");
  try {
    new PackagePatterns(patterns);
  } catch (error) {
    const { code, reason, hint } = blame(error, file);
    throw new AptboxError(code, reason, { file, line, hint });
  }
  return patterns.length > 0 ? patterns : undefined;
}

/** Version 0.1.0 wrote `_` for a colon. Clients know a folder by that name, so it stays in use. */
async function rootInMirror(
  { uri }: Repository,
  all: readonly Repository[],
  storage: Storage,
): Promise<string> {
  const root = rootOf(uri);
  const former = root.replaceAll(":", "_");
  if (former === root || process.platform === "win32") return former;
  if (all.some((other) => rootOf(other.uri) === former)) return root;
  for await (const _ of storage.list(former)) return former;
  return root;
}

/** HOST/PATH, without login or port, which is also where apt-mirror keeps a repository. */
function rootOf(uri: string): string {
  const { host, path } = parseUri(uri);
  const parts = `${host}/${percentDecode(path)}`.replace(/^\/+/, "")
    // A colon in the first part would make it a drive or a URL.
    .replace(/^[^/]+/, (first) => first.replaceAll(":", "_"));
  return parts === "" ? "" : `${archivePath(parts, siteOf(uri))}/`;
}
