import { listedHead } from "../../archive/history/log.ts";
import { pageFiles, parseHead, recordPrefix } from "../../archive/history/log-format.ts";
import { readAll } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { type HeldIndex, readHeld } from "./held-index.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import { type PoolItem, poolItem } from "./wanted-pool.ts";

/** The earlier parts of upstream's signed log, without which `check` would find its chain broken. */
export async function logPagesOf(
  run: Run,
  suite: UpstreamSuite,
  held: readonly HeldIndex[],
): Promise<PoolItem[]> {
  const { release, folder, root, repository: { name, suite: asked, flat } } = suite;
  const { path } = listedHead(release, asked, flat) ?? {};
  const head = held.find(({ index }) => index.path === path);
  if (!head) return [];
  const file = `${name} ${path}`;
  try {
    const limit = { limit: LIMITS.logFile, what: "the log", file };
    const bytes = await readAll(readHeld(run, suite, head), limit);
    const pages = pageFiles(parseHead(bytes, file), folder.slice(root.length) + recordPrefix(flat));
    return pages.map((page) => ({ ...poolItem(suite, page), optional: true }));
  } catch (error) {
    const isUnreadable = error instanceof AptboxError &&
      ["syntax", "corrupt", "unsupported"].includes(error.code);
    if (!isUnreadable) throw error;
    warn(run.options, `The earlier parts of its log are left out: ${error.message}`);
    return [];
  }
}
