import type { Release } from "../index/release.ts";
import { COMPLETE } from "../remote/fetch-subset.ts";
import type { LocalIndex } from "../remote/index-file.ts";
import { readConfigured, StoredLists } from "./lists.ts";
import type { Context } from "../remote/options.ts";
import { historyOf } from "../remote/release-files.ts";
import type { Repository } from "../remote/sources/repository.ts";
import type { Target } from "./targets.ts";
import { type TrustRules, trustRules } from "../remote/trust-rules.ts";

/** A target that an update has fetched. */
export interface StoredIndex {
  readonly repository: Repository;
  readonly rules: TrustRules;
  readonly target: Target;
  readonly file: LocalIndex;
  /** The signed index, if `file` is a subset of it. */
  readonly complete: LocalIndex | undefined;
  readonly release: Release | undefined;
  /** Whether that Release was verified when it came. */
  readonly signed: boolean;
  /** That, unless the source's `trusted` option says otherwise. */
  readonly trusted: boolean;
}

export async function storedIndexes(context: Context): Promise<StoredIndex[]> {
  const found: StoredIndex[] = [];
  for (const { repository, targets } of await readConfigured(context)) {
    const stored = new StoredLists(context.config, repository);
    const { release, signed } = historyOf(await stored.releaseFiles());
    const rules = trustRules(repository, context.config);
    const trusted = rules.trusted ?? signed;
    for (const target of targets) {
      const file = stored.index(target.metaKey);
      if (!file) continue;
      const complete = stored.index(target.metaKey + COMPLETE);
      found.push({ repository, rules, target, file, complete, release, signed, trusted });
    }
  }
  return found;
}
