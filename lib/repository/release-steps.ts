import { RELEASE_FILE_NAMES, type ReleaseFiles } from "../archive/release-files.ts";
import type { Replacement } from "../storage/storage.ts";
import type { Layout } from "./layout.ts";
import type { StoredRepository } from "./repository.ts";
import { holdsBytes } from "./stored-files.ts";

/**
 * The steps that put a suite's Release files in place: those up to the switch, and those after it.
 *
 * Release.gpg goes first, so that an interrupted first commit never looks like an unsigned suite,
 * and InRelease last, as the switch. Dropping a signature makes its deletion the switch.
 */
export async function releaseSteps(
  repository: StoredRepository,
  { folder }: Layout,
  files: ReleaseFiles,
): Promise<[Replacement[], Replacement[]]> {
  const { storage } = repository;
  const due = await Promise.all(RELEASE_FILE_NAMES.map(async (name) => {
    const path = folder + name;
    const content = files[name]?.bytes;
    const isCurrent = content
      ? await holdsBytes(storage, path, content)
      : await storage.stat(path) === undefined;
    return isCurrent ? [] : [{ path, content }];
  }));
  const steps = due.flat();
  // Until there is an InRelease, clients read Release, and would refuse it with a wrong or no signature.
  const stored = repository.at(folder)?.facts.releaseFiles;
  const gainsInRelease = files.InRelease && !stored?.InRelease;
  const wouldMislead = stored?.Release || !files["Release.gpg"];
  return gainsInRelease && wouldMislead ? [steps.slice(-1), steps.slice(0, -1)] : [steps, []];
}
