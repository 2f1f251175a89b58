import type { SuiteLog } from "../../archive/history/log.ts";
import type { ParsedState } from "../../archive/history/state-name.ts";
import { releaseDigest } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { notice, warn } from "../../base/job.ts";
import { looksPublished } from "../../repository/find-suites.ts";
import { KEYRING_FILE, Layout, RESIGNED_FIELD } from "../../repository/layout.ts";
import { ownedByOther, StoredRepository } from "../../repository/repository.ts";
import { type SuiteCommit, Writer } from "../../repository/writer.ts";
import type { LocalFile, Replacement, Storage } from "../../storage/storage.ts";
import { inTemporaryFolder } from "../../storage/work-folder.ts";
import { withoutCredentials } from "../../transport/uri.ts";
import { type ChangeOptions, changeRepository, trustPolicy } from "../change.ts";
import { type AcquireOptions, contextOf } from "../../remote/options.ts";
import { withSession } from "../../remote/session.ts";
import { copySnapshots } from "./copy-snapshots.ts";
import { copySuite } from "./copy-suite.ts";
import { isBehind } from "./lineage.ts";
import { liveLog } from "./live-log.ts";
import { type LiveNames, LiveRepository, type LiveSuite } from "./live-repository.ts";
import { findLiveSuites } from "./live-suites.ts";

export interface RestoreRequest {
  readonly url: string;
  /** The suites about to be changed, which are looked for whatever the unsigned list says. */
  readonly wanted: readonly string[];
  /** Local files that need no download if the live repository lists the same bytes. */
  readonly atHand: readonly LocalFile[];
  /** An earlier state that is needed, however long ago it ended. */
  readonly reach?: ParsedState;
}

interface RestoreOptions extends ChangeOptions, Pick<AcquireOptions, "config" | "settings"> {
  readonly aliases?: readonly string[];
}

/**
 * Copies the suites that the storage lacks from the live repository, for a job that starts with
 * no state. Each is verified against the signer's keys before any of its files is fetched.
 */
export async function restoreRepository(
  storage: Storage,
  { url, wanted, atHand, reach }: RestoreRequest,
  options: RestoreOptions,
): Promise<void> {
  if (options.dryRun || options.adopt) {
    const reason = "a repository is restored neither in a dry run nor while adopting";
    throw new AptboxError("usage", reason);
  }
  const links = await withSession(
    contextOf(options),
    ({ fetcher }) =>
      inTemporaryFolder(async (scratch) => {
        const live = new LiveRepository(fetcher, url, { scratch, atHand }, options);
        const names = await live.names(wanted);
        if (names.suites.length + names.snapshots.length === 0) {
          warn(
            options,
            `${withoutCredentials(url)} has no repository yet, so this starts a new one`,
          );
        }
        return await storage.exclusive(async () => {
          const links = await restoreSuites(live, names, storage, options, reach);
          await copySnapshots(live, names.snapshots, storage, options);
          return links;
        });
      }),
  );
  // A link would not survive the next upload, so an alias takes its place.
  for (const [suite, names] of links) {
    await changeRepository(storage, options, async (change) => {
      return change.commit(await change.draft(suite), undefined, names);
    });
  }
}

/**
 * No suite is committed until all are compared and copied, so a refusal changes none. Returns, for
 * each suite, the second names that the live repository has for it and this one lacks.
 */
async function restoreSuites(
  live: LiveRepository,
  names: LiveNames,
  storage: Storage,
  options: RestoreOptions,
  reach: ParsedState | undefined,
): Promise<Map<string, string[]>> {
  const repository = await StoredRepository.open(storage);
  const found = await findLiveSuites(live, names, trustPolicy(options));
  const lacking: LiveSuite[] = [];
  const logs = new Map<LiveSuite, SuiteLog | undefined>();
  const lackingLinks = new Map<string, string[]>();
  for (const { suite: there, links } of found) {
    const here = repository.named(there.layout.suite);
    if (here?.isBare && here.owner === "foreign") throw here.facts.release;
    const isHere = here !== undefined && !here.isBare;
    if (!isHere) requirePublished(live, there);
    const isSame = isHere && releaseDigest(here.release) === releaseDigest(there.release);
    if (!isSame) logs.set(there, await liveLog(live, there));
    const isOlder = isHere && await isBehind(here, there.release, logs.get(there));
    if (isOlder && here.owner !== "published") throw ownedByOther(here, "it would be replaced");
    if (isOlder) {
      notice(options, `suite ${here.name} is older here than the live one, and catches up`);
    }
    if (!isHere || isOlder) lacking.push(there);
    // The change that follows makes the aliases that the user gave.
    const absent = links.filter((name) =>
      !hasSecondName(repository, name) && !options.aliases?.includes(name)
    );
    for (const name of absent) requireSignedName(live, there, name);
    if (absent.length > 0) lackingLinks.set(there.layout.suite, absent);
  }
  for (const { name, owner } of found.length > 0 ? repository.publishable : []) {
    if (owner !== "published" || names.suites.includes(name)) continue;
    warn(options, `suite ${name} is here but not live; if it was removed there, it comes back`);
  }
  for (const { name } of found.length > 0 ? repository.snapshots : []) {
    if (names.snapshots.includes(name)) continue;
    warn(options, `snapshot ${name} is here but not live; if it was removed there, it comes back`);
  }
  if (lacking.length === 0) return lackingLinks;
  const writer = await Writer.begin(repository, lacking.map(({ layout }) => layout), options);
  const commits: SuiteCommit[] = [];
  for (const suite of lacking) {
    commits.push(await copySuite(live, suite, writer, options, { log: logs.get(suite), reach }));
  }
  await writer.commit(commits, await lackingKeyring(live, storage));
  return lackingLinks;
}

/** The change that follows replaces it, and takes from it only what the keys themselves signed. */
async function lackingKeyring(live: LiveRepository, storage: Storage): Promise<Replacement[]> {
  const isStored = await storage.stat(KEYRING_FILE);
  const content = isStored ? undefined : await live.read(KEYRING_FILE);
  return content ? [{ path: KEYRING_FILE, content }] : [];
}

function hasSecondName(repository: StoredRepository, name: string): boolean {
  const suite = repository.named(name);
  return suite
    ? Boolean(repository.behind(suite))
    : repository.links.has(Layout.named(name).folder);
}

/** Whoever can write to the host can make a link, and must not get it signed as an alias. */
function requireSignedName(
  live: LiveRepository,
  { layout, release }: LiveSuite,
  name: string,
): void {
  const signed = [release.stanza.get("Suite"), release.stanza.get("Codename")];
  if (signed.includes(name)) return;
  const reason = `the host serves suite ${layout.suite} as ${name} too, a name that nobody signed`;
  throw new AptboxError("untrusted", reason, {
    file: live.place(Layout.named(name).folder),
    hint: `To keep that name, give --suite ${layout.suite} --alias ${name} once. ` +
      "Otherwise delete it from the host.",
  });
}

function requirePublished(live: LiveRepository, { layout, release }: LiveSuite): void {
  const isMirror = release.stanza.has(RESIGNED_FIELD);
  if (!isMirror && looksPublished(layout, release)) return;
  const owner = isMirror ? "is a mirror" : "is another tool's";
  throw new AptboxError("conflict", `suite ${layout.suite} ${owner}, and cannot be restored`, {
    file: live.place(layout.folder),
    hint: "Going on would drop it. Work on a whole copy of the repository instead.",
  });
}
