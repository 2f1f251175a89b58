import { inSuite } from "../archive/history/change.ts";
import { badLinesOf, type ListedIndex } from "../archive/listing.ts";
import { type PackageLists, packagesIn } from "../archive/package-lists.ts";
import { AptboxError } from "../base/errors.ts";
import { warn } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import { isStrings, parseJson } from "../base/own-json.ts";
import { refusalAsMissing } from "../remote/refusal.ts";
import { fetchLog, noRemoteLog } from "../remote/fetch-log.ts";
import { fetchRelease, hasRelease, type Remote } from "../remote/fetch-release.ts";
import { copies } from "../remote/index-file.ts";
import { contextOf } from "../remote/options.ts";
import { fetchText, originOf } from "../remote/read-listed.ts";
import { type Session, withSession } from "../remote/session.ts";
import { locate, repositoryAt } from "../remote/sources/repository.ts";
import { indexesOf, releaseToCopy, trustFor, type UpstreamOptions } from "../remote/upstream.ts";
import { looksPublished } from "../repository/find-suites.ts";
import { ALIAS_FIELD, FLAT_SUITE, isName, Layout, SUITE_LIST_FILE } from "../repository/layout.ts";
import { inTemporaryFolder } from "../storage/work-folder.ts";
import { withoutCredentials } from "../transport/uri.ts";
import { isWebPage } from "../deb/stand-in.ts";
import type { SuiteReader, Where } from "./where.ts";

interface RemoteOptions extends UpstreamOptions {
  readonly uri: string;
}

export function withRemoteWhere<Result>(
  options: RemoteOptions,
  work: (where: Where) => Promise<Result>,
): Promise<Result> {
  return withSession(contextOf(options), (session) =>
    inTemporaryFolder((folder) => {
      const open = (name: string) => openSuite(session, name, options);
      const readerOf = (remote: Remote) => remoteReader(remote, folder);
      async function present(names: readonly string[]): Promise<Remote[]> {
        const all = await Promise.all(names.map(open));
        return all.filter(({ accepted }) =>
          !accepted.release?.stanza.has(ALIAS_FIELD) || all.length === 1
        );
      }
      async function meant(): Promise<Remote> {
        const names = await suiteNames(session, options.uri);
        const all = names.includes("stable") ? [await open("stable")] : await present(names);
        if (all.length === 1) return all[0];
        throw new AptboxError("usage", "the repository has several suites", {
          file: withoutCredentials(options.uri),
          hint: `Name one with --suite: ${names.join(", ")}.`,
        });
      }
      return work({
        suite: async (name) => readerOf(await (name === undefined ? meant() : open(name))),
        suites: async () => (await present(await suiteNames(session, options.uri))).map(readerOf),
      });
    }));
}

/** A server cannot be listed. Without aptbox's own list of suites, the usual two are tried. */
async function suiteNames(session: Session, uri: string): Promise<string[]> {
  const request = {
    ...locate(repositoryAt(uri, FLAT_SUITE), SUITE_LIST_FILE),
    limit: LIMITS.releaseFile,
  };
  const reply = await refusalAsMissing(session.fetcher.unverified(request));
  const isListed = reply.status === "fetched" && !isWebPage(reply.bytes);
  const { suites } = isListed ? parseJson(reply.bytes, reply.uri) : { suites: [] };
  const names = isStrings(suites) ? suites.filter(isName) : [];
  for (const name of names.length > 0 ? [] : [FLAT_SUITE, "stable"]) {
    const isThere = await hasRelease(session, repositoryAt(uri, name));
    if (isThere) names.push(name);
  }
  if (names.length > 0) return names;
  throw new AptboxError("not-found", "found no suite here", {
    file: withoutCredentials(uri),
    hint: "Give the address of the folder that holds dists/, and name the suite.",
  });
}

async function openSuite(session: Session, name: string, options: RemoteOptions): Promise<Remote> {
  const repository = repositoryAt(options.uri, name);
  const trust = trustFor(repository, options, session);
  const remote = await fetchRelease(session, repository, {
    ...trust,
    needsRelease: !trust.rules.trusted,
  });
  const lost = badLinesOf(releaseToCopy(remote, false), repository.flat)
    .find(({ index, isLoss }) => index.required && isLoss);
  if (lost) throw lost.fault;
  return remote;
}

function remoteReader(remote: Remote, work: string): SuiteReader {
  const { suite: name, flat } = remote.repository;
  return {
    name,
    flat,
    root: () => Promise.resolve(""),
    async packages() {
      const packages = await packagesIn(remoteLists(remote, work));
      return packages.map((logged) => inSuite(name, logged));
    },
    lists: () => Promise.resolve(remoteLists(remote, work)),
    log: () => fetchLog(remote),
    noLog: () => noRemoteLog(remote),
    willHaveLog: looksPublished(new Layout("", flat), releaseToCopy(remote, false)),
    frozenState: () => Promise.resolve(undefined),
    snapshots: () => Promise.resolve(new Map()),
  };
}

/** A partial mirror serves some of the indexes that its Release lists. One that serves none is broken. */
function remoteLists(remote: Remote, work: string): PackageLists {
  const indexes = indexesOf(remote, [{ sources: true }]).filter(({ lists }) => lists);
  const filled = indexes.filter(({ plain }) => plain?.size !== 0);
  const absent = new Set<ListedIndex>();
  if (indexes.length === 0) {
    throw new AptboxError("not-found", "the Release lists no package index", { file: remote.name });
  }
  async function read(index: ListedIndex): Promise<Uint8Array[] | undefined> {
    try {
      return await fetchText(remote, index, work, (text) => Array.fromAsync(copies(text)));
    } catch (error) {
      if (!(error instanceof AptboxError) || error.code !== "not-found") throw error;
      const isNew = !absent.has(index);
      if (absent.add(index).size === filled.length) throw error;
      if (index.required && isNew) warn(remote.session, `Left out: ${error.message}`);
    }
  }
  return { indexes, read, originOf: (index) => originOf(remote.repository, index) };
}
