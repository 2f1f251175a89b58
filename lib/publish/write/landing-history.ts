// What the landing page shows of history. It costs each suite's head and at most one small page.

import type { SuiteLog } from "../../archive/history/log.ts";
import type { ListedIndex } from "../../archive/listing.ts";
import { unlessFaulty } from "../../base/errors.ts";
import { signedLogOf } from "../../repository/history/stored-log.ts";
import { nameForClients } from "../../repository/release-fields.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { Suite } from "../../repository/suite.ts";
import type { LandingChange, LandingSnapshot } from "../landing/history.ts";

const MOST_CHANGES = 10;
const SMALL_HEAD = 256 * 1024;
const SMALL_PAGE = 64 * 1024;

export async function recentChanges(log: SuiteLog | undefined): Promise<LandingChange[]> {
  if (!log) return [];
  const { entries, pages } = log.head;
  const row = pages.at(-1);
  const isShort = entries.filter(({ isRenewal }) => !isRenewal).length < MOST_CHANGES;
  const earlier = isShort && row && row.size <= SMALL_PAGE ? await unlessFaulty(log.page(row)) : [];
  const changes = [...earlier ?? [], ...entries].filter(({ isRenewal }) => !isRenewal);
  return changes.slice(-MOST_CHANGES).reverse().map(
    ({ state, date, total, change, rollbackTo }) => {
      const { added = [], removed = [] } = change ?? {};
      return { state, date: new Date(date), added, removed, isFirst: !change, total, rollbackTo };
    },
  );
}

/** For a suite that the change leaves alone. */
export async function storedChanges(suite: Suite): Promise<LandingChange[]> {
  const { size = Infinity } = suite.release.files.get(suite.layout.logFile) ?? {};
  return await recentChanges(
    size <= SMALL_HEAD ? await unlessFaulty(signedLogOf(suite)) : undefined,
  );
}

/** `indexes` are the package lists that it holds. */
export function landingSnapshot(
  repository: StoredRepository,
  { layout, release, isSigned }: Suite,
  indexes: readonly ListedIndex[],
): LandingSnapshot {
  const inDists = (folder: string) => folder.slice(`${layout.roots[0]}dists/`.length, -1);
  const { above } = layout;
  const answersTo = [release.stanza.get("Suite"), release.stanza.get("Codename")];
  const suite = nameForClients(inDists(above.folder), answersTo, repository.linksTo(above.suite));
  return {
    name: `${suite}/${layout.folder.slice(above.folder.length, -1)}`,
    date: release.date,
    components: [...new Set(indexes.flatMap(({ component }) => component ?? []))].sort(),
    hasSources: indexes.some(({ lists, plain }) => lists === "source" && plain?.size !== 0),
    signed: isSigned,
    expires: release.validUntil !== undefined,
  };
}
