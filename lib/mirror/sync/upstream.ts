import { isRootFile } from "../../repository/guards.ts";
import { Layout, RESIGNED_FIELD } from "../../repository/layout.ts";
import { DamagedCopy, fetchRelease, type Remote } from "../../remote/fetch-release.ts";
import { isUnlisted } from "../../remote/presumed-indexes.ts";
import { historyOf } from "../../remote/release-files.ts";
import { displayUri } from "../../remote/sources/repository.ts";
import { notice } from "../../base/job.ts";
import { type ReleaseFiles, releaseFilesOf, releaseTexts } from "../../archive/release-files.ts";
import type { Session } from "../../remote/session.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { decodeText } from "../../base/text.ts";
import { withoutCredentials } from "../../transport/uri.ts";
import { badLinesOf, inScope, type ListedIndex, unknownNames } from "../../archive/listing.ts";
import type { MirrorOptions } from "../options.ts";
import { indexesOf, releaseToCopy, type SuiteRequest, trustFor } from "../../remote/upstream.ts";
import { checkTakeover, refusePublished } from "./takeover.ts";
import { fingerprintOf, type Run, type UpstreamSuite } from "./run.ts";

const SUITES_AT_ONCE = 8;

export function upstreamId({ repository }: SuiteRequest): string {
  return fingerprintOf(withoutCredentials(repository.baseUri));
}

export function layoutOf({ folder, repository }: SuiteRequest): Layout {
  return new Layout(folder, repository.flat);
}

/** Fetches each suite's Release, with one conditional request where the mirror has it already. */
export async function openSuites(
  run: Run,
  session: Session,
  requests: readonly SuiteRequest[],
): Promise<UpstreamSuite[]> {
  const open = (request: SuiteRequest) => openOver(run, session, request);
  const suites = await mapConcurrently(requests, SUITES_AT_ONCE, open);
  for (const siblings of Map.groupBy(suites, ({ root }) => root).values()) {
    checkNames(siblings, run.options);
  }
  return suites;
}

/** Refuses a component or an architecture that none of one repository's suites has. */
function checkNames(suites: readonly UpstreamSuite[], options: MirrorOptions): void {
  const file = withoutCredentials(suites[0].repository.uri);
  const unknown = unknownNames(suites.flatMap(({ scopes }) => scopes), suites);
  const hasLists = suites.some(({ indexes, scopes }) =>
    indexes.some((index) => index.lists && inScope(scopes, index))
  );
  // As for apt: a machine's foreign architecture is no reason to refuse a vendor's repository.
  const isLenient = suites[0].isFromFile && !options.architectures && hasLists;
  const skipped = unknown.filter(({ kind }) => isLenient && kind === "architectures");
  for (const { reason } of skipped) notice(options, `${file}: ${reason}; it is skipped`);
  const problems = unknown.filter((name) => !skipped.includes(name)).map(({ reason }) => reason);
  if (!hasLists && problems.length === 0) {
    problems.push("the Release lists no package index for those components and architectures");
  }
  const faults = problems.map((reason) => new AptboxError("not-found", reason, { file }));
  throwFaults(faults, "upstream does not have all that was asked for");
}

/** Opens a suite, and refuses it if what stands in its folder is not the mirror's to replace. */
async function openOver(run: Run, session: Session, request: SuiteRequest): Promise<UpstreamSuite> {
  const { options, tree, writer } = run;
  const present = writer.repository.at(request.folder);
  const record = tree.state.suites.get(request.folder);
  const isSameAddress = record?.upstream === upstreamId(request) ||
    Boolean(request.exported?.follows);
  if (!options.adopt) await refusePublished(run, present);
  if (!isSameAddress) {
    const suite = await openSuite(session, request, undefined, options);
    // The record of a suite that was deleted by hand does not bind another upstream.
    if (!present) {
      tree.state.suites.delete(request.folder);
      return suite;
    }
    if (!options.adopt) await checkTakeover(run, present, suite);
    if (options.adopt || request.isSnapshot) return suite;
    if (!record) {
      // With the state lost, the mirror's copy of upstream's Release guards against a replay.
      const copy = present.owner === "mirror" ? present.readableRelease : undefined;
      const isNewer = !copy?.stanza.has(RESIGNED_FIELD) &&
        Number(copy?.date) > Number(suite.release.date);
      return isNewer
        ? await openSuite(session, request, present.facts.releaseFiles, options)
        : suite;
    }
    const { files } = suite.remote;
    const isCurrent = textOf(files) === textOf(releaseFilesOf(record, false));
    if (isCurrent) {
      const moved = { ...record, upstream: upstreamId(request), release: releaseTexts(files) };
      tree.state.suites.set(request.folder, moved);
      tree.isUnsaved = true;
      return suite;
    }
  }
  // Through another host too, the stored Release guards against a replay.
  const stored = record && releaseFilesOf(record, isSameAddress && !options.verify);
  try {
    return await openSuite(session, request, stored, options);
  } catch (error) {
    if (!(error instanceof DamagedCopy)) throw error;
    return await openSuite(session, request, undefined, options, true);
  }
}

function textOf({ InRelease, Release }: ReleaseFiles): string {
  return decodeText((InRelease ?? Release)?.bytes ?? new Uint8Array());
}

/** The suites as upstream has them now, or undefined if none has changed. */
export async function reopenSuites(
  suites: readonly UpstreamSuite[],
  options: MirrorOptions,
): Promise<UpstreamSuite[] | undefined> {
  const newer = await mapConcurrently(
    suites,
    SUITES_AT_ONCE,
    (suite) => openSuite(suite.remote.session, suite, suite.remote.files, options, true),
  );
  return newer.some(({ remote }) => !remote.unchanged) ? newer : undefined;
}

async function openSuite(
  session: Session,
  request: SuiteRequest,
  stored: ReleaseFiles | undefined,
  options: MirrorOptions,
  refresh = false,
): Promise<UpstreamSuite> {
  const { repository } = request;
  const trust = trustFor(repository, options, session);
  // S3 answers 403 for a Release that a repository has never had.
  const needsRelease = !trust.rules.trusted || textOf(stored ?? {}) !== "";
  const asked = { ...trust, stored, refresh, needsRelease };
  const remote = await fetchRelease(session, repository, asked);
  const release = releaseToCopy(remote, typeof options.signer === "object");
  // A flat Release may list upstream's key and page, which must not take the place of ours.
  const indexes = indexesOf(remote, request.scopes)
    .filter(({ path }) => !isRootFile(request.folder + path));
  requirePackageLists(remote, indexes, stored);
  const mode = isUnlisted(remote) ? "resign" : options.indexes ?? "upstream";
  return {
    ...request,
    layout: layoutOf(request),
    remote,
    keys: trust.keys,
    release,
    mode,
    indexes,
  };
}

/** A Release that is half written, or gone, is not the state of an empty suite. */
function requirePackageLists(
  remote: Remote,
  indexes: readonly ListedIndex[],
  stored: ReleaseFiles = {},
): void {
  const { repository, accepted: { release } } = remote;
  const file = displayUri(repository, "");
  if (isUnlisted(remote) && historyOf(stored).release?.files.size) {
    throw new AptboxError("not-found", "the Release that listed its indexes is gone", {
      file,
      hint: "The mirror is unchanged. If that is meant, delete the suite's folder in the mirror.",
    });
  }
  if (indexes.some(({ lists }) => lists)) return;
  const lost = release && badLinesOf(release, repository.flat).find(({ index }) => index.lists);
  throw lost?.fault ?? new AptboxError("not-found", "the Release lists no package index", {
    file,
    hint: "The mirror is unchanged. Upstream may be in the middle of an update.",
  });
}
