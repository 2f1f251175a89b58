// The chain of a partial mirror: Release lists the hash of Packages.complete under the name
// Packages, and each stanza of the Packages that is served has to be one of its stanzas.

import { AptboxError } from "../base/errors.ts";
import { status } from "../base/job.ts";
import { counted } from "../base/text.ts";
import { checkSubset, type SubsetCount } from "../index/subset.ts";
import type { Fetched, Missing } from "../transport/request.ts";
import { notFound } from "./fetch-listed.ts";
import type { Remote } from "./fetch-release.ts";
import { fetchUnlisted } from "./fetch-unlisted.ts";
import type { WholeRequest } from "./fetch-whole.ts";
import { type LocalIndex, readIndex, writeIndex } from "./index-file.ts";
import { checked } from "../index/checked.ts";
import { silenced } from "./session.ts";
import { displayUri } from "./sources/repository.ts";
import { isStrongEnough } from "./trust-index.ts";

export const COMPLETE = ".complete";

export function canBeSubset(path: string): boolean {
  return /(?:^|\/)(?:Packages|Sources)$/.test(path);
}

/**
 * Writes the signed index to `complete` and the checked subset to the request's destination.
 * Undefined if the source has no complete index, and so is no subset.
 */
export async function fetchSubset(
  remote: Remote,
  request: WholeRequest,
  complete: LocalIndex,
): Promise<SubsetCount & Pick<Fetched, "modified"> | undefined> {
  const { digests } = request.entry;
  // A weak or untrusted hash cannot vouch for the complete index. Fetching the index whole says so.
  const isUsable = isStrongEnough(digests, remote.accepted, remote.rules);
  if (!isUsable) return undefined;
  const whole = await fetchComplete(remote, request, (plain) => writeIndex(complete, plain));
  if (whole.status === "missing") return undefined;
  return await fetchSubsetOf(remote, request, complete);
}

/** The second half of `fetchSubset`, for a `complete` that is known to hold the signed index. */
export async function fetchSubsetOf(
  remote: Remote,
  request: WholeRequest,
  complete: LocalIndex,
): Promise<SubsetCount & Pick<Fetched, "modified">> {
  const { entry: { path, size }, destination, description } = request;
  const { session, repository } = remote;
  // The subset can be two bytes longer than the whole index, if that lacks its final blank line.
  const subset = { ...request, path, limit: size + 2 };
  const reply = await fetchUnlisted(remote, subset, (plain) => writeIndex(destination, plain));
  if (reply.status === "missing") throw notFound(reply);
  const count = await checkSubset(readIndex(destination), readIndex(complete), {
    file: reply.uri,
    completeFile: displayUri(repository, path + COMPLETE),
    signal: session.signal,
  });
  const offer = `${count.offered} of ${counted(count.total, "package")}`;
  status(session, `${description} is a subset: it offers ${offer}`);
  return { ...count, modified: reply.modified };
}

/** For an index that could not be had: if that is because it is a subset, throws the better error. */
export async function refuseSubset(remote: Remote, request: WholeRequest): Promise<void> {
  try {
    const reply = await fetchComplete(silenced(remote), request, async (plain) => {
      for await (const _ of plain);
    });
    if (reply.status === "missing") return;
  } catch (error) {
    if (error instanceof AptboxError) return;
    throw error;
  }
  const reason = "this is a subset of the signed index, and a subset can hide security updates";
  const ways = "[subset=yes], Subset: yes, Acquire::AllowSubset, or --allow-subset for a mirror";
  throw new AptboxError("untrusted", reason, {
    file: displayUri(remote.repository, request.entry.path),
    hint: `If you trust whoever chose the packages, accept it with ${ways}.`,
  });
}

function fetchComplete(
  remote: Remote,
  request: WholeRequest,
  consume: (plain: AsyncIterable<Uint8Array>) => Promise<void>,
): Promise<Fetched | Missing> {
  const { entry } = request;
  const path = entry.path + COMPLETE;
  return fetchUnlisted(
    remote,
    { ...request, path, limit: entry.size, description: request.description + COMPLETE },
    (plain) => consume(checked(plain, entry, displayUri(remote.repository, path))),
  );
}
