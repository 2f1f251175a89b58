// An export as an upstream. It is verified as any other. What is added here is to say which export
// it is: one that is missed, repeated, older or altered.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { MANIFEST_FILE, parseManifest } from "../archive/history/export-manifest.ts";
import { poolTest } from "../archive/history/holding.ts";
import type { Scope } from "../archive/listing.ts";
import { AptboxError } from "../base/errors.ts";
import { notice } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import { isFile } from "../fs/paths.ts";
import { signatureFault } from "../pgp/signature-error.ts";
import type { Session } from "../remote/session.ts";
import { locate, repositoryAt } from "../remote/sources/repository.ts";
import type { SuiteRequest } from "../remote/upstream.ts";
import { FLAT_SUITE, Layout } from "../repository/layout.ts";
import { readMirrorSuites, type SuiteRecord } from "../repository/mirror-state.ts";
import type { Storage } from "../storage/storage.ts";
import { judgeOrder } from "./export-order.ts";
import type { MirrorOptions } from "./options.ts";

const NO_SUBSET = new Map([["subset", "no"]]);

/** Whether the upstream is a local tar file. Throws if it is named like one, and is not there. */
export function isExport({ uri }: MirrorOptions): boolean {
  if (uri === undefined || /^[a-z][a-z0-9+.-]+:/i.test(uri)) return false;
  if (isFile(uri)) return true;
  if (/\.tar$/i.test(uri) && !existsSync(uri)) {
    throw new AptboxError("not-found", "no such file", { file: uri });
  }
  return false;
}

export async function fromExport<Result>(
  session: Session,
  requests: readonly SuiteRequest[],
  storage: Storage,
  options: MirrorOptions,
  sync: (requests: readonly SuiteRequest[]) => Promise<Result>,
): Promise<Result> {
  let exported = requests;
  try {
    exported = await exportedRequests(session, requests, storage, options);
    return await sync(exported);
  } catch (error) {
    throw blameExport(error, exported, options.uri!);
  }
}

/** Refuses an export that the mirror cannot take, and narrows each request to what the export holds. */
async function exportedRequests(
  session: Session,
  requests: readonly SuiteRequest[],
  storage: Storage,
  options: MirrorOptions,
): Promise<SuiteRequest[]> {
  const file = options.uri!;
  const root = repositoryAt(requests[0].repository.uri, FLAT_SUITE);
  const reply = await session.fetcher.unverified({
    ...locate(root, MANIFEST_FILE),
    limit: LIMITS.logFile,
  });
  // Any repository in a tar file will do.
  if (reply.status !== "fetched") return [...requests];
  const suites = parseManifest(reply.bytes, file);
  const records = await readMirrorSuites(storage);
  return requests.map((request) => {
    const exported = suites.find(({ folder }) => folder === request.folder);
    if (!exported) {
      const names = suites.map(({ folder }) =>
        new Layout(folder, !folder.startsWith("dists/")).suite
      );
      const reason = `the export has no suite ${request.repository.suite}`;
      throw new AptboxError("not-found", reason, { file, hint: `It has: ${names.join(", ")}.` });
    }
    const { uri, suite } = request.repository;
    const record = records.get(request.folder);
    const follows = judgeOrder(suite, exported, record, options);
    const { state, since, pool, root = "" } = exported;
    const isHeld = poolTest(exported);
    const part = isHeld && { id: pool!, has: (path: string) => isHeld(root + path) };
    const scopes = narrowed(request.scopes, exported.scopes);
    const isPart = pool !== undefined || exported.isSubset === true;
    if (isPart) admitPart(suite, record, options);
    // Only an export that says so may have subsets in place of the signed lists.
    const repository = isPart || options.allowSubset
      ? request.repository
      : repositoryAt(uri, suite, NO_SUBSET);
    return { ...request, repository, scopes, exported: { state, since, follows, isPart, part } };
  });
}

/** Nothing signs the choice of packages, so a whole mirror becomes a partial one only on request. */
function admitPart(suite: string, record: SuiteRecord | undefined, options: MirrorOptions): void {
  const file = options.uri;
  const reason = `this export is of a partial mirror, and may lack packages of suite ${suite}`;
  if (!record || record.isExportedPart || options.allowSubset) {
    return notice(options, `${file}: ${reason}`);
  }
  const hint =
    "The mirror is unchanged. A part can hide an update. If it is meant, give --allow-subset once.";
  throw new AptboxError("untrusted", reason, { file, hint });
}

/** An export of a partial mirror has only some components and architectures. */
function narrowed([asked]: readonly Scope[], held: readonly Scope[] | undefined): Scope[] {
  return held?.map((scope) => ({
    components: asked.components ?? scope.components,
    architectures: asked.architectures ?? scope.architectures,
    sources: asked.sources,
  })) ?? [asked];
}

/** Says what a fault of upstream's means when upstream is an export. */
function blameExport(
  error: unknown,
  requests: readonly SuiteRequest[],
  file: string,
): unknown {
  if (!(error instanceof AptboxError)) return error;
  const faults = error.faults.length > 0 ? error.faults : [error];
  const isOwn = (fault: AptboxError) =>
    fault.file?.includes("tar:") || fault.reason.includes("tar:");
  const isForged = (fault: AptboxError): boolean =>
    ["bad", "malformed"].includes(signatureFault(fault) ?? "") ||
    (fault.cause instanceof AptboxError && isForged(fault.cause));
  const isAltered = faults.some((fault) =>
    isForged(fault) || (fault.code === "mismatch" && isOwn(fault)) ||
    (fault.code === "corrupt" && fault.file === resolve(file))
  );
  const isLacking = faults.some((fault) => fault.code === "not-found" && isOwn(fault));
  if (!isAltered && !isLacking) return error;
  const isPartial = requests.some(({ exported }) => exported?.since !== undefined);
  const mayBeMissed = isPartial && !isAltered;
  const reason = mayBeMissed
    ? "the mirror lacks these files too, so an export was missed, or this one was altered"
    : "this export was altered or damaged";
  const cure = mayBeMissed
    ? "Export again without --since, or give the flags of the earlier runs."
    : "Copy the export again, or make it again.";
  const hint = `The mirror is unchanged. ${cure}`;
  const plain = faults.map(({ code, reason, file, line }) =>
    new AptboxError(code, reason, { file, line })
  );
  return new AptboxError(isAltered ? "mismatch" : "not-found", reason, {
    file,
    hint,
    faults: plain,
    cause: error,
  });
}
