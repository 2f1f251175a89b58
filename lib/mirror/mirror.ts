import { checkGrace } from "../repository/collector.ts";
import { checkSettings } from "../repository/settings.ts";
import { join } from "node:path";
import { contextOf } from "../remote/options.ts";
import { type Session, withSession } from "../remote/session.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import { counted } from "../base/text.ts";
import { isInside } from "../fs/paths.ts";
import { isS3Location, openStorage } from "../storage/open.ts";
import { fromExport, isExport } from "./from-export.ts";
import type { MirrorOptions, MirrorResult } from "./options.ts";
import { atSnapshot, suiteRequests } from "./requests.ts";
import { localFolderOf, type SuiteRequest } from "../remote/upstream.ts";
import { PackageMatcher } from "../solve/selection.ts";
import { checkMaxDelete } from "./sync/losses.ts";
import { choosesAcrossSuites } from "./sync/plan.ts";
import { emptyResult } from "./sync/run.ts";
import { type Destination, syncSuites } from "./sync/sync.ts";
import { inDownloadFolder, inTemporaryFolder } from "../storage/work-folder.ts";

/**
 * Makes or refreshes a full or partial mirror. Every file is checked against upstream's signature.
 * Clients see the old mirror until the new one is whole, and a run that fails keeps what it fetched.
 *
 * @example
 * ```ts
 * import { mirror } from "@aptbox/aptbox/mirror";
 * import type { Keyring } from "@aptbox/aptbox/pgp";
 *
 * async function mirrorGit(uri: string, keyring: Keyring): Promise<void> {
 *   const { fetched } = await mirror({
 *     uri,
 *     keyring,
 *     destination: "/srv/mirror",
 *     suites: ["stable"],
 *     architectures: ["amd64"],
 *     include: ["git"],
 *     withDeps: true,
 *     indexes: "subset",
 *   });
 *   console.log(`${fetched.length} new files`);
 * }
 * ```
 */
export async function mirror(options: MirrorOptions): Promise<MirrorResult> {
  checkOptions(options);
  const { destination, dryRun } = options;
  const context = contextOf(options);
  const storage = await openStorage(destination, options);
  const { suites: requests, ...pace } = await suiteRequests(options, context, storage);
  const { jobs = pace.jobs, bytesPerSecond = pace.bytesPerSecond } = options;
  for (const request of requests) checkApart(request, destination);
  const wasInUse = await storage.hasBeenLocked();
  return await withSession({ ...context, jobs, bytesPerSecond }, (session) => {
    async function work(folder: string): Promise<MirrorResult> {
      const sync = (suites: readonly SuiteRequest[]) =>
        syncAll(session, suites, { storage, wasInUse, options, work: folder });
      return await (isExport(options)
        ? fromExport(session, requests, storage, options, sync)
        : sync(requests));
    }
    return dryRun
      ? inTemporaryFolder(work)
      : storage.exclusive(() => inDownloadFolder(storage, work));
  });
}

/** One repository's failure does not hold up the others, unless the choice spans them. */
async function syncAll(
  session: Session,
  requests: readonly SuiteRequest[],
  destination: Omit<Destination, "folders" | "result">,
): Promise<MirrorResult> {
  const { options } = destination;
  const results: MirrorResult[] = [];
  const faults: AptboxError[] = [];
  const folders = requests.map(({ folder }) => folder);
  const groups = Map.groupBy(requests, ({ root }) => choosesAcrossSuites(options) ? "" : root);
  for (const group of groups.values()) {
    const result = { ...emptyResult(), packages: options.dryRun ? [] : undefined };
    try {
      const suites = await Promise.all(group.map((it) => atSnapshot(it, session, options)));
      await syncSuites(session, suites, { ...destination, folders, result });
      results.push(result);
    } catch (error) {
      if (!(error instanceof AptboxError)) throw error;
      faults.push(error);
    }
  }
  throwFaults(faults, `${counted(faults.length, "repository", "repositories")} failed`);
  const all = <Item>(part: (result: MirrorResult) => Item[]) => results.flatMap(part);
  return {
    suites: all(({ suites }) => suites),
    fetched: all(({ fetched }) => fetched).sort((a, b) => a.path < b.path ? -1 : 1),
    repaired: all(({ repaired }) => repaired).sort(),
    deleted: [...new Set(all(({ deleted }) => deleted))].sort(),
    waiting: results.at(-1)!.waiting.sort(),
    missing: all(({ missing }) => missing).sort(),
    unmet: all(({ unmet }) => unmet),
    ...options.dryRun && { packages: all(({ packages = [] }) => packages) },
  };
}

function checkOptions(options: MirrorOptions): void {
  const { indexes = "upstream", signer } = options;
  new PackageMatcher(options);
  checkGrace(options);
  checkMaxDelete(options);
  checkSettings({ history: options.history });
  if (!["upstream", "subset", "resign"].includes(indexes)) {
    throw new AptboxError("usage", `the indexes are upstream, subset or resign, not "${indexes}"`);
  }
  if ((indexes === "resign") !== (signer !== undefined)) {
    throw new AptboxError("usage", "a signer goes with resigned indexes, and only with those");
  }
}

function checkApart({ repository, root }: SuiteRequest, destination: string): void {
  const source = localFolderOf(repository.uri);
  const target = join(destination, root);
  if (source === undefined || isS3Location(destination)) return;
  if (isInside(source, target) && isInside(target, source)) {
    throw new AptboxError("usage", "a repository cannot be its own mirror", { file: target });
  }
}
