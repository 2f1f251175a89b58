import type { PackageLists } from "../archive/package-lists.ts";
import type { Suite } from "./suite.ts";

/** A stored suite's package lists, as far as it holds them. */
export async function listsOf(suite: Suite): Promise<PackageLists> {
  return {
    indexes: await suite.heldIndexes(),
    read: (index) => suite.openIndex(index),
    originOf: (index) => suite.originOf(index),
    part: await suite.part(),
  };
}
