// The trust rules, in the order in which they apply. Nothing here reads or writes anything:
// a rule that fails throws, and one that only remarks sends an event.

import { AptboxError, throwFaults } from "../base/errors.ts";
import { currentTime, type JobOptions, notice, warn } from "../base/job.ts";
import { parseBoolean } from "../config/values.ts";
import { type Release, strongestHash } from "../index/release.ts";
import type { VerifiedRelease } from "../index/verified-release.ts";
import { fingerprintsIn } from "./sources/signed-by.ts";
import type { Identity, TrustRules } from "./trust-rules.ts";

/** What a repository presents, after its signature has been looked at. */
export type ReleaseVerification =
  | { readonly kind: "signed"; readonly verified: VerifiedRelease }
  | { readonly kind: "rejected"; readonly error: AptboxError; readonly unchecked: () => Release }
  | { readonly kind: "unsigned"; readonly release: Release }
  | { readonly kind: "absent" };

/** A Release that may be used. It is unverified only where the user allowed that. */
export type Accepted =
  | { readonly kind: "verified"; readonly verified: VerifiedRelease; readonly release: Release }
  | { readonly kind: "unverified"; readonly release: Release | undefined };

/** What the last update left. */
export interface History {
  readonly signed: boolean;
  readonly release?: Release;
}

export interface TrustContext extends JobOptions {
  /** The site, suite and file name, for messages. */
  readonly name: string;
  readonly suite: string;
  readonly rules: TrustRules;
  readonly history?: History;
}

/** A signature failed where an earlier one was good. APT's default is to warn and go on. */
export class SignatureRegression extends AptboxError {}

/** Applies every rule for a Release. "replay" means that the stored one has to stay. */
export function judgeRelease(
  evidence: ReleaseVerification,
  facts: TrustContext,
): Accepted | "replay" {
  const accepted = checkStrength(checkSignature(evidence, facts), facts);
  const { release } = accepted;
  if (!release) return accepted;
  if (isReplay(accepted, facts.history)) return "replay";
  checkNotExpired(release, facts);
  checkDate(release, facts);
  checkSuite(release, facts);
  if (facts.history?.release) checkIdentity(facts.history.release, release, facts);
  return accepted;
}

/** An InRelease that is not clearsigned, or that the server refuses, may give way to Release. */
export function mayDoWithoutInRelease(rules: TrustRules): boolean {
  return rules.trusted === true || rules.allowInsecure;
}

/** A Release's Signed-By binds the next one, but only while its Valid-Until lasts. */
export function boundSigners(history: History | undefined, now: Date): string[] {
  const release = history?.signed ? history.release : undefined;
  if (!release?.validUntil || release.validUntil <= now) return [];
  return fingerprintsIn(release.stanza.get("Signed-By"));
}

/** Whether packages may be taken without asking: APT's `Trusted` field. */
export function isTrusted(accepted: Accepted, rules: TrustRules): boolean {
  return rules.trusted ?? accepted.kind === "verified";
}

function checkSignature(evidence: ReleaseVerification, facts: TrustContext): Accepted {
  if (evidence.kind === "signed") {
    return { kind: "verified", verified: evidence.verified, release: evidence.verified.release };
  }
  const wasSigned = facts.history?.signed;
  if (evidence.kind === "rejected") {
    const { reason, hint, file } = evidence.error;
    const cause = file && evidence.error.code !== "signature" ? `${file}: ${reason}` : reason;
    const message = `GPG error: ${facts.name}: ${cause}`;
    if (wasSigned) {
      const outcome = "The repository is not updated and the previous index files will be used.";
      throw new SignatureRegression("signature", `${outcome} ${message}`, { hint });
    }
    warn(facts, message);
    allowInsecure("is not signed", facts, evidence.error);
    return { kind: "unverified", release: evidence.unchecked() };
  }
  const absent = evidence.kind === "absent";
  if (wasSigned) {
    allowDowngrade(absent ? "no longer has a Release file" : "is no longer signed", facts);
  }
  allowInsecure(absent ? "does not have a Release file" : "is not signed", facts);
  return { kind: "unverified", release: absent ? undefined : evidence.release };
}

function allowDowngrade(problem: string, facts: TrustContext): void {
  const message = `The repository '${facts.name}' ${problem}.`;
  if (facts.rules.allowDowngrade) return warn(facts, message);
  throw new AptboxError("untrusted", message, {
    hint: "Check the address. To accept this, the source needs [allow-downgrade-to-insecure=yes].",
  });
}

function allowInsecure(problem: string, facts: TrustContext, cause?: AptboxError): void {
  const message = `The repository '${facts.name}' ${problem}.`;
  if (facts.rules.trusted) return;
  if (facts.rules.allowInsecure) return warn(facts, message);
  const hint = cause
    ? cause.hint ?? "Name the repository's key with Signed-By."
    : "Check the URI and the suite. To use it with no signature, the source needs [trusted=yes].";
  throw new AptboxError(cause ? "signature" : "untrusted", message, { hint, cause });
}

/** A signature over weak hashes, or over an expiry that cannot be read, proves too little. */
function checkStrength(accepted: Accepted, facts: TrustContext): Accepted {
  const { release } = accepted;
  const { rules } = facts;
  const weakness = release && weaknessOf(release, rules);
  if (!weakness) return accepted;
  const message = `The repository '${facts.name}' provides only weak security information`;
  if (accepted.kind === "verified" && !rules.allowWeak && !mayDoWithoutInRelease(rules)) {
    throw new AptboxError("untrusted", `${message}: ${weakness}.`, {
      hint: "Tell its owner. To use it unauthenticated, the source needs [allow-weak=yes].",
    });
  }
  warn(facts, `${message}: ${weakness}.`);
  return { kind: "unverified", release };
}

function weaknessOf(release: Release, rules: TrustRules): string | undefined {
  if (![...release.files.values()].some((entry) => strongestHash(entry.digests))) {
    return "it lists no SHA256 or SHA512 hash";
  }
  const unreadable = release.stanza.get("Valid-Until") && !release.validUntil;
  return unreadable && rules.checkValidUntil ? "its Valid-Until is malformed" : undefined;
}

/** A missing date counts as 1970. A date that nobody signed never holds back one that is signed. */
function isReplay(accepted: Accepted, history: History | undefined): boolean {
  if (!history?.release || (accepted.kind === "verified" && !history.signed)) return false;
  return Number(accepted.release?.date ?? 0) < Number(history.release.date ?? 0);
}

function checkNotExpired(release: Release, facts: TrustContext): void {
  if (!facts.rules.checkValidUntil) return;
  const { minimum, maximum } = facts.rules.validity(release.stanza.get("Label"));
  let expiry = release.validUntil?.getTime() ?? Infinity;
  const issued = release.date?.getTime();
  if (issued !== undefined && minimum > 0) expiry = Math.max(expiry, issued + minimum * 1000);
  if (issued !== undefined && maximum > 0) expiry = Math.min(expiry, issued + maximum * 1000);
  const late = currentTime(facts).getTime() - expiry;
  if (late <= 0) return;
  const reason = `Release file for ${facts.name} is expired (invalid since ${duration(late)}).`;
  throw new AptboxError("expired", reason, {
    hint: "Check the clock, or use a fresher mirror. [check-valid-until=no] turns the check off.",
  });
}

function checkDate(release: Release, facts: TrustContext): void {
  if (!release.date) return warn(facts, `Invalid 'Date' entry in Release file ${facts.name}`);
  const { ahead } = facts.rules.validity(release.stanza.get("Label"));
  const early = release.date.getTime() - currentTime(facts).getTime() - ahead * 1000;
  if (!facts.rules.checkDate || early <= 0) return;
  const problem = `is not valid yet (invalid for another ${duration(early)})`;
  throw new AptboxError("expired", `Release file for ${facts.name} ${problem}.`, {
    hint: "Check the clock. Acquire::Max-FutureTime widens the margin; [check-date=no] drops it.",
  });
}

function checkSuite({ stanza }: Release, facts: TrustContext): void {
  const names = [stanza.get("Codename"), stanza.get("Suite")].filter(Boolean);
  // Debian's old security archive is `buster/updates` in sources and `buster` in its Release.
  const asked = [facts.suite, facts.suite.replace(/\/.*/s, "")];
  if (names.length === 0 || facts.suite === "" || facts.suite.endsWith("/")) return;
  if (asked.some((suite) => names.includes(suite))) return;
  const difference = `expected ${facts.suite} but got ${names[0]}`;
  warn(facts, `Conflicting distribution: ${facts.name} (${difference})`);
}

/** Pins and unattended upgrades go by these fields, so a change needs the user's consent. */
function checkIdentity(before: Release, after: Release, facts: TrustContext): void {
  const fields: Identity[] = ["Origin", "Label", "Version", "Suite", "Codename", "DefaultPin"];
  const faults: AptboxError[] = [];
  for (const field of fields) {
    const [old, now] = [before, after].map((release) =>
      field === "DefaultPin" ? defaultPriority(release) : release.stanza.get(field) ?? ""
    );
    if (old === now) continue;
    const what = field === "DefaultPin" ? "default priority" : `'${field}' value`;
    const message = `Repository '${facts.name}' changed its ${what} from '${old}' to '${now}'`;
    const notes = after.stanza.get("Release-Notes");
    const hint = `${notes ? `See ${notes}. ` : ""}Accept it with --allow-releaseinfo-change.`;
    if (facts.rules.allowsChange(field)) notice(facts, message);
    else faults.push(new AptboxError("untrusted", message, { hint }));
  }
  throwFaults(faults, `Repository '${facts.name}' is not updated until its changes are accepted`);
}

/** The priority that a Release asks for, as in apt_preferences(5). */
export function defaultPriority(release: Release | undefined): number {
  const isSet = (field: string) => parseBoolean(release?.stanza.get(field) ?? "");
  return isSet("ButAutomaticUpgrades") ? 100 : isSet("NotAutomatic") ? 1 : 500;
}

function duration(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  const [d, h, min] = [seconds / 86400, seconds / 3600 % 24, seconds / 60 % 60].map(Math.floor);
  return `${d}d ${h}h ${min}min ${seconds % 60}s`.replace(/^(0[a-z]+ )+/, "");
}
