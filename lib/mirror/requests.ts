// From a caller's options to the suites to read.

import type { Context } from "../remote/options.ts";
import { siteOf } from "../remote/sources/address.ts";
import { adjustedList } from "../remote/sources/options.ts";
import { readSourcesFile } from "../remote/sources/read.ts";
import { groupEntries, repositoryAt } from "../remote/sources/repository.ts";
import { archivePath } from "../base/archive-path.ts";
import { AptboxError } from "../base/errors.ts";
import { percentDecode } from "../base/percent.ts";
import { architectures } from "../config/computed.ts";
import { parseUri } from "../transport/uri.ts";
import type { Scope } from "../archive/listing.ts";
import { scopeOf, type SuiteRequest, suiteRequest, uriOf } from "../remote/upstream.ts";
import type { MirrorOptions } from "./options.ts";

export async function suiteRequests(
  options: MirrorOptions,
  context: Context,
): Promise<SuiteRequest[]> {
  const { uri, suites, sourcesFile } = options;
  const scope = scopeOf(options, options.withSources ?? false);
  if (sourcesFile !== undefined) {
    if (uri !== undefined || suites || options.components) {
      throw new AptboxError("usage", "a sources file names the URIs, suites and components itself");
    }
    return await requestsOfFile(sourcesFile, scope, context);
  }
  if (!uri || !suites) {
    throw new AptboxError("usage", uri ? "no suite is named" : "no repository is named", {
      hint: "Give a URI and a suite, such as stable, or ./ for a flat repository.",
    });
  }
  const requests = suites.map((suite) => suiteRequest(repositoryAt(uriOf(uri), suite), [scope]));
  return [...new Map(requests.map((request) => [request.folder, request])).values()];
}

async function requestsOfFile(file: string, scope: Scope, context: Context) {
  const defaults = scope.architectures ?? architectures(context.config);
  const requests = groupEntries(await readSourcesFile(file, context)).map((repository) => {
    const scopes = repository.entries.map(({ type, components, options }) => ({
      components: repository.flat ? undefined : components,
      architectures: type === "deb" ? adjustedList(options, "arch", defaults) : [],
      sources: type === "deb-src" || scope.sources,
    }));
    return suiteRequest(repository, scopes, rootOf(repository.uri));
  });
  if (requests.length === 0) throw new AptboxError("usage", "it names no repository", { file });
  for (const [folder, rivals] of Map.groupBy(requests, ({ folder }) => folder)) {
    if (rivals.length === 1) continue;
    const sites = rivals.map(({ repository }) => siteOf(repository.uri)).join(" and ");
    throw new AptboxError("conflict", `${sites} would both be mirrored to ${folder}`, { file });
  }
  return requests;
}

/** HOST/PATH, without login or port, which is also where apt-mirror keeps a repository. */
function rootOf(uri: string): string {
  const { host, path } = parseUri(uri);
  const parts = `${host}/${percentDecode(path)}`.replaceAll(":", "_").replace(/^\/+/, "");
  return parts === "" ? "" : `${archivePath(parts, siteOf(uri))}/`;
}
