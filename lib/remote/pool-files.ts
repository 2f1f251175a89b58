import { AptboxError } from "../base/errors.ts";
import { strongestHash } from "../index/release.ts";
import type { ExpectedFile, FileTags } from "../transport/request.ts";
import { requestBase } from "./sources/address.ts";
import type { Repository } from "./sources/repository.ts";
import type { PoolFile } from "../archive/pool-files.ts";
import { digestsToCheck } from "../index/checked.ts";

/** How to ask the fetcher for a pool file. Without `allowWeak`, it needs SHA256 or SHA512. */
export function locatePoolFile(
  repository: Repository,
  { path, size, digests }: PoolFile,
  allowWeak: boolean,
  tags?: FileTags,
): ExpectedFile {
  if (!allowWeak && !strongestHash(digests)) {
    throw new AptboxError("untrusted", `${repository.name} lists no strong hash for ${path}`, {
      hint: "Tell its owner. To accept MD5 or SHA1, the source needs [allow-weak=yes].",
    });
  }
  const base = requestBase(repository.uri);
  return { base, path, kind: "package", size, digests: digestsToCheck(digests), tags };
}
