import { equalBytes } from "../base/bytes.ts";
import { AptboxError, unlessFaulty } from "../base/errors.ts";
import { currentTime, warn } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeText } from "../base/text.ts";
import { describeArrival } from "../transport/arrival.ts";
import { FetchError, isRefusedLogin } from "../transport/fetch-error.ts";
import { refuseDisabledList } from "../transport/methods.ts";
import { isLocalUri } from "../transport/uri.ts";
import type { Keys } from "./keys.ts";
import { refusalAsMissing } from "./refusal.ts";
import { examine, historyOf, isDamaged } from "./release-files.ts";
import type { RawFile, ReleaseFileName, ReleaseFiles } from "../archive/release-files.ts";
import { debug, report, type Session, silenced } from "./session.ts";
import { displayUri, locate, type Repository } from "./sources/repository.ts";
import { type TrustRules, trustRules } from "./trust-rules.ts";
import * as trust from "./trust.ts";

export interface ReleaseRequest {
  /** What the last run kept. It makes the request conditional, and an older Release is ignored. */
  readonly stored?: ReleaseFiles;
  /** The caller keeps a signature only if it was good, as APT does. A mirror keeps any. */
  readonly keepsOnlyVerified?: boolean;
  /** Fetch even if the server would call it unchanged. */
  readonly refresh?: boolean;
  /** Default: those of the repository's Signed-By, or the global ones. */
  readonly keys?: Keys;
  /** Default: from the repository's options and the configuration. */
  readonly rules?: TrustRules;
  /** A refused Release is an error, even where the rules would let a client do without one. */
  readonly needsRelease?: boolean;
}

/** A repository whose Release has passed the trust rules. Its indexes are fetched through this. */
export interface Remote {
  readonly session: Session;
  readonly repository: Repository;
  readonly rules: TrustRules;
  readonly accepted: trust.Accepted;
  /** The site, suite and file name, for messages. */
  readonly name: string;
  /** The bytes that were judged. */
  readonly files: ReleaseFiles;
  /** Whether those are the stored ones. */
  readonly unchanged: boolean;
}

/** The server had nothing newer, and the stored copy is no longer what was signed. */
export class DamagedCopy extends AptboxError {}

/** Fetches InRelease, or else Release and Release.gpg, and applies the trust rules. */
export async function fetchRelease(
  session: Session,
  repository: Repository,
  request: ReleaseRequest = {},
): Promise<Remote> {
  const { stored = {}, rules = trustRules(repository, session.config) } = request;
  refuseDisabledList(session.config, repository.uri);
  const asked = { session, repository, ...request, stored, rules };
  const job = await withoutUnprovenSignature(asked);
  const files = await fetchFiles(job);
  const known = job.unproven ? { ...historyOf(stored), signed: false } : historyOf(stored);
  // A damaged copy's date and origin prove nothing, and would hold back every later Release.
  const intact = isStored(files, stored) || await verifyStored(silenced(job));
  const history = intact ? known : { signed: known.signed };
  const remote = await judge(job, files, history);
  if (remote) return remote;
  const remark = `${repository.name}: the Release is older than the stored one`;
  debug(session, "pkgAcquire::Auth", remark);
  return (await judge(job, stored, history))!;
}

/**
 * Where no good signature is demanded, a stored one may never have been good. If it fails now, it
 * sets no standard for the next Release.
 */
async function withoutUnprovenSignature(job: ReleaseFetch): Promise<ReleaseFetch> {
  const isInDoubt = !job.keepsOnlyVerified && trust.mayDoWithoutInRelease(job.rules);
  if (!isInDoubt) return job;
  const verification = await unlessFaulty(verify(silenced(job), job.stored));
  if (verification?.kind !== "rejected") return job;
  // Only the server's copy can tell whether a bad signature is upstream's or our disk's.
  return { ...job, unproven: true, refresh: job.refresh || isDamaged(verification) };
}

function isStored(files: ReleaseFiles, stored: ReleaseFiles): boolean {
  if (files.InRelease || stored.InRelease) return files.InRelease === stored.InRelease;
  return files.Release === stored.Release && files["Release.gpg"] === stored["Release.gpg"];
}

/** A request with its defaults filled in. */
interface ReleaseFetch extends ReleaseRequest {
  readonly session: Session;
  readonly repository: Repository;
  readonly stored: ReleaseFiles;
  readonly rules: TrustRules;
  /** The stored signature fails, and need never have passed. */
  readonly unproven?: boolean;
}

async function judge(job: ReleaseFetch, files: ReleaseFiles, history: trust.History) {
  const { session, repository, stored, rules } = job;
  const name = `${repository.name} ${files.InRelease ? "InRelease" : "Release"}`;
  const unchanged = isStored(files, stored);
  try {
    const bound = unchanged ? [] : trust.boundSigners(history, currentTime(session));
    const verification = await (unchanged ? verifyStored(job) : verify(job, files, bound));
    if (!verification) {
      const reason = `The stored copy of ${name} is damaged or altered`;
      throw new DamagedCopy("signature", reason, { hint: "Run this again to replace it." });
    }
    const context = { ...session, name, suite: repository.suite, rules, history };
    const accepted = trust.judgeRelease(verification, context);
    if (accepted === "replay") return undefined;
    return { session, repository, rules, accepted, name, files, unchanged } satisfies Remote;
  } catch (error) {
    // An absent Release has had its line.
    if (error instanceof AptboxError && (files.InRelease ?? files.Release)) {
      const { reason } = error.cause instanceof AptboxError ? error.cause : error;
      report(session, "error", name, { reason });
    }
    throw error;
  }
}

/** Undefined if the stored files are no longer what was once accepted. */
async function verifyStored(job: ReleaseFetch): Promise<trust.ReleaseVerification | undefined> {
  try {
    const verification = await verify(job, job.stored);
    return isDamaged(verification) && !job.unproven ? undefined : verification;
  } catch (error) {
    if (error instanceof AptboxError) return undefined;
    throw error;
  }
}

async function verify(job: ReleaseFetch, files: ReleaseFiles, bound: string[] = []) {
  const { session, repository } = job;
  const file = uriOf(repository, files.InRelease ? "InRelease" : "Release");
  const { files: named, fingerprints, embedded } = repository.signedBy;
  const pinned = named.length > 0 || fingerprints.length > 0 || embedded !== undefined;
  let keys = job.keys;
  const verification = await examine(files, {
    file,
    now: currentTime(session),
    async keys() {
      keys ??= await session.keys.keysFor(repository);
      return pinned || bound.length === 0 ? keys : { ...keys, signedBy: bound };
    },
  });
  if (verification.kind !== "signed") return verification;
  const { signatures, ignored } = verification.verified;
  const lines = signatures.map(({ key, digest }) =>
    `good ${digest} signature by ${key.fingerprint}`
  );
  for (const line of [...lines, ...ignored.map(({ message }) => `ignored: ${message}`)]) {
    debug(session, "Acquire::gpgv", `${file}: ${line}`);
  }
  const hasOnlyLegacyKeys = signatures.every(({ key }) => keys?.legacy?.includes(key.fingerprint));
  if (hasOnlyLegacyKeys) {
    warn(session, `${file}: Key is stored in legacy trusted.gpg keyring; name it with Signed-By`);
  }
  return verification;
}

async function fetchFiles(job: ReleaseFetch): Promise<ReleaseFiles> {
  const InRelease = await fetchFile(job, "InRelease");
  if (InRelease) return { InRelease };
  const Release = await fetchFile(job, "Release");
  return Release ? { Release, "Release.gpg": await fetchFile(job, "Release.gpg") } : {};
}

/** Undefined if the file is absent, or is faulty in a way that the rules let pass. */
async function fetchFile(job: ReleaseFetch, name: ReleaseFileName): Promise<RawFile | undefined> {
  const { session, repository } = job;
  const description = `${repository.name} ${name}`;
  const stored = job.stored[name];
  // The signature is always fetched, so that it cannot fall out of step with its Release.
  const conditional = name !== "Release.gpg" && !job.refresh && !isLocalUri(repository.uri);
  try {
    const reply = await session.fetcher.unverified({
      ...locate(repository, pathOf(repository, name)),
      limit: session.config.integer("Acquire::MaxReleaseFileSize", LIMITS.releaseFile),
      ifModifiedSince: conditional ? stored?.modified : undefined,
    });
    if (reply.status === "missing") {
      if (isPinned(repository, name)) {
        const hint =
          "The source's inrelease-path names this file, so no other may stand in for it.";
        throw new AptboxError("not-found", reply.reason, { file: reply.uri, hint });
      }
      const isFatal = name === "Release" && !trust.mayDoWithoutInRelease(job.rules);
      report(session, isFatal ? "error" : "ignored", description, { reason: reply.reason });
      return undefined;
    }
    if (reply.status === "unchanged" || (stored && equalBytes(stored.bytes, reply.bytes))) {
      if (!stored) {
        throw new AptboxError("network", "the server sent nothing", { file: description });
      }
      report(session, "hit", description);
      return stored;
    }
    checkArrival(name, reply.bytes, uriOf(repository, name));
    report(session, "get", description, { size: reply.size });
    return { bytes: reply.bytes, modified: reply.modified };
  } catch (error) {
    if (!(error instanceof AptboxError)) throw error;
    if (error instanceof FetchError && isRefusedLogin(error)) {
      report(session, "error", description, { reason: error.reason });
      throw error.with({ hint: `The login was refused. ${error.hint ?? ""}`.trim() });
    }
    const refused = error instanceof FetchError && error.code === "network" && !error.transient;
    const passable = refused || (name === "InRelease" && error.code === "signature");
    const isNeeded = name === "Release" ? job.needsRelease : isPinned(repository, name);
    const ignored = passable && !isNeeded && trust.mayDoWithoutInRelease(job.rules);
    report(session, ignored ? "ignored" : "error", description, { reason: error.reason });
    if (!ignored) throw error;
  }
}

function isPinned(repository: Repository, name: ReleaseFileName): boolean {
  return pathOf(repository, name) !== name;
}

/** What APT says of a file that is not what its name promises. */
const APT_COMPLAINTS: Partial<Record<ReleaseFileName, string>> = {
  "InRelease": "Clearsigned file isn't valid, got 'NOSPLIT'",
  "Release.gpg": "Signed file isn't valid, got 'NODATA'",
};

const FIRST_LINES: Partial<Record<ReleaseFileName, RegExp>> = {
  "InRelease": /-----BEGIN PGP SIGNED MESSAGE-----/,
  "Release": /^\s*[^\s<{]|^\s*$/,
};

function checkArrival(name: ReleaseFileName, bytes: Uint8Array, file: string): void {
  const arrival = describeArrival(bytes);
  const start = decodeText(bytes.subarray(0, 4096));
  const looksRight = FIRST_LINES[name]?.test(start) ?? !arrival;
  if (looksRight) return;
  const problem = name === "InRelease" ? "this is not clearsigned" : `this is no ${name} file`;
  const ours = arrival ? `${problem}: it seems to be ${arrival}` : problem;
  const apts = APT_COMPLAINTS[name];
  const reason = apts ? `${apts} (does the network require authentication?); ${ours}` : ours;
  throw new AptboxError("signature", reason, {
    file,
    hint: "Check the URI, and whether the network wants you to log in first.",
  });
}

function pathOf(repository: Repository, name: ReleaseFileName): string {
  return name === "InRelease" ? repository.options.get("inrelease-path") ?? name : name;
}

function uriOf(repository: Repository, name: ReleaseFileName): string {
  return displayUri(repository, pathOf(repository, name));
}

/** Whether a suite is served at all. Nothing is verified. */
export async function hasRelease({ fetcher }: Session, repository: Repository): Promise<boolean> {
  for (const name of ["InRelease", "Release"]) {
    const file = { ...locate(repository, name), limit: LIMITS.releaseFile };
    const reply = await refusalAsMissing(fetcher.unverified(file));
    if (reply.status === "fetched") return true;
  }
  return false;
}
