// The signed log of a suite at a URL.

import { brokenChain, listedHead, SuiteLog, unvouched } from "../archive/history/log.ts";
import { parseHead, recordPrefix } from "../archive/history/log-format.ts";
import type { ParsedState } from "../archive/history/state-name.ts";
import { releaseOf, stateName } from "../archive/history/state-record.ts";
import { AptboxError } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { isWebPage } from "../deb/stand-in.ts";
import type { ReleaseEntry } from "../index/release.ts";
import { fetchListed } from "./fetch-listed.ts";
import type { Remote } from "./fetch-release.ts";
import { refusalAsMissing } from "./refusal.ts";
import { silenced } from "./session.ts";
import { displayUri, locate } from "./sources/repository.ts";

export function headOf({ accepted: { release }, repository }: Remote): ReleaseEntry | undefined {
  return release && listedHead(release, repository.suite, repository.flat);
}

/** Undefined if the Release lists none. */
export async function fetchLog(remote: Remote): Promise<SuiteLog | undefined> {
  const entry = headOf(remote);
  if (!entry) return undefined;
  const { repository, session: { fetcher } } = remote;
  const file = displayUri(repository, entry.path);
  const reply = await fetchListed(
    silenced(remote),
    entry,
    { description: file },
    (expected) => fetcher.toMemory(expected, LIMITS.logFile),
  );
  if (reply.status === "missing") throw brokenChain(file);
  const prefix = recordPrefix(repository.flat);
  async function read(name: string): Promise<Uint8Array | undefined> {
    const request = { ...locate(repository, prefix + name), limit: LIMITS.logFile };
    const reply = await refusalAsMissing(fetcher.unverified(request));
    // Some hosts answer with a page of their own for a file that they lack.
    return reply.status === "fetched" && !isWebPage(reply.bytes) ? reply.bytes : undefined;
  }
  const place = (name: string) => displayUri(repository, prefix + name);
  return new SuiteLog(parseHead(reply.bytes, file), { suite: repository.suite, read, place });
}

export function noRemoteLog({ repository }: Remote): AptboxError {
  return new AptboxError("not-found", `suite ${repository.suite} has no signed log`, {
    file: displayUri(repository, ""),
    hint: "Only a suite that aptbox publishes has one, from its next change on. A mirror's own " +
      "log is read from its folder or bucket.",
  });
}

/** An earlier state, whose Release the signed log vouches for. Its indexes are fetched by hash. */
export async function earlierRemote(remote: Remote, name: ParsedState): Promise<Remote> {
  const log = await fetchLog(remote);
  if (!log) throw noRemoteLog(remote);
  const { state } = await log.resolve(name);
  if (state === log.latest.state) return remote;
  const file = log.source.place(stateName(state));
  const isVouched = remote.accepted.kind !== "verified" || await log.vouchesFor(state);
  if (!isVouched) throw unvouched(remote.repository.suite, state, { file });
  const record = !remote.repository.flat && await log.ended(state);
  if (record) {
    return { ...remote, accepted: { ...remote.accepted, release: releaseOf(record, file) } };
  }
  const reason = `the indexes of state ${state} of suite ${remote.repository.suite} are not served`;
  throw new AptboxError("not-found", reason, { file });
}
