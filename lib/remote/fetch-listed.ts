import { AptboxError } from "../base/errors.ts";
import { byHashPath, type ReleaseEntry, strongestHash } from "../index/release.ts";
import type { ExpectedFile, Fetched, Missing, RemoteFile } from "../transport/request.ts";
import type { Remote } from "./fetch-release.ts";
import { refusalAsMissing } from "./refusal.ts";
import { report } from "./session.ts";
import { locate } from "./sources/repository.ts";
import { isStrongEnough } from "./trust-index.ts";
import { distrustNote } from "./trusted-hashes.ts";
import { digestsToCheck } from "../index/checked.ts";

export interface ListedRequest {
  /** For the Get line. */
  readonly description: string;
  /** Default: true, which means where the Release offers it. */
  readonly byHash?: boolean | "force";
  readonly tags?: RemoteFile["tags"];
}

/** One of the fetcher's checking methods, given where the file is and what it must be. */
export type Transfer<Reply> = (file: ExpectedFile) => Promise<Reply | Missing>;

/** Fetches a file that the Release lists, by hash and then by name. */
export async function fetchListed<Reply extends Fetched>(
  remote: Remote,
  entry: ReleaseEntry,
  request: ListedRequest,
  transfer: Transfer<Reply>,
): Promise<Reply | Missing> {
  const { byHash = true } = request;
  const hash = strongestHash(entry.digests);
  const triesByHash = byHash === "force" || (byHash && remote.accepted.release?.byHash);
  const from = (path: string) => fetchAt(remote, path, entry, request, transfer);
  if (!hash || !triesByHash) return await from(entry.path);
  let mismatch: AptboxError | undefined;
  try {
    const reply = await from(byHashPath(entry, hash));
    if (reply.status !== "missing") return reply;
  } catch (error) {
    // Some hosts answer with a web page for each file that they do not have.
    if (!(error instanceof AptboxError) || error.code !== "mismatch") throw error;
    mismatch = error;
  }
  const reply = await from(entry.path);
  if (mismatch && reply.status === "missing") throw mismatch;
  return reply;
}

/** Fetches from `path`, beside the Release, the bytes that `entry` describes. */
export async function fetchAt<Reply extends Fetched>(
  remote: Remote,
  path: string,
  entry: Pick<ReleaseEntry, "size" | "digests">,
  request: ListedRequest,
  transfer: Transfer<Reply>,
): Promise<Reply | Missing> {
  const { session, repository, accepted, rules } = remote;
  if (!isStrongEnough(entry.digests, accepted, rules)) {
    const note = distrustNote([entry.digests], rules);
    const reason = `The repository '${remote.name}' lists only weak hashes for ${path}${note}`;
    throw new AptboxError("untrusted", reason, { hint: "[allow-weak=yes] accepts them." });
  }
  const { size } = entry;
  const digests = digestsToCheck(entry.digests);
  const file = { ...locate(repository, path, request.tags), size, digests };
  const reply = await session.meter.track(
    size,
    (onProgress) => refusalAsMissing(transfer({ ...file, onProgress })),
  );
  if (reply.status !== "missing") report(session, "get", request.description, { size });
  return reply;
}

export function notFound({ uri, reason }: Missing): AptboxError {
  return new AptboxError("not-found", reason, {
    file: uri,
    hint: "The repository lists this file but does not serve it. A mirror may be in mid-sync.",
  });
}
