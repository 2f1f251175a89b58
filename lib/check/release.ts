import { fetchRelease, type Remote } from "../remote/fetch-release.ts";
import { examine } from "../remote/release-files.ts";
import type { Session } from "../remote/session.ts";
import { displayUri, locate, type Repository } from "../remote/sources/repository.ts";
import type { TrustRules } from "../remote/trust-rules.ts";
import { judgeRelease } from "../remote/trust.ts";
import { AptboxError } from "../base/errors.ts";
import { currentTime, type JobEvent } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import type { VerifiedRelease } from "../index/verified-release.ts";
import { apt3Verdict } from "../pgp/check-signatures.ts";
import { expiryWarnings } from "../pgp/key-facts.ts";
import { fetchDetached } from "../remote/detached-release.ts";
import { trustFor, type UpstreamOptions } from "../remote/upstream.ts";
import type { SuiteToCheck } from "./discover.ts";
import { addFault, recording, type SuiteReport } from "./report.ts";

const SOON = 48 * 3600 * 1000;
const ANY_SIGNATURE: Partial<TrustRules> = { trusted: true };
const ANY_DATE: Partial<TrustRules> = { checkDate: false, checkValidUntil: false };

/**
 * Audits a suite's Release. Whatever is wrong with its signature or dates, it is returned if it can
 * be read, so that the faults below it are found too.
 */
export async function checkRelease(
  session: Session,
  { repository, isSnapshot }: SuiteToCheck,
  options: UpstreamOptions,
  report: SuiteReport,
): Promise<Remote | undefined> {
  const { keys, rules: usual } = trustFor(repository, options, session);
  const rules = isSnapshot ? { ...usual, checkValidUntil: false } : usual;
  const reasons = new Set<string>();
  const quiet = {
    ...session,
    onEvent: (event: JobEvent) =>
      event.type === "fetch" && event.reason && reasons.add(event.reason),
  };
  const lenient = { ...rules, ...ANY_SIGNATURE, ...ANY_DATE };
  const remote = await recording(
    report,
    () => fetchRelease(quiet, repository, { keys, rules: lenient }),
  );
  if (!remote) return undefined;
  const { files, name, accepted: { release } } = remote;
  const file = displayUri(repository, files.Release ? "Release" : "InRelease");
  // Only for the audit of its Release is every repository trusted.
  const audited = { ...remote, rules, session: { ...session, onEvent: undefined } };
  if (!release && rules.trusted) {
    report.notes.push("It has no Release, so nothing vouches for its indexes");
    return audited;
  }
  if (!release) {
    const reason = `no usable InRelease or Release: ${[...reasons].join("; ")}`;
    const hint = "Check the URI and the suite.";
    addFault(report, new AptboxError("not-found", reason, { file, hint }));
    return undefined;
  }
  if (!files.InRelease && !rules.trusted) {
    await recording(report, () => checkNoInRelease(quiet, repository));
  }
  report.date = release.date;
  report.validUntil = release.validUntil;
  const now = currentTime(session);
  const verification = await examine(files, {
    file,
    now,
    keys: async () => keys ?? await session.keys.keysFor(repository),
  });
  if (verification.kind === "signed") checkKeys(verification.verified, now, report);
  else if (verification.kind === "rejected" && !rules.trusted) addFault(report, verification.error);
  else if (!rules.trusted) {
    addFault(report, new AptboxError("untrusted", "the repository is not signed", { file }));
  }
  const onEvent = (event: JobEvent) => {
    if (event.type !== "warning" || event.message.startsWith("GPG error")) return;
    report.faults.push({ code: "warning", file, message: event.message });
  };
  const context = { now: () => now, name, suite: repository.suite };
  // `judgeRelease` throws at a bad date. So one call collects the warnings with dates unchecked,
  // and a second checks the dates.
  const undated = { ...lenient, checkValidUntil: rules.checkValidUntil && !release.validUntil };
  await recording(
    { ...report, faults: [] },
    () => judgeRelease(verification, { ...context, onEvent, rules: undated }),
  );
  await recording(
    report,
    () => judgeRelease(verification, { ...context, rules: { ...rules, ...ANY_SIGNATURE } }),
  );
  const left = (release.validUntil?.getTime() ?? Infinity) - now.getTime();
  if (isSnapshot && release.validUntil) {
    report.notes.push("Its clients need Check-Valid-Until: no");
  } else if (left >= 0 && left < SOON) {
    report.notes.push(`${name} expires at ${release.validUntil!.toISOString()}`);
  }
  const { fault } = await recording(report, () => fetchDetached(remote, keys)) ?? {};
  if (fault) {
    addFault(
      report,
      new AptboxError("mismatch", fault, { file: displayUri(repository, "Release") }),
    );
  }
  return audited;
}

/** APT goes on to Release and Release.gpg only if InRelease is absent, not if it is refused or junk. */
async function checkNoInRelease({ fetcher }: Session, repository: Repository): Promise<void> {
  const file = { ...locate(repository, "InRelease"), limit: LIMITS.releaseFile };
  const reply = await fetcher.unverified(file);
  if (reply.status === "missing") return;
  throw new AptboxError("signature", "this is not clearsigned, and APT does not try Release then", {
    file: displayUri(repository, "InRelease"),
    hint: "Serve a real InRelease, or have the server answer 404 for it.",
  });
}

function checkKeys({ signatures, ignored }: VerifiedRelease, now: Date, report: SuiteReport): void {
  const { messages, isRejected } = apt3Verdict(signatures);
  report.signedBy.push(...new Set(signatures.map(({ key }) => key.fingerprint)));
  report.notes.push(...new Set(signatures.flatMap(({ key }) => expiryWarnings(key, now))));
  for (const message of messages) {
    if (isRejected) report.faults.push({ code: "warning", message });
    else report.notes.push(message);
  }
  for (const { message } of ignored) report.notes.push(`Ignored a signature: ${message}`);
}
