// Which files aptbox wrote or adopted, by the ledger, the mirror's state and the names of copies.

import { HISTORY_FILE } from "../archive/history/log-format.ts";
import { foldersAbove } from "../base/archive-path.ts";
import { MIRROR_LOGS } from "./history/stored-log.ts";
import { HIDDEN_COPIES } from "./layout.ts";
import type { Ledger, LedgerRow } from "./ledger.ts";
import type { MirrorState } from "./mirror-state.ts";
import type { Owner } from "./records.ts";
import type { Survey } from "./survey.ts";

/** Below a published suite's folder, such a name can only be a copy or a patch of its indexes. */
export const NAMED_BY_CONTENT = /\/by-hash\/\w+\/[0-9a-f]+$|\.diff\/[^/]+\.gz$/;

/** The rows for files that are ours, and not another tool's that a suite of ours once listed. */
export function ownRows(
  { repository }: Survey,
  { rows }: Ledger,
  mirrored: readonly LedgerRow[],
): LedgerRow[] {
  const own = new Set(rows.filter(([, , tenure]) => tenure === "own").map(([path]) => path));
  const borrowed = Map.groupBy(
    rows.filter(([, , tenure]) => tenure === "borrowed"),
    ([path]) => path,
  );
  const isShared = repository.suites.some(({ owner }) => owner === "foreign");
  return [...rows, ...mirrored].filter(([path, digest, tenure]) => {
    const isBorrowed = borrowed.get(path)?.some(([, known]) => !digest || known === digest);
    const isDoubtful = tenure === "legacy" && isShared && path.startsWith("pool/");
    return own.has(path) || !(isBorrowed || isDoubtful);
  });
}

export function retiredRows({ files }: MirrorState): LedgerRow[] {
  const rows: LedgerRow[] = [];
  for (const [path, { digest, suites, retired, former = [] }] of files) {
    if (suites.length > 0) continue;
    for (const known of [digest, ...former]) rows.push([path, known, "own", retired]);
  }
  return rows;
}

/** By-hash copies, patches and history are ours by their name, so that a commit need not note each. */
export function copyRows({ names, repository }: Survey): LedgerRow[] {
  const owners = new Map<string, Owner>();
  for (const folder of repository.records.unfinished) owners.set(folder, "published");
  for (const { layout, owner } of repository.suites) owners.set(layout.folder, owner);
  const isCopy = (path: string): boolean => {
    if (path.startsWith(HIDDEN_COPIES) || path.startsWith(MIRROR_LOGS)) return true;
    if (HISTORY_FILE.test(path)) {
      return owners.get(path.replace(/aptbox[/-][^/]+$/, "")) === "published";
    }
    if (!NAMED_BY_CONTENT.test(path)) return false;
    const folders = foldersAbove(path);
    const folder = folders.findLast((above) => owners.has(above));
    // A flat suite's patches are one folder below it; anything deeper is someone else's.
    const isWithin = folder !== "" || folders.length === 2;
    return folder !== undefined && isWithin && owners.get(folder) === "published";
  };
  return [...names.keys()].filter(isCopy).map((path) => [path, "", "retired"]);
}
