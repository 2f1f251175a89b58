import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { attempt } from "../fs/attempt.ts";
import type { Storage } from "./storage.ts";

export async function inTemporaryFolder<Result>(
  work: (folder: string) => Promise<Result>,
): Promise<Result> {
  const folder = attempt(tmpdir(), () => mkdtempSync(join(tmpdir(), "aptbox-")));
  try {
    return await work(folder);
  } finally {
    remove(folder);
  }
}

/** A local mirror keeps the downloads of a failed run for the next. A bucket has no place for them. */
export async function inDownloadFolder<Result>(
  storage: Storage,
  work: (folder: string) => Promise<Result>,
): Promise<Result> {
  const folder = storage.partialFolder?.();
  if (folder === undefined) return await inTemporaryFolder(work);
  const result = await work(folder);
  remove(folder);
  return result;
}

function remove(folder: string): void {
  attempt(folder, () => rmSync(folder, { recursive: true, force: true }));
}
