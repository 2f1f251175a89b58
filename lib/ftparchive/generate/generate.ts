import { join, resolve } from "node:path";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { currentTime, warn } from "../../base/job.ts";
import type { Configuration } from "../../config/configuration.ts";
import type { Signer } from "../../pgp/signer.ts";
import { type Lock, lockFile } from "../../fs/lock.ts";
import { LOCK_PATH, OWN_FOLDER } from "../../storage/own-paths.ts";
import type { ReleaseFileOptions } from "../release.ts";
import { settingsOf } from "../settings.ts";
import { makeFolder } from "../staging.ts";
import { stageContents } from "./contents.ts";
import { stageIndexes } from "./indexes.ts";
import { type IndexPlan, planArchive, type ReleasePlan } from "./plan.ts";
import { Run } from "./run.ts";
import { selectIndexes } from "./select.ts";
import { reportUnreadSettings } from "./setup.ts";
import { outputsBelow, stageRelease } from "./tree-release.ts";

/** What {@linkcode generate} takes. */
export interface GenerateOptions extends ReleaseFileOptions {
  /** Build only these: each a scanned folder, `DIST/SECTION/ARCH`, or a regular expression. */
  readonly selectors?: readonly string[];
  /** For trees with `WriteRelease`. A function is called only if there is one. */
  readonly signer?: Signer | "unsigned" | (() => Promise<Signer | "unsigned">);
}

/** What {@linkcode generate} did. */
export interface GenerateResult {
  /** The absolute paths of the files that were written. */
  readonly written: readonly string[];
}

/**
 * Builds the indexes that a configuration describes, as `apt-ftparchive generate` does. An index
 * that cannot be built is left as it was; the others are written, and then the faults are thrown.
 *
 * @example
 * ```ts
 * import { parseConfiguration } from "@aptbox/aptbox/config";
 * import { generate } from "@aptbox/aptbox/ftparchive";
 *
 * const archive = await Deno.makeTempDir();
 * const text = `Dir::ArchiveDir "${archive}"; BinDirectory "." { Packages "Packages"; };`;
 * console.log((await generate(parseConfiguration(text, { sectional: true }))).written);
 * ```
 */
export async function generate(
  setup: Configuration,
  options: GenerateOptions = {},
): Promise<GenerateResult> {
  const plan = planArchive(setup, options);
  const { indexes } = plan;
  const settings = settingsOf(options);
  reportUnreadSettings(setup, plan.releases.length > 0, options);
  if (indexes.length === 0) warn(options, "the configuration describes no index");
  const selected = selectIndexes(indexes, options.selectors ?? [], options);
  const releases = plan.releases.filter((release) => outputsBelow(release, selected).length > 0);
  const signer = await signerFor(releases, options);
  // Runs that overlap could leave one's Release or patches beside the other's indexes.
  const exclusive = releases.length > 0 || selected.some(({ output }) => output.pdiffs);
  const lock = exclusive ? await lockArchive(plan.archiveDir, options) : undefined;
  const run = new Run(options);
  const isSigned = (index: IndexPlan): boolean =>
    signer !== "unsigned" && releases.some((release) => outputsBelow(release, [index]).length > 0);
  try {
    const failed = settings.boolean("ContentsOnly")
      ? []
      : await stageIndexes(indexes, selected, isSigned, run);
    const wanted = (members: readonly IndexPlan[]) =>
      members.some((member) => selected.includes(member)) &&
      !members.some((member) => failed.includes(member));
    if (settings.boolean("Contents", true)) await stageContents(indexes, wanted, run);
    for (const release of releases) {
      await stageRelease(
        release,
        outputsBelow(release, indexes),
        { signer, date: options.date },
        run,
      );
    }
    const written = run.staging.paths;
    await run.staging.commit();
    throwFaults(run.faults, `${run.faults.length} indexes could not be built`);
    return { written };
  } finally {
    run.close();
    lock?.release();
  }
}

async function signerFor(
  releases: readonly ReleasePlan[],
  options: GenerateOptions,
): Promise<Signer | "unsigned"> {
  if (releases.length === 0) return "unsigned";
  const signer = typeof options.signer === "function" ? await options.signer() : options.signer;
  if (!signer) throw new AptboxError("key", 'WriteRelease needs a signer, or "unsigned"');
  if (signer === "unsigned") return signer;
  for (const warning of await signer.warnings(currentTime(options))) warn(options, warning);
  return signer;
}

async function lockArchive(archiveDir: string, options: GenerateOptions): Promise<Lock> {
  await makeFolder(resolve(archiveDir, OWN_FOLDER));
  return await lockFile(join(archiveDir, LOCK_PATH), { ...options, wait: true });
}
