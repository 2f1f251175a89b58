import { basename } from "node:path";
import { type JobOptions, warn } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import { readUserFile } from "../../fs/read-file.ts";
import { listedFile, nameTest } from "../paths.ts";
import type { IndexPlan } from "./plan.ts";

/** What people put after a path: a closing quote, a separator or a comment. */
const AFTER_PATH = /(?:["'`\u2019\u201d,;]{1,2}|["']?\s#[^/]*)$/;

/**
 * The files in a FileList that belong in this index. Other names are passed over, since one list
 * may serve several indexes.
 */
export async function readFileList(
  list: string,
  plan: IndexPlan,
  job: JobOptions,
): Promise<string[]> {
  const accept = nameTest(plan);
  const files: string[] = [];
  const decorated: number[] = [];
  for (const [at, text] of (await readUserFile(list)).split("\n").entries()) {
    const line = text.trim();
    if (line === "" || line.startsWith("#")) continue;
    if (accept(basename(line))) files.push(listedFile(plan.archiveDir, line));
    else if (accept(basename(line.replace(AFTER_PATH, "").trimEnd()))) decorated.push(at + 1);
  }
  if (decorated.length > 0) {
    warn(
      job,
      `${list}:${decorated[0]}: a line must be a bare path, without quotes, commas or a comment; ` +
        `${plan.output.path} leaves out ${counted(decorated.length, "such line")}`,
    );
  }
  return files;
}
