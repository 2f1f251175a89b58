import { type ParsedState, splitState } from "../../archive/history/state-name.ts";
import {
  RELEASE_FILE_NAMES,
  releaseDigest,
  type ReleaseFiles,
} from "../../archive/release-files.ts";
import { unhashed } from "../../archive/pool-files.ts";
import { unlessFaulty } from "../../base/errors.ts";
import { currentTime, warn } from "../../base/job.ts";
import { indexFile } from "../../index/index-files.ts";
import {
  formatSnapshotRecord,
  readSnapshotRecord,
  SNAPSHOT_FILE,
} from "../../repository/history/snapshot-record.ts";
import { chosenState, prunedState, servedFiles } from "../../repository/history/states.ts";
import { refusePartOfMirror } from "../../repository/enclosing-mirror.ts";
import { logOf, requireLog } from "../../repository/history/stored-log.ts";
import { KEYRING_FILE, Layout } from "../../repository/layout.ts";
import { ledgerRow } from "../../repository/ledger.ts";
import { StoredRepository } from "../../repository/repository.ts";
import { storedKeyring } from "../../repository/stored-keyring.ts";
import { Suite } from "../../repository/suite.ts";
import { settingsOf, verifyRelease } from "../../repository/trust.ts";
import { type NewFile, Writer } from "../../repository/writer.ts";
import type { RepositoryOptions } from "../../repository/options.ts";
import { existingStorage } from "../change.ts";
import { describeSnapshot, keylessRootFiles, type Snapshot } from "./describe.ts";
import { checkSnapshotName, requireFreeName, requireFreezable } from "./name.ts";

/** Options for {@linkcode takeSnapshot}. */
export interface SnapshotOptions extends RepositoryOptions {
  /** The snapshot becomes the suite `SUITE/NAME`. */
  readonly name: string;
  /** `SUITE` or `SUITE@STATE`. Default: the only suite, or else stable. */
  readonly suite?: string;
  /** Work out the result but write nothing. */
  readonly dryRun?: boolean;
}

/** The outcome of {@linkcode takeSnapshot}. */
export interface SnapshotResult extends Snapshot {
  /** The folder or `s3://` address. */
  readonly repository: string;
  /** False if that state had a snapshot of this name already. */
  readonly created: boolean;
  /** Set if the repository's keyring no longer has the key that signed it. */
  readonly needsFormerKey?: boolean;
}

/**
 * Freezes a state of a published or mirrored suite under its own signature, so no key is needed.
 * Its indexes are hard links in a folder, and are copied inside the server on S3.
 *
 * @example
 * ```ts
 * import { takeSnapshot } from "@aptbox/aptbox/history";
 * import { publish } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * const { suite } = await takeSnapshot({ repository, name: "2026-03" });
 * console.log(suite); // stable/2026-03
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function takeSnapshot(options: SnapshotOptions): Promise<SnapshotResult> {
  checkSnapshotName(options.name);
  await refusePartOfMirror(options.repository);
  const asked = splitState(options.suite ?? "");
  const storage = await existingStorage(options);
  async function work(): Promise<SnapshotResult> {
    const repository = await StoredRepository.open(storage);
    const suite = repository.meant(repository.linkedName(asked.suite) || undefined);
    return await freeze(repository, suite, asked.state, options);
  }
  return options.dryRun ? work() : storage.exclusive(work);
}

async function freeze(
  repository: StoredRepository,
  suite: Suite,
  name: ParsedState | undefined,
  options: SnapshotOptions,
): Promise<SnapshotResult> {
  requireFreezable(suite);
  // A damaged log is no reason to refuse a snapshot of what is served.
  const log = await (name === undefined ? unlessFaulty(logOf(suite)) : requireLog(suite));
  const { state, number } = await chosenState(repository, suite, log, name);
  const layout = new Layout(`${suite.layout.folder}${options.name}/`, false);
  const holding = await state.holding();
  const present = repository.at(layout.folder);
  const isRepeated = present?.owner === "snapshot" && !present.isBare &&
    releaseDigest(present.release) === releaseDigest(state.release) &&
    JSON.stringify(await present.holding()) === JSON.stringify(holding);
  if (!isRepeated) await requireFreeName(repository, suite, state, layout);
  const writer = await Writer.begin(repository, [layout], { ...options, isForSnapshots: true });
  const { files, lost } = await servedFiles(state);
  if (lost.length > 0) throw prunedState(suite, number, lost);
  const stored = isRepeated
    ? await readSnapshotRecord(repository.storage, layout.folder)
    : undefined;
  const record = stored ?? (holding ? { holding, state: number } : {});
  const copies: NewFile[] = [
    indexFile(layout.folder + SNAPSHOT_FILE, [formatSnapshotRecord(record)], ["sha256"]),
    ...files.map(({ source, ...file }) => {
      return {
        ...file,
        path: layout.folder + file.path,
        content: { copyOf: source, shared: true },
      };
    }),
  ];
  const releases = RELEASE_FILE_NAMES.map((name) => layout.folder + name);
  await writer.admit({ indexes: [...copies.map(({ path }) => path), ...releases] });
  const { release, needsFormerKey } = await soundReleaseFiles(state, options);
  if (!options.dryRun) {
    if (name !== undefined) await restoreChangelogs(writer, state);
    const notes = [...copies, ...releases.map(unhashed)].map((file) => ledgerRow(file, "own"));
    // The same text may have been signed again since, and a snapshot never changes.
    const isSigned = isRepeated && Boolean(present.facts.releaseFiles.InRelease);
    const next = isSigned ? undefined : release;
    await writer.commit([{ layout, owner: "snapshot", copies, indexes: [], release: next, notes }]);
  }
  const after = await StoredRepository.open(repository.storage);
  const root = await keylessRootFiles(after, [], options);
  const outdated = options.dryRun ? [] : await root?.outdated() ?? [];
  await writer.replaceRootFiles(outdated);
  const frozen = new Suite({ ...state.facts, layout, owner: "snapshot", releaseFiles: release });
  const snapshot = await describeSnapshot(after, frozen, number, root);
  return {
    repository: repository.storage.location,
    created: !isRepeated,
    ...needsFormerKey && { needsFormerKey },
    ...snapshot,
  };
}

/** Those of the packages that have left the suite since may have been pruned. */
async function restoreChangelogs(writer: Writer, state: Suite): Promise<void> {
  const settings = state.owner === "published" && await unlessFaulty(settingsOf(state));
  if (!settings || !settings.changelogs) return;
  const { storeChangelogs } = await import("../write/changelogs.ts");
  await storeChangelogs(writer, { packages: await state.packages() });
}

/** A killed change may have left a Release.gpg that is ahead of its Release. */
async function soundReleaseFiles(
  state: Suite,
  options: SnapshotOptions,
): Promise<{ release: ReleaseFiles; needsFormerKey?: boolean }> {
  const files = state.facts.releaseFiles;
  const isOurs = state.isSigned && state.owner === "published";
  const keyring = isOurs && await storedKeyring(state.storage);
  if (!keyring) return { release: files };
  const policy = { keyring, now: currentTime(options) };
  const holds = (some: ReleaseFiles) => unlessFaulty(verifyRelease(some, policy, state.name));
  const isTaken = await holds(files);
  if (!isTaken) {
    warn(
      options,
      `no key of ${KEYRING_FILE} vouches for this state; its clients need the one that signed it`,
    );
  }
  const { InRelease, ...pair } = files;
  const isPairBad = isTaken && InRelease && !await holds(pair);
  return { release: isPairBad ? { InRelease } : files, needsFormerKey: !isTaken };
}
