import { examine, historyOf } from "../../remote/release-files.ts";
import { RELEASE_FILE_NAMES } from "../../archive/release-files.ts";
import { readAll } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Release } from "../../index/release.ts";
import { RESIGNED_FIELD } from "./resign.ts";
import type { Run, Suite } from "./run.ts";

/** Refuses to write over a suite that is no copy of upstream's, such as one the user published. */
export async function checkTakeover({ tree, options }: Run, suite: Suite): Promise<void> {
  const { storage, state } = tree, { folder, remote: { session }, repository } = suite;
  if (RELEASE_FILE_NAMES.some((name) => state.files.has(folder + name))) return;
  const file = `${storage.location.replace(/\/$/, "")}/${folder}`;
  const [signature, Release, InRelease] = await Promise.all(RELEASE_FILE_NAMES.map(async (name) => {
    const source = await storage.read(folder + name);
    return source &&
      { bytes: await readAll(source, { limit: LIMITS.releaseFile, what: name, file }) };
  }));
  const files = InRelease ? { InRelease } : { Release, "Release.gpg": signature };
  const { release, signed } = historyOf(files);
  if (!release || release.stanza.has(RESIGNED_FIELD)) return;
  const origin = release.stanza.get("Origin");
  // Without an Origin or a key to go by, two repositories are likely to look alike.
  const { accepted, files: theirs } = suite.remote;
  const keyless = accepted.kind !== "verified" && signed === historyOf(theirs).signed;
  if ((origin || keyless) && isAlike(release, suite.release)) return;
  const evidence = signed && await examine(files, {
    file,
    now: currentTime(options),
    keys: async () => suite.keys ?? await session.keys.keysFor(repository),
  });
  if (evidence && evidence.kind === "signed") return;
  throw new AptboxError(
    "conflict",
    `this is another repository, not a mirror of ${repository.name}`,
    {
      file,
      hint: "Choose another destination, or delete the Release files here to have them replaced.",
    },
  );
}

function isAlike(a: Release, b: Release): boolean {
  return ["Origin", "Label"].every((field) => a.stanza.get(field) === b.stanza.get(field));
}
