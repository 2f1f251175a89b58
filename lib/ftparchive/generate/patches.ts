import { join } from "node:path";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { isFile, namesIn } from "../../fs/paths.ts";
import { readLocalFile } from "../../fs/read-file.ts";
import { type DiffIndex, parseDiffIndex } from "../../index/pdiff/diff-index.ts";
import { advanceHistory } from "../../index/pdiff/history.ts";
import { removeFile } from "../../fs/atomic-file.ts";
import type { Staging } from "../staging.ts";
import type { Output } from "./block.ts";

const PATCH_NAME = /^T-[\d.-]+-[0-9a-f]+\.gz$/;

/** Stages the merged patches and the `.diff/Index` that lead to `newIndex`. */
export async function stagePatches(
  output: Output,
  oldIndex: Uint8Array,
  newIndex: Uint8Array,
  staging: Staging,
  job: JobOptions,
): Promise<void> {
  const folder = `${output.path}.diff`;
  const indexPath = join(folder, "Index");
  const previous = await readIfThere(indexPath);
  const { index, patches, faults } = await advanceHistory({
    oldIndex,
    newIndex,
    previous,
    readPatch: (fileName) => readIfThere(join(folder, fileName)),
    keep: output.pdiffs ?? 0,
    now: currentTime(job),
  });
  for (const fault of faults) warn(job, `${folder}: a patch is dropped: ${fault.message}`);
  for (const { fileName, bytes } of patches) {
    await staging.put(join(folder, fileName), bytes, output.mode, { ahead: true });
  }
  if (index) await staging.put(indexPath, index, output.mode);
  else staging.remove(indexPath);
  // A client that has just read the previous Index still needs its patches.
  const kept = new Set([
    ...patches.map(({ fileName }) => fileName),
    ...parseLeniently(previous)?.patches.map(({ name }) => `${name}.gz`) ?? [],
  ]);
  staging.afterCommit(() => {
    const unused = namesIn(folder).filter((name) => PATCH_NAME.test(name) && !kept.has(name));
    for (const name of unused) removeFile(join(folder, name));
  });
}

/** For an index that has not changed: drops a `.diff/Index` that is unwanted or leads elsewhere. */
export async function keepPatches(output: Output, sha256: string, staging: Staging): Promise<void> {
  if (output.pdiffs === undefined) return;
  const folder = `${output.path}.diff`;
  const indexPath = join(folder, "Index");
  staging.sweep(folder);
  const leadsTo = parseLeniently(await readIfThere(indexPath))?.current.digests.sha256;
  if (output.pdiffs === 0 || leadsTo !== sha256) staging.remove(indexPath);
}

async function readIfThere(file: string): Promise<Uint8Array | undefined> {
  return isFile(file) ? await readLocalFile(file, LIMITS.patch) : undefined;
}

function parseLeniently(bytes: Uint8Array | undefined): DiffIndex | undefined {
  try {
    return bytes && parseDiffIndex(bytes);
  } catch (error) {
    if (error instanceof AptboxError) return undefined;
    throw error;
  }
}
