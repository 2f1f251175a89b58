import { brokenChain, listedHead, SuiteLog } from "../../archive/history/log.ts";
import { parseHead, recordPrefix } from "../../archive/history/log-format.ts";
import { hashHex } from "../../base/hash.ts";
import type { LiveRepository, LiveSuite } from "./live-repository.ts";

/** The log that a live suite's verified Release lists. */
export async function liveLog(
  live: LiveRepository,
  { layout, release }: LiveSuite,
): Promise<SuiteLog | undefined> {
  const { suite, folder, flat } = layout;
  const entry = listedHead(release, suite, flat);
  if (!entry) return undefined;
  const prefix = folder + recordPrefix(flat);
  const read = (name: string) => live.readRecord(prefix + name);
  const place = (name: string) => live.place(prefix + name);
  const file = live.place(folder + entry.path);
  for (const path of [...flat ? [] : [layout.copyOf(entry)], folder + entry.path]) {
    const bytes = await live.readRecord(path);
    const isListed = bytes && hashHex("sha256", bytes) === entry.digests.sha256;
    if (isListed) return new SuiteLog(parseHead(bytes, file), { suite, read, place });
  }
  throw brokenChain(file, "Put it back on the host, or publish with --adopt to a whole copy.");
}
