import { AptboxError } from "../base/errors.ts";
import type { Fetcher } from "../transport/fetcher.ts";
import type { ExpectedFile, Fetched, FileTags, Missing } from "../transport/request.ts";
import { isFileDenied } from "./refusal.ts";
import { requestBase } from "./sources/address.ts";
import type { Repository } from "./sources/repository.ts";
import { distrustNote, hasTrustedHash } from "./trusted-hashes.ts";
import type { TrustRules } from "./trust-rules.ts";
import type { PoolFile } from "../archive/pool-files.ts";
import { digestsToCheck } from "../index/checked.ts";

const WITNESSES = 3;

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

/**
 * The reply, or why this one file could not be had: it is absent, refused or has other bytes.
 * A fault that says nothing about the file, such as a refused login, is thrown.
 */
export async function orFault<Reply extends Fetched>(
  fetching: Promise<Reply | Missing>,
): Promise<Reply | AptboxError> {
  try {
    const reply = await fetching;
    if (reply.status === "fetched") return reply;
    return new AptboxError("not-found", reply.reason, { file: reply.uri });
  } catch (error) {
    const isWrong = error instanceof AptboxError && error.code === "mismatch";
    if (isWrong || isFileDenied(error)) return error;
    throw error;
  }
}

/**
 * Whether some faults of `orFault` are those of a lapsed login. Hosts answer 403, 404 or a web
 * page both for that and for an absent file, so this asks for the smallest of the files known to be sound.
 */
export async function isShutOut(
  fetcher: Fetcher,
  faults: readonly AptboxError[],
  sound: Iterable<ExpectedFile>,
): Promise<boolean> {
  if (faults.length === 0) return false;
  const witnesses: ExpectedFile[] = [];
  for (const file of sound) {
    witnesses.push(file);
    witnesses.sort((a, b) => a.size! - b.size!).splice(WITNESSES);
  }
  for (const witness of witnesses) {
    const reply = await orFault(fetcher.verify(witness));
    if (!(reply instanceof AptboxError)) return false;
  }
  return witnesses.length > 0 || faults.some(({ code }) => code !== "not-found");
}

export const SHUT_OUT_HINT = "No package was served as listed. Check the login.";
