import { OWN_FOLDER } from "../storage/own-paths.ts";
import { StoredRepository } from "../repository/repository.ts";
import { checkGrace, collectAll } from "../repository/collector.ts";
import { Records } from "../repository/records.ts";
import { Survey } from "../repository/survey.ts";
import { inDownloadFolder } from "../storage/work-folder.ts";
import { AptboxError } from "../base/errors.ts";
import type { Storage } from "../storage/storage.ts";
import type { RepositoryOptions } from "../repository/options.ts";
import { storageOf } from "./change.ts";

/** Options for {@linkcode prune}. */
export interface PruneOptions extends RepositoryOptions {
  /** Seconds for which a file must have been unlisted. Default: 24 hours. */
  readonly grace?: number;
  /** Work out the result but delete nothing. */
  readonly dryRun?: boolean;
}

/** The outcome of {@linkcode prune}. */
export interface PruneResult {
  /** The files deleted, from the repository's root. */
  readonly deleted: readonly string[];
  /** Their total size in bytes. */
  readonly bytes: number;
  /** How many unlisted files are still within the grace period. */
  readonly waiting: number;
}

/**
 * Deletes the packages, by-hash copies and patches that aptbox wrote or adopted, and that no suite
 * has listed for the grace period. For a file that no command took out, such as one of a suite
 * deleted by hand, that period starts when `prune` first finds it. If any suite cannot be read
 * whole, nothing is deleted.
 *
 * @example
 * ```ts
 * import { prune, publish } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * console.log((await prune({ repository, grace: 3600 })).deleted);
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function prune(options: PruneOptions): Promise<PruneResult> {
  checkGrace(options);
  const storage = await storageOf(options);
  // Taking the lock would write to a folder that may be none of ours.
  await requireOurs(storage);

  async function work(): Promise<PruneResult> {
    const survey = await Survey.of(storage, await Records.read(storage));
    const { deleted, waiting } = await collectAll(survey, options);
    const { files } = await survey.repository.records.mirrorState();
    // With the last of a failed mirror's files go its unfinished downloads.
    if (files.size === 0 && !options.dryRun) await inDownloadFolder(storage, async () => {});
    return {
      deleted: deleted.map(({ path }) => path).sort(),
      bytes: deleted.reduce((sum, { size }) => sum + size, 0),
      waiting: waiting.length,
    };
  }
  return options.dryRun ? work() : storage.exclusive(work);
}

async function requireOurs(storage: Storage): Promise<void> {
  for await (const _ of storage.list(`${OWN_FOLDER}/`)) return;
  const repository = await StoredRepository.survey(storage, Records.none(storage));
  const suites = repository.existing();
  if (suites.some(({ owner }) => owner !== "foreign")) return;
  throw new AptboxError("conflict", "aptbox did not publish this repository", {
    file: storage.location,
    hint:
      "The tool that wrote it may need its unlisted files. To take it over, publish with --adopt.",
  });
}
