import { publishedPackage } from "../archive/published-package.ts";
import { unlessFaulty } from "../base/errors.ts";
import { currentTime, warn } from "../base/job.ts";
import type { Keyring } from "../pgp/keyring.ts";
import { refusePartOfMirror } from "../repository/enclosing-mirror.ts";
import { snapshotStates } from "../repository/history/snapshot-states.ts";
import { suiteFrom } from "../repository/history/states.ts";
import { isAheadOfLog, logOf, noLog } from "../repository/history/stored-log.ts";
import { Records } from "../repository/records.ts";
import { StoredRepository } from "../repository/repository.ts";
import { listsOf } from "../repository/stored-lists.ts";
import { Suite } from "../repository/suite.ts";
import { openStorage, type StorageOptions } from "../storage/open.ts";
import type { SuiteReader, Where } from "./where.ts";

interface StoredOptions extends StorageOptions {
  readonly repository: string;
  readonly keyring?: Keyring;
}

export async function storedWhere(
  options: StoredOptions,
  names: readonly (string | undefined)[],
): Promise<Where> {
  const storage = await openStorage(options.repository, options);
  const survey = async () => await StoredRepository.survey(storage, await Records.read(storage));
  // Only a walk through the whole storage finds another tool's suite outside `dists/`.
  const mayBeAnywhere = names.length === 0 || names.some((name) => name?.endsWith("/"));
  const near = mayBeAnywhere ? undefined : await StoredRepository.open(storage);
  const repository = near?.suites.length ? near : await survey();
  async function readerOf(suite: Suite): Promise<SuiteReader> {
    return storedReader(repository, await verified(suite, options), options);
  }
  return {
    suite: (name) => readerOf(repository.meant(name)),
    suites() {
      const all = repository.existing();
      const changing = repository.changingAmong(all);
      return Promise.all((changing.length > 0 ? changing : all).map(readerOf));
    },
  };
}

/** Without a keyring, indexes are checked against the Release, but its signature is not. */
async function verified(suite: Suite, options: StoredOptions): Promise<Suite> {
  const { keyring } = options;
  if (!keyring) return suite;
  const { requireSignature } = await import("../repository/trust.ts");
  const release = await requireSignature(suite, { keyring, now: currentTime(options) });
  return new Suite({ ...suite.facts, release, unlisted: [] });
}

function storedReader(repository: StoredRepository, suite: Suite, job: StoredOptions): SuiteReader {
  const { name, layout: { flat } } = suite;
  if (suite.isBare) warn(job, `suite ${name} has no Release to check its indexes against`);
  const root = () => suite.poolRoot();
  return {
    name,
    flat,
    root,
    async packages() {
      const packages = await suite.packages();
      const folder = await root();
      return packages.map((listed) => publishedPackage(name, listed, folder));
    },
    lists: (log) => listsOf(log?.head.latest ? suiteFrom(suite, log.head.latest) : suite),
    async log() {
      if (!suite.isRecorded) await refusePartOfMirror(suite.storage.location);
      const log = await logOf(suite);
      if (log && isAheadOfLog(suite, log)) {
        warn(
          job,
          `a run was cut short, so the log lacks the present state of ${name} until the next`,
        );
      }
      return log;
    },
    noLog: () => noLog(suite),
    willHaveLog: suite.owner === "published" || suite.owner === "mirror",
    async frozenState() {
      const above = suite.owner === "snapshot" && repository.at(suite.layout.above.folder);
      const parent = above && await unlessFaulty(verified(above, job));
      const log = parent && await unlessFaulty(logOf(parent));
      if (!log || isAheadOfLog(parent, log)) return undefined;
      const state = (await snapshotStates(parent, log, [suite])).get(suite);
      return state ? { reader: storedReader(repository, parent, job), log, state } : undefined;
    },
    async snapshots(log) {
      const states = [...await snapshotStates(suite, log, repository.snapshotsOf(suite))];
      const groups = Map.groupBy(states, ([, state]) => state);
      return new Map([...groups].map(([state, rows]) => [state, rows.map(([it]) => it.name)]));
    },
  };
}
