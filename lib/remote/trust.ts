// The trust rules, in the order in which they apply. Nothing here reads or writes anything:
// a rule that fails throws, and one that only remarks sends an event.

import { AptboxError, throwFaults } from "../base/errors.ts";
import { currentTime, type JobOptions, notice, warn } from "../base/job.ts";
import { parseBoolean } from "../config/values.ts";
import type { Release } from "../index/release.ts";
import type { VerifiedRelease } from "../index/verified-release.ts";
import { signatureWarnings } from "../pgp/check-signatures.ts";
import { fingerprintsIn } from "./sources/signed-by.ts";
import { distrustNote, hasTrustedHash } from "./trusted-hashes.ts";
import type { ReleaseInfoField, TrustRules } from "./trust-rules.ts";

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
export class SignatureRegression extends AptboxError {
  /** What is wrong with the signature. */
  readonly rejection: AptboxError;

  constructor(message: string, rejection: AptboxError) {
    const outcome = "An error occurred during the signature verification. " +
      "The repository is not updated and the previous index files will be used.";
    super("signature", `${outcome} ${message}`, { hint: rejection.hint, cause: rejection });
    this.rejection = rejection;
  }
}

const NOT_APPLIED = "Updates for this repository will not be applied.";

/** Applies every rule for a Release. "replay" means that the stored one has to stay. */
export function judgeRelease(
  verification: ReleaseVerification,
  context: TrustContext,
): Accepted | "replay" {
  const accepted = checkStrength(checkSignature(verification, context), context);
  const { release } = accepted;
  if (!release) return accepted;
  if (isReplay(accepted, context.history)) return "replay";
  checkNotExpired(release, context);
  checkDate(release, context);
  checkSuite(release, context);
  if (context.history?.release) checkReleaseInfo(context.history.release, release, context);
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

function checkSignature(verification: ReleaseVerification, context: TrustContext): Accepted {
  if (verification.kind === "signed") {
    for (const warning of signatureWarnings(verification.verified)) {
      warn(context, `${context.name}: ${warning}`);
    }
    return {
      kind: "verified",
      verified: verification.verified,
      release: verification.verified.release,
    };
  }
  const wasSigned = context.history?.signed;
  if (verification.kind === "rejected") {
    const { reason, file } = verification.error;
    const cause = file && verification.error.code !== "signature" ? `${file}: ${reason}` : reason;
    const message = `GPG error: ${context.name}: ${cause}`;
    if (wasSigned) throw new SignatureRegression(message, verification.error);
    warn(context, message);
    allowInsecure("is not signed", context, verification.error);
    return { kind: "unverified", release: verification.unchecked() };
  }
  const absent = verification.kind === "absent";
  if (wasSigned) {
    allowDowngrade(absent ? "no longer has a Release file" : "is no longer signed", context);
  }
  allowInsecure(absent ? "does not have a Release file" : "is not signed", context);
  return { kind: "unverified", release: absent ? undefined : verification.release };
}

function allowDowngrade(problem: string, context: TrustContext): void {
  const message = `The repository '${context.name}' ${problem}.`;
  if (context.rules.allowDowngrade) return warn(context, message);
  throw new AptboxError("untrusted", message, {
    hint: "Check the address. To accept this, the source needs [allow-downgrade-to-insecure=yes].",
  });
}

function allowInsecure(problem: string, context: TrustContext, cause?: AptboxError): void {
  const message = `The repository '${context.name}' ${problem}.`;
  if (context.rules.trusted) return;
  if (context.rules.allowInsecure) return warn(context, message);
  const hint = cause
    ? cause.hint ?? "Name the repository's key with Signed-By."
    : "Check the URI and the suite. To use it with no signature, the source needs [trusted=yes].";
  throw new AptboxError(cause ? "signature" : "untrusted", message, { hint, cause });
}

/** A signature over weak hashes, or over an expiry that cannot be read, proves too little. */
function checkStrength(accepted: Accepted, context: TrustContext): Accepted {
  const { release } = accepted;
  const { rules } = context;
  const weakness = release && weaknessOf(release, rules);
  if (!weakness) return accepted;
  const message = `The repository '${context.name}' provides only weak security information`;
  const isAllowed = rules.allowWeak || mayDoWithoutInRelease(rules);
  if (accepted.kind === "verified" && !isAllowed) {
    throw new AptboxError("untrusted", `${message}: ${weakness}.`, {
      hint: "Tell its owner. To use it unauthenticated, the source needs [allow-weak=yes].",
    });
  }
  warn(context, `${message}: ${weakness}.`);
  return { kind: "unverified", release };
}

function weaknessOf(release: Release, rules: TrustRules): string | undefined {
  const listed = [...release.files.values()].map(({ digests }) => digests);
  if (!listed.some((digests) => hasTrustedHash(digests, rules))) {
    const note = distrustNote(listed, rules);
    return note ? `it lists no trusted hash${note}` : "it lists no SHA256 or SHA512 hash";
  }
  const unreadable = release.stanza.get("Valid-Until") && !release.validUntil;
  return unreadable && rules.checkValidUntil ? "its Valid-Until is malformed" : undefined;
}

/** A missing date counts as 1970. A date that nobody signed never holds back one that is signed. */
function isReplay(accepted: Accepted, history: History | undefined): boolean {
  const isNewlySigned = accepted.kind === "verified" && !history?.signed;
  if (!history?.release || isNewlySigned) return false;
  return Number(accepted.release?.date ?? 0) < Number(history.release.date ?? 0);
}

function checkNotExpired(release: Release, context: TrustContext): void {
  if (!context.rules.checkValidUntil) return;
  const { minimum, maximum } = context.rules.validity(release.stanza.get("Label"));
  let expiry = release.validUntil?.getTime() ?? Infinity;
  const issued = release.date?.getTime();
  if (issued !== undefined && minimum > 0) expiry = Math.max(expiry, issued + minimum * 1000);
  if (issued !== undefined && maximum > 0) expiry = Math.min(expiry, issued + maximum * 1000);
  const late = currentTime(context).getTime() - expiry;
  if (late <= 0) return;
  const problem = `is expired (invalid since ${duration(late)})`;
  throw new AptboxError("expired", `Release file for ${context.name} ${problem}. ${NOT_APPLIED}`, {
    hint: "Check the clock, or use a fresher mirror. [check-valid-until=no] turns the check off.",
  });
}

function checkDate(release: Release, context: TrustContext): void {
  if (!release.date) return warn(context, `Invalid 'Date' entry in Release file ${context.name}`);
  const { ahead } = context.rules.validity(release.stanza.get("Label"));
  const early = release.date.getTime() - currentTime(context).getTime() - ahead * 1000;
  if (!context.rules.checkDate || early <= 0) return;
  const problem = `is not valid yet (invalid for another ${duration(early)})`;
  throw new AptboxError("expired", `Release file for ${context.name} ${problem}. ${NOT_APPLIED}`, {
    hint: "Check the clock. Acquire::Max-FutureTime widens the margin; [check-date=no] drops it.",
  });
}

function checkSuite({ stanza }: Release, context: TrustContext): void {
  const names = [stanza.get("Codename"), stanza.get("Suite")].filter(Boolean);
  // Debian's old security archive is `buster/updates` in sources and `buster` in its Release.
  const asked = [
    context.suite,
    ...[/\/.*/s, /\/[^/]*$/].map((it) => context.suite.replace(it, "")),
  ];
  if (names.length === 0 || context.suite === "" || context.suite.endsWith("/")) return;
  if (asked.some((suite) => names.includes(suite))) return;
  const difference = `expected ${context.suite} but got ${names[0]}`;
  warn(context, `Conflicting distribution: ${context.name} (${difference})`);
}

/** Pins and unattended upgrades go by these fields, so a change needs the user's consent. */
function checkReleaseInfo(before: Release, after: Release, context: TrustContext): void {
  const fields: ReleaseInfoField[] = [
    "Origin",
    "Label",
    "Version",
    "Suite",
    "Codename",
    "DefaultPin",
  ];
  const faults: AptboxError[] = [];
  for (const field of fields) {
    const [old, now] = [before, after].map((release) =>
      field === "DefaultPin" ? defaultPriority(release) : release.stanza.get(field) ?? ""
    );
    if (old === now) continue;
    const what = field === "DefaultPin" ? "default priority" : `'${field}' value`;
    const message = `Repository '${context.name}' changed its ${what} from '${old}' to '${now}'`;
    const notes = after.stanza.get("Release-Notes");
    const hint = `${notes ? `See ${notes}. ` : ""}Accept it with --allow-releaseinfo-change.`;
    if (context.rules.allowsChange(field)) notice(context, message);
    else faults.push(new AptboxError("untrusted", message, { hint }));
  }
  throwFaults(faults, `Repository '${context.name}' is not updated until its changes are accepted`);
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
