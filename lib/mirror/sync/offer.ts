// One suite as upstream has it: its indexes in hand and its patches known.

import { setImmediate } from "node:timers/promises";
import { archivePath, folderOf } from "../../base/archive-path.ts";
import { readAll } from "../../base/bytes.ts";
import { mapIndexes } from "../../remote/map-indexes.ts";
import { AptboxError } from "../../base/errors.ts";
import { notice, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { garbageMeter } from "../../host/memory.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import { parseDiffIndex } from "../../index/pdiff/diff-index.ts";
import { fetchDetached } from "../../remote/detached-release.ts";
import { type ListedPackage, visitPackages } from "../../archive/listed-package.ts";
import { inScope, type ListedIndex } from "../../archive/listing.ts";
import { originOf } from "../../remote/read-listed.ts";
import { hasTrustedHash } from "../../remote/trusted-hashes.ts";
import { judgeAbsent, judgeBadLines, requireListsInHand } from "./absent-indexes.ts";
import type { Gap } from "./gaps.ts";
import { gatherIndex } from "./gather.ts";
import { type HeldForm, type HeldIndex, readHeld, readOffered } from "./held-index.ts";
import { gatherInstaller } from "./installer.ts";
import { logPagesOf } from "./log-pages.ts";
import type { Run, UpstreamSuite } from "./run.ts";
import { withoutBadTranslations } from "./translations.ts";
import { type PoolItem, poolItem } from "./wanted-pool.ts";

/** Patches that lead to upstream's package lists are of no use with ours. */
const LIST_PATCHES = /(?:^|\/)(?:Packages|Sources)\.diff\//;

export interface Offer {
  readonly suite: UpstreamSuite;
  /** Upstream's Release files, as far as they agree with each other. */
  readonly release: ReleaseFiles;
  /** Whether Release or Release.gpg is left out for that reason. A cache may yet catch up. */
  readonly lacksDetached: boolean;
  /** The indexes of which upstream serves at least one sound form. */
  readonly held: readonly HeldIndex[];
  /** Patches, and the earlier parts of a log: files that a listed one lists. */
  readonly patches: readonly PoolItem[];
  /** Installer images, and the files that vouch for them. */
  readonly installer: readonly HeldForm[];
  /** What is left out of all this. */
  readonly gaps: readonly Gap[];
}

export async function readOffer(run: Run, suite: UpstreamSuite): Promise<Offer> {
  const { options } = run;
  const { mode, repository: { name } } = suite;
  // Upstream's own settings have no place under our signature.
  const isUpstreamOnly = ({ path }: ListedIndex): boolean =>
    mode === "resign" && (suite.layout.isRecord(path) || LIST_PATCHES.test(path));
  const asked = suite.indexes.filter((it) => inScope(suite.scopes, it) && !isUpstreamOnly(it));
  const gaps = judgeBadLines(run, suite);
  // Fetched now, since upstream may have a newer Release by the time the pool is filled.
  const detaching = mode === "resign" ? undefined : fetchDetached(suite.remote, suite.keys);
  const gathering = mapIndexes(
    asked,
    ({ plain }) => plain?.size,
    (it) => gatherIndex(run, suite, it),
  );
  await Promise.allSettled([detaching, gathering]);
  const all = await gathering;
  const detached = await detaching;
  if (detached?.fault) warn(options, `${name}: ${detached.fault}, so it is left out`);
  const served = all.filter(({ forms }) => forms.length > 0);
  const held = await withoutBadTranslations(run, suite, served, gaps);
  gaps.push(...all.flatMap(({ spoiled }) => spoiled), ...judgeAbsent(run, suite, all));
  requireListsInHand(run, suite, all);
  const patches: PoolItem[][] = [];
  for (const one of held.filter(({ index }) => index.path.endsWith(".diff/Index"))) {
    patches.push(await patchesOf(run, suite, one));
  }
  patches.push(await logPagesOf(run, suite, held));
  if (mode === "upstream" && held.some(({ offered }) => offered)) {
    notice(options, `${name} is a subset, so its mirror is one too`);
  }
  const installer = options.withInstaller ? await gatherInstaller(run, suite, gaps) : [];
  const release = { ...detached?.files, ...suite.remote.files };
  const lacksDetached = detached?.fault !== undefined;
  return { suite, release, lacksDetached, held, patches: patches.flat(), installer, gaps };
}

/** Shows each of a suite's packages in turn. Debian's are too many to hold: 570,000 stanzas. */
export async function visitOffer(
  run: Run,
  { suite, held }: Offer,
  visit: (listed: ListedPackage) => void,
): Promise<void> {
  const { repository, scopes } = suite;
  const noteGarbage = garbageMeter();
  for (const one of held.filter(({ index }) => index.lists)) {
    const origin = originOf(repository, one.index);
    await visitPackages(readOffered(run, suite, one), origin, (listed) => {
      noteGarbage();
      // Only a flat suite's index lists what is out of scope.
      if (!repository.flat || inScope(scopes, listed)) visit(listed);
    });
    await setImmediate();
    run.options.signal?.throwIfAborted();
  }
}

/** Only patches that their Index gives a trusted hash for can be carried. */
async function patchesOf(run: Run, suite: UpstreamSuite, held: HeldIndex): Promise<PoolItem[]> {
  const file = `${suite.repository.name} ${held.index.path}`;
  const limit = { limit: LIMITS.releaseFile, what: "the PDiff index", file };
  const folder = suite.folder.slice(suite.root.length) + folderOf(held.index.path);
  try {
    const { patches } = parseDiffIndex(await readAll(readHeld(run, suite, held), limit), file);
    return patches.flatMap(({ name, download }) => {
      if (!download || !hasTrustedHash(download.digests, suite.remote.rules)) return [];
      const path = archivePath(`${folder}${name}.gz`, file);
      return { ...poolItem(suite, { path, ...download }), optional: true };
    });
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code !== "syntax") throw error;
    warn(run.options, `Its patches are left out: ${error.message}`);
    return [];
  }
}
