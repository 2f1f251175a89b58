// What `mirror`, `import` and `check` are asked to read of a repository, and which keys to trust.

import { resolve } from "node:path";
import type { ReleaseRequest, Remote } from "./fetch-release.ts";
import type { AcquireOptions } from "./options.ts";
import { isUnlisted, listsFiles, presumedIndexes } from "./presumed-indexes.ts";
import type { Session } from "./session.ts";
import { releaseFolder, type Repository } from "./sources/repository.ts";
import { trustRules } from "./trust-rules.ts";
import { splitState } from "../archive/history/state-name.ts";
import { archivePath } from "../base/archive-path.ts";
import { AptboxError } from "../base/errors.ts";
import { percentDecode } from "../base/percent.ts";
import { fileUri, parseUri } from "../transport/uri.ts";
import { type ListedIndex, listedIndexes, type Scope } from "../archive/listing.ts";
import { formatField } from "../deb822/stanza.ts";
import { parseRelease, type Release } from "../index/release.ts";
import type { Keyring } from "../pgp/keyring.ts";

/** What to read of a repository, and which keys to trust. */
export interface UpstreamOptions extends Omit<AcquireOptions, "sources"> {
  /** Suites by name. A flat repository's ends in a slash, such as `./`. */
  readonly suites?: readonly string[];
  /** Default: all that the Release lists. */
  readonly components?: readonly string[];
  /** Default: all that the Release lists; for a sources file, `APT::Architectures`. */
  readonly architectures?: readonly string[];
  /** The keys that may sign, unless a source has Signed-By. Default: those that APT trusts. */
  readonly keyring?: Keyring;
  /** Go on without a good signature, as `[trusted=yes]` does. */
  readonly trusted?: boolean;
  /** Accept a subset of the signed index from a network source. It can hide an update. */
  readonly allowSubset?: boolean;
  /** Requests under way at once. */
  readonly jobs?: number;
  /** The rate of all transfers together. */
  readonly bytesPerSecond?: number;
}

export interface SuiteRequest {
  readonly repository: Repository;
  readonly scopes: readonly Scope[];
  /** Where the repository's root is in the mirror: empty, or ending in a slash. */
  readonly root: string;
  /** Where the Release is in the mirror. It also names the suite in the mirror's state. */
  readonly folder: string;
  /** Whether it is from a sources file, whose architectures a repository need not all have. */
  readonly isFromFile?: boolean;
  /** Whether `repository` is a snapshot, whose Release the user chose by its date. */
  readonly isSnapshot?: boolean;
  /** What the export says of it, if `repository` is one. */
  readonly exported?: {
    readonly state?: number;
    readonly since?: number;
    /** Whether the mirror has one of the states that led to it. */
    readonly follows: boolean;
    /** Whether it says that it is a partial mirror, in any mode. */
    readonly isPart: boolean;
    /** Set if it has only some of the packages' files. `id` stands for which. */
    readonly part?: { readonly id: string; has(path: string): boolean };
  };
}

/** For the jobs that need a suite's files under their own names, as only the present state has them. */
export function refuseStates(suites: readonly string[] = []): void {
  const name = suites.find((it) => splitState(it).state !== undefined);
  if (name === undefined) return;
  throw new AptboxError("usage", `${name} is an earlier state, which has no address of its own`, {
    hint: "Take a snapshot of it, and name that. Or give the URL of 'aptbox serve' with " +
      "/snapshots/TIME/ after it.",
  });
}

/** A URI as it is, and anything else as a local folder. */
export function uriOf(location: string): string {
  return /^[a-z][a-z0-9+.-]+:/i.test(location) ? location : fileUri(resolve(location));
}

/** The folder that a `file:` or `copy:` URI names. */
export function localFolderOf(uri: string): string | undefined {
  return /^(?:file|copy):/i.test(uri) ? percentDecode(parseUri(uri).path) : undefined;
}

export function suiteRequest(repository: Repository, scopes: Scope[], root = ""): SuiteRequest {
  const below = releaseFolder(repository);
  return { repository, scopes, root, folder: root + (below && `${archivePath(below)}/`) };
}

/** The architecture "source" stands for source packages, as it does in a Release. */
export function scopeOf(options: UpstreamOptions, sources: boolean): Scope {
  const { components, architectures } = options;
  if ([options.suites, components, architectures].some((names) => names?.length === 0)) {
    throw new AptboxError("usage", "a list of suites, components or architectures is empty");
  }
  return {
    components,
    architectures: architectures?.filter((name) => name !== "source"),
    sources: sources || (architectures?.includes("source") ?? false),
  };
}

/** The keys and rules for one repository: its own options first, then the caller's. */
export function trustFor(
  repository: Repository,
  options: UpstreamOptions & { readonly allowReleaseInfoChange?: boolean },
  { config, keys }: Session,
): ReleaseRequest & Required<Pick<ReleaseRequest, "rules">> {
  const { keyring, trusted, allowSubset, allowReleaseInfoChange } = options;
  const { files, fingerprints, embedded } = repository.signedBy;
  const rules = trustRules(repository, config);
  const hasOwnKeys = files.length > 0 || embedded !== undefined;
  return {
    keys: keyring && !hasOwnKeys ? { ...keys.policy, keyring, signedBy: fingerprints } : undefined,
    rules: {
      ...rules,
      trusted: rules.trusted ?? (trusted || undefined),
      allowSubset: rules.allowSubset || (allowSubset === true && !repository.options.has("subset")),
      allowsChange: (field) => allowReleaseInfoChange || rules.allowsChange(field),
    },
  };
}

/** The Release of a repository that packages are copied from. We sign only what we verified. */
export function releaseToCopy(remote: Remote, willSign: boolean): Release {
  const { repository, accepted: { kind, release } } = remote;
  if (!listsFiles(remote) && !isUnlisted(remote)) {
    throw new AptboxError("untrusted", `${repository.name} has no Release that lists its indexes`, {
      hint: "Check the URI and the suite. --trusted takes an unsigned repository's as they come.",
    });
  }
  if (kind !== "verified" && willSign) {
    throw new AptboxError("untrusted", `${repository.name} is not verified, so it is not signed`, {
      hint: "To vouch for its packages yourself, mirror them and then publish the mirror's pool.",
    });
  }
  // APT warns of a Release for another suite, unless it is a flat one at the root.
  const suite = releaseFolder(repository) === "" ? "" : repository.suite;
  return release ?? parseRelease(formatField("Suite", suite));
}

/** All that its Release lists, asked for or not. Without one, what the scopes would have it list. */
export function indexesOf(remote: Remote, scopes: readonly Scope[]): ListedIndex[] {
  if (isUnlisted(remote)) return presumedIndexes(remote, scopes);
  return listedIndexes(remote.accepted.release!, remote.repository.flat);
}
