import { existsSync } from "node:fs";
import { type JobOptions, warn } from "../base/job.ts";
import { readUserFile } from "../fs/read-file.ts";
import { Overrides } from "./overrides.ts";

export interface OverrideFiles {
  readonly binary?: string;
  readonly source?: string;
  readonly extra?: string;
}

/** Old configurations name source overrides that were never written, so that is no error. */
export async function readOverrides(files: OverrideFiles, job: JobOptions): Promise<Overrides> {
  const { binary, source, extra } = files;
  const overrides = new Overrides(job);
  if (binary) overrides.addBinary(await readUserFile(binary), binary);
  if (source && existsSync(source)) overrides.addSource(await readUserFile(source), source);
  else if (source) warn(job, `${source}: there is no such source override file`);
  if (extra) overrides.addExtra(await readUserFile(extra), extra);
  return overrides;
}
