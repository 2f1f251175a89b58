import { DamagedCopy, fetchRelease } from "../../remote/fetch-release.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import type { Session } from "../../remote/session.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { withoutCredentials } from "../../transport/uri.ts";
import { listedIndexes, unknownNames } from "../../archive/listing.ts";
import type { MirrorOptions } from "../options.ts";
import { type SuiteRequest, trustFor } from "../../remote/upstream.ts";
import { fingerprintOf, type Suite } from "./run.ts";
import { type MirrorState, releaseFilesOf } from "./state.ts";

const SUITES_AT_ONCE = 8;

export function upstreamId({ repository }: SuiteRequest): string {
  return fingerprintOf(withoutCredentials(repository.baseUri));
}

/** Fetches each suite's Release, with one conditional request where the mirror has it already. */
export async function openSuites(
  session: Session,
  requests: readonly SuiteRequest[],
  state: MirrorState,
  options: MirrorOptions,
): Promise<Suite[]> {
  const suites = await mapConcurrently(requests, SUITES_AT_ONCE, async (request) => {
    const record = state.suites.get(request.folder);
    const dated = !options.verify && record?.upstream === upstreamId(request);
    const stored = record && releaseFilesOf(record, dated);
    try {
      return await openSuite(session, request, stored, options);
    } catch (error) {
      if (!(error instanceof DamagedCopy)) throw error;
      return await openSuite(session, request, undefined, options, true);
    }
  });
  for (const siblings of Map.groupBy(suites, ({ root }) => root).values()) {
    const file = withoutCredentials(siblings[0].repository.uri);
    const problems = unknownNames(siblings.flatMap(({ scopes }) => scopes), siblings);
    const faults = problems.map((reason) => new AptboxError("not-found", reason, { file }));
    throwFaults(faults, "upstream does not have all that was asked for");
  }
  return suites;
}

/** The suites as upstream has them now, or undefined if none has changed. */
export async function reopenSuites(
  suites: readonly Suite[],
  options: MirrorOptions,
): Promise<Suite[] | undefined> {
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
): Promise<Suite> {
  const { repository } = request;
  const trust = trustFor(repository, options, session);
  const remote = await fetchRelease(session, repository, { ...trust, stored, refresh });
  const { kind, release } = remote.accepted;
  const indexes = release ? listedIndexes(release, repository.flat) : [];
  if (!release || release.files.size === 0) {
    throw new AptboxError("untrusted", `${repository.name} has no Release that lists its indexes`, {
      hint: "Check the URI and the suite. Without a Release, no file could be checked.",
    });
  }
  if (kind !== "verified" && typeof options.signer === "object") {
    throw new AptboxError("untrusted", `${repository.name} is not verified, so it is not signed`, {
      hint: "To vouch for its packages yourself, mirror them and then publish the mirror's pool.",
    });
  }
  return { ...request, remote, keys: trust.keys, release, indexes };
}
