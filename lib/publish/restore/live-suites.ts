import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import { parseRelease } from "../../index/release.ts";
import { ALIAS_FIELD, isName, Layout } from "../../repository/layout.ts";
import { releaseId } from "../../repository/records.ts";
import { parseSettings } from "../../repository/settings.ts";
import { type TrustPolicy, verifyRelease } from "../../repository/trust.ts";
import type { LiveNames, LiveRepository, LiveSuite } from "./live-repository.ts";

/** Each takes a round trip, and a connection to itself. */
const SUITES_AT_ONCE = 10;

/** Each live suite once, with the other names under which the host serves its very Release. */
export async function findLiveSuites(
  live: LiveRepository,
  names: LiveNames,
  policy: TrustPolicy,
): Promise<{ suite: LiveSuite; links: string[] }[]> {
  const read = (name: string) => liveSuite(live, name, policy);
  const suites = await mapConcurrently(names.suites, SUITES_AT_ONCE, read);
  // Version 0.1.0 kept no list of links. Those that apt takes are named in the Release.
  const likely = suites.filter(({ release }) => !release.stanza.has(ALIAS_FIELD))
    .flatMap((
      { release: { stanza } },
    ) => [stanza.get("Suite") ?? "", stanza.get("Codename") ?? ""]);
  const ids = new Set(suites.map(({ release }) => releaseId(release)));
  const candidates = [...new Set([...names.links, ...likely])]
    .filter((name) => isName(name) && !names.suites.includes(name));
  const linked = await mapConcurrently(candidates, SUITES_AT_ONCE, (it) => unlessFaulty(read(it)));
  for (const link of linked) if (link && ids.has(releaseId(link.release))) suites.push(link);
  const found = [];
  for (const group of Map.groupBy(suites, ({ release }) => releaseId(release)).values()) {
    const own = group.length > 1 && await publishedName(live, group[0]);
    const suite = group.find(({ layout }) => layout.suite === own) ?? group[0];
    const links = group.filter((other) => other !== suite).map(({ layout }) => layout.suite);
    found.push({ suite, links });
  }
  return found;
}

async function liveSuite(
  live: LiveRepository,
  name: string,
  policy: TrustPolicy,
): Promise<LiveSuite> {
  const layout = Layout.named(name);
  const served = await live.releaseFiles(layout);
  const path = layout.folder + (served.InRelease ? "InRelease" : "Release");
  if (!served.InRelease && !served.Release) {
    const hint =
      "If the suite was deleted by hand, publish to the repository once to drop its name.";
    throw live.missing(path, hint);
  }
  const verified = await verifyRelease(served, policy, live.place(path)).catch((cause) => {
    if (!(cause instanceof AptboxError) || !cause.hint?.includes("--adopt")) throw cause;
    const hint = "Give the key that signed it, with --old-keyring if you are changing keys. " +
      "A suite can be adopted only in a whole copy of the repository.";
    throw new AptboxError(cause.code, cause.reason, { file: cause.file, hint, cause });
  });
  const bytes = verified?.bytes ?? served.Release!.bytes;
  const release = verified?.release ?? parseRelease(bytes, live.place(path));
  return { layout, release, files: { ...served, Release: { bytes } } };
}

/** The name in a suite's signed settings. */
export async function publishedName(
  live: LiveRepository,
  { layout, release }: LiveSuite,
): Promise<string | undefined> {
  const entry = release.files.get(layout.settingsFile);
  const bytes = entry && await live.read(layout.copyOf(entry));
  if (!bytes || hashHex("sha256", bytes) !== entry.digests.sha256) return undefined;
  return parseSettings(bytes, live.place(layout.folder + entry.path)).suite;
}
