// The names that a mirror gives an index, besides the listed one.

import { OWN_FOLDER } from "../../storage/own-paths.ts";

/** Where a resigned mirror keeps upstream's index, to patch it or to choose from it again. */
export function cachePath(path: string): string {
  return `${OWN_FOLDER}/upstream/${path}`;
}
