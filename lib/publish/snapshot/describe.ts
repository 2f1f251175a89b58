import { inScope } from "../../archive/listing.ts";
import { unlessFaulty } from "../../base/errors.ts";
import { currentTime, type JobOptions } from "../../base/job.ts";
import type { Layout } from "../../repository/layout.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { Suite } from "../../repository/suite.ts";
import { settingsOf } from "../../repository/trust.ts";
import { landingSnapshot } from "../write/landing-history.ts";
import { RootFiles, trustOf } from "../write/root-files.ts";

/** A snapshot, and what its clients have to know. */
export interface Snapshot {
  /** `SUITE/NAME`, as `--suite` takes it. */
  readonly suite: string;
  /** The name for a client's `Suites`. */
  readonly clientName: string;
  /** The folder below the repository's address that clients name; empty but in a mirror of several. */
  readonly root: string;
  /** Its number in its suite's log, if that has it. */
  readonly state?: number;
  /** The Date of its Release. */
  readonly date?: Date;
  /** If set, clients need `Check-Valid-Until: no`. */
  readonly validUntil?: Date;
  /** The components that it holds. */
  readonly components: readonly string[];
  /** The architectures that it holds, if it is of a mirror that lacks others. */
  readonly architectures?: readonly string[];
  /** Whether it lists source packages. */
  readonly hasSources: boolean;
  /** Whether it has a signature. */
  readonly signed: boolean;
  /** Whether it is of a mirror, whose clients have the keys from elsewhere. */
  readonly mirrored: boolean;
  /** The repository's Origin or Label, or else a name made from its key. */
  readonly title: string;
  /** Where clients reach the repository, if that was ever given. */
  readonly url?: string;
  /** The name of the package that keeps the keys of its suite's clients up to date. */
  readonly keyringPackage?: string;
}

/** The root's files, unless nothing was published here. The stored keyring stays as it is. */
export async function keylessRootFiles(
  repository: StoredRepository,
  leaving: readonly Layout[],
  job: JobOptions,
): Promise<RootFiles | undefined> {
  const hasPage = repository.suites.some(({ owner }) => owner === "published") ||
    await RootFiles.areIn(repository.storage);
  if (!hasPage) return undefined;
  const policy = { keyring: undefined, now: currentTime(job) };
  return await RootFiles.open(repository, leaving, undefined, { ...job, policy });
}

export async function describeSnapshot(
  repository: StoredRepository,
  snapshot: Suite,
  state: number | undefined,
  rootFiles: RootFiles | undefined,
): Promise<Snapshot> {
  const { layout, release } = snapshot;
  const holding = await snapshot.holding();
  const indexes = await snapshot.heldIndexes();
  const { name: clientName, components, hasSources, signed } = landingSnapshot(
    repository,
    snapshot,
    indexes,
  );
  const isHeld = (architecture: string) => !holding || inScope(holding.scopes, { architecture });
  const architectures = release.architectures.filter((name) => name !== "all" && isHeld(name));
  const suite = repository.at(layout.above.folder);
  const owner = suite && (repository.behind(suite) ?? suite);
  const settings = owner?.owner === "published" ? await unlessFaulty(settingsOf(owner)) : undefined;
  const { title, url } = await rootFiles?.identity() ?? {};
  const upstream = release.stanza.get("Origin") ?? release.stanza.get("Label") ?? "mirror";
  return {
    suite: snapshot.name,
    clientName,
    root: layout.roots[0],
    state,
    date: release.date,
    validUntil: release.validUntil,
    components,
    architectures: release.architectures.every(isHeld) ? undefined : architectures,
    hasSources,
    signed,
    mirrored: holding !== undefined,
    title: holding ? upstream : title ?? upstream,
    url,
    keyringPackage: trustOf(signed, settings).keyringPackage,
  };
}
