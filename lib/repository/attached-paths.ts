// Which paths in a suite's folder may hold a file that aptbox lists but does not make.

import { withoutCompression } from "../archive/listing.ts";
import { isReservedName } from "../archive/pool-files.ts";
import { foldersAbove } from "../base/archive-path.ts";
import { type Layout, ROOT_FILES } from "./layout.ts";

const PART = /^\w[\w.+~@=,-]{0,229}$/;
const INDEX_NAME = /(?:^|\/)(?:by-hash|aptbox|[^/]+\.diff|contents-[\w-]+(?:\.\w+)?)(?:\/|$)/i;
/** A flat suite's folder is the repository's root. */
const FLAT_NAME = /^(?:aptbox-|(?:dists|pool|changelogs)(?:\/|$))|\.(?:[ud]?deb|dsc)$/i;

/** Why a path, relative to the Release, is no place for such a file; undefined if it is one. */
export function attachedPathFault(layout: Layout, path: string): string | undefined {
  if (!path.split("/").every((part) => PART.test(part))) {
    return "it is not a plain path below the suite's folder";
  }
  // The Release lists a compressed file under its plain name too.
  const plain = withoutCompression(path);
  if (plain !== withoutCompression(plain)) return "apt unpacks a file only once";
  const isTaken = isOwnName(layout, path) || isOwnName(layout, plain);
  return isTaken ? "the repository's own files have that name" : undefined;
}

function isOwnName({ flat }: Layout, path: string): boolean {
  const names = [...foldersAbove(path).slice(1).map((folder) => folder.slice(0, -1)), path];
  const isAtRoot = FLAT_NAME.test(path) || ROOT_FILES.includes(names[0].toLowerCase());
  return INDEX_NAME.test(path) || names.some(isReservedName) || (flat && isAtRoot);
}
