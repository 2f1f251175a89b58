import { refusalAsMissing } from "./refusal.ts";
import type { Remote } from "./fetch-release.ts";
import type { Keys } from "./keys.ts";
import { examine } from "./release-files.ts";
import type { RawFile, ReleaseFiles } from "../archive/release-files.ts";
import { locate } from "./sources/repository.ts";
import { AptboxError } from "../base/errors.ts";
import { currentTime } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeText } from "../base/text.ts";
import { stripSignature } from "../deb822/clearsigned.ts";

/**
 * Fetches the Release and Release.gpg that stand beside an InRelease, for clients that read those.
 * `files` has only what agrees with the InRelease, and `fault` says why the rest does not.
 */
export async function fetchDetached(
  remote: Remote,
  keys: Keys | undefined,
): Promise<{ files: ReleaseFiles; fault?: string }> {
  const { session, repository, files: { InRelease } } = remote;
  if (!InRelease) return { files: {} };
  const [Release, signature] = await Promise.all(
    ["Release", "Release.gpg"].map((name) => fetchRaw(remote, name)),
  );
  if (!Release) return { files: {} };
  const signedText = stripSignature(decodeText(InRelease.bytes)).text;
  if (comparable(decodeText(Release.bytes)) !== comparable(signedText)) {
    return { files: {}, fault: "Release differs from InRelease" };
  }
  const files = { Release, "Release.gpg": signature };
  if (!signature || remote.accepted.kind !== "verified") return { files };
  try {
    const verification = await examine(files, {
      file: `${repository.name} Release.gpg`,
      now: currentTime(session),
      keys: async () => keys ?? await session.keys.keysFor(repository),
    });
    if (verification.kind === "rejected") throw verification.error;
    return { files };
  } catch (error) {
    if (!(error instanceof AptboxError)) throw error;
    return { files: { Release }, fault: `Release.gpg does not verify: ${error.reason}` };
  }
}

/** A small file beside the Release that nothing vouches for yet. Undefined if it is absent. */
export async function fetchRaw({ session, repository }: Remote, name: string) {
  const file = { ...locate(repository, name), limit: LIMITS.releaseFile };
  const reply = await refusalAsMissing(session.fetcher.unverified(file));
  return reply.status === "fetched" ? { bytes: reply.bytes } satisfies RawFile : undefined;
}

/** Clearsigning drops the blanks at the ends of lines. */
function comparable(text: string): string {
  return text.split("\n").map((line) => line.trimEnd()).join("\n").trim();
}
