import { filesOfLogged, inSuite } from "../../archive/history/change.ts";
import { packagesIn } from "../../archive/package-lists.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { snapshotStates } from "../../repository/history/snapshot-states.ts";
import { logOf } from "../../repository/history/stored-log.ts";
import { StoredRepository } from "../../repository/repository.ts";
import { listsOf } from "../../repository/stored-lists.ts";
import type { Suite } from "../../repository/suite.ts";
import { Writer } from "../../repository/writer.ts";
import type { RepositoryOptions } from "../../repository/options.ts";
import { existingStorage, storageOf } from "../change.ts";
import type { RepositoryChange } from "../result.ts";
import { describeSnapshot, keylessRootFiles, type Snapshot } from "./describe.ts";

/**
 * A repository's snapshots, by name.
 *
 * @example
 * ```ts
 * import { listSnapshots } from "@aptbox/aptbox/history";
 *
 * async function names(repository: string): Promise<string[]> {
 *   return (await listSnapshots({ repository })).map(({ suite }) => suite);
 * }
 * ```
 */
export async function listSnapshots(options: RepositoryOptions): Promise<Snapshot[]> {
  const repository = await StoredRepository.open(await storageOf(options));
  repository.existing();
  const root = await keylessRootFiles(repository, [], options);
  const states = new Map<Suite, number>();
  for (const suite of repository.suites) {
    const snapshots = repository.snapshotsOf(suite);
    const log = snapshots.length > 0 && await unlessFaulty(logOf(suite));
    for (const row of log ? await snapshotStates(suite, log, snapshots) : []) states.set(...row);
  }
  const readable = repository.snapshots.filter(({ readableRelease }) => readableRelease);
  return await Promise.all(
    readable.map((it) => describeSnapshot(repository, it, states.get(it), root)),
  );
}

/** Options for {@linkcode removeSnapshot}. */
export interface RemoveSnapshotOptions extends RepositoryOptions {
  /** `SUITE/NAME`. */
  readonly suite: string;
  /** Work out the result but write nothing. */
  readonly dryRun?: boolean;
}

/**
 * Ends a snapshot, with no key. The packages that only it listed stay until `prune` deletes them.
 *
 * @example
 * ```ts
 * import { removeSnapshot, takeSnapshot } from "@aptbox/aptbox/history";
 * import { publish } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * const { suite } = await takeSnapshot({ repository, name: "2026-03" });
 * await removeSnapshot({ repository, suite });
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function removeSnapshot(options: RemoveSnapshotOptions): Promise<RepositoryChange> {
  const storage = await existingStorage(options, options.suite);
  let outcome: RepositoryChange | undefined;
  async function work(): Promise<RepositoryChange> {
    const repository = await StoredRepository.open(storage);
    // A run that lost its lease on S3 may have made its commit all the same.
    if (outcome && !repository.named(options.suite)) return outcome;
    const [suite] = repository.existing(options.suite, repository.suites);
    if (suite.owner === "snapshot") {
      return await dropSnapshot(repository, suite, options, (it) => outcome = it);
    }
    throw new AptboxError("conflict", `suite ${suite.name} is no snapshot`, {
      file: storage.location,
      hint: "Removing any other suite takes its key.",
    });
  }
  return options.dryRun ? work() : storage.exclusive(work);
}

/** Whether a repository has a snapshot of this name, which takes no key to remove. */
export async function isSnapshot(options: RemoveSnapshotOptions): Promise<boolean> {
  if (!options.suite.includes("/")) return false;
  const repository = await StoredRepository.open(await storageOf(options));
  return repository.named(options.suite)?.owner === "snapshot";
}

/** `beforeCommit` learns the outcome while it is still open. A damaged snapshot can be ended too. */
export async function dropSnapshot(
  repository: StoredRepository,
  snapshot: Suite,
  options: RemoveSnapshotOptions,
  beforeCommit: (outcome: RepositoryChange) => void,
): Promise<RepositoryChange> {
  const { layout, name, readableRelease } = snapshot;
  const [root] = layout.roots;
  const writer = await Writer.begin(repository, [layout], { ...options, isForSnapshots: true });
  const packages = await unlessFaulty(listsOf(snapshot).then(packagesIn)) ?? [];
  const rootFiles = await keylessRootFiles(repository, [layout], options);
  const { title = name, url } = await rootFiles?.identity() ?? {};
  const change = {
    suite: name,
    created: false,
    written: false,
    components: readableRelease?.components ?? [],
    architectures: readableRelease?.architectures ?? [],
    binaries: 0,
    sources: 0,
    added: [],
    removed: packages.map((logged) => inSuite(name, logged, root)),
  };
  const { location } = repository.storage;
  const outcome = {
    repository: location,
    title,
    ...url && { url },
    fingerprints: [],
    suites: [change],
  };
  beforeCommit(outcome);
  if (options.dryRun) return outcome;
  const files = packages.flatMap((logged) => filesOfLogged(logged, root));
  await writer.drop(snapshot, files, await rootFiles?.outdated() ?? []);
  return outcome;
}
