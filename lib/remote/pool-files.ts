import { AptboxError } from "../base/errors.ts";
import type { ExpectedFile, FileTags } from "../transport/request.ts";
import { requestBase } from "./sources/address.ts";
import type { Repository } from "./sources/repository.ts";
import { distrustNote, hasTrustedHash } from "./trusted-hashes.ts";
import type { TrustRules } from "./trust-rules.ts";
import type { PoolFile } from "../archive/pool-files.ts";
import { digestsToCheck } from "../index/checked.ts";

/** The repository that lists a pool file. */
export interface PoolSource {
  readonly repository: Repository;
  readonly rules: TrustRules;
  /** Whether its Release was verified. If not, any hash will do. */
  readonly signed: boolean;
}

/** How to ask the fetcher for a pool file. Throws if its hashes are too weak to go by. */
export function locatePoolFile(
  { repository, rules, signed }: PoolSource,
  { path, size, digests }: PoolFile,
  tags?: FileTags,
): ExpectedFile {
  if (signed && !rules.allowWeak && !hasTrustedHash(digests, rules)) {
    const note = distrustNote([digests], rules);
    const reason = `${repository.name} lists no strong hash for ${path}${note}`;
    throw new AptboxError("untrusted", reason, {
      hint: "Tell its owner. To accept a weak hash, the source needs [allow-weak=yes].",
    });
  }
  const base = requestBase(repository.uri);
  return { base, path, kind: "package", size, digests: digestsToCheck(digests), tags };
}
