import type { ReleaseFiles } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { decodeText } from "../../base/text.ts";
import { parseRelease } from "../../index/release.ts";
import { claimOf } from "../../pgp/keyring-view.ts";
import type { Signer } from "../../pgp/signer.ts";
import { SignerView } from "../../pgp/signer-view.ts";
import type { Layout } from "../../repository/layout.ts";
import { holdsBytes, readStored } from "../../repository/stored-files.ts";
import { signedFiles, type TrustedSuite, verifyRelease } from "../../repository/trust.ts";
import type { Writer } from "../../repository/writer.ts";
import { clientTroubles } from "./release.ts";

export interface SigningOptions extends JobOptions {
  readonly signer: Signer | undefined;
  readonly date?: Date;
  /** Sign again even if nothing changed. */
  readonly refresh: boolean;
}

interface SuiteToSign {
  readonly layout: Layout;
  readonly stored: TrustedSuite | undefined;
}

/** Signs the text that `textAt` gives. Undefined if the stored Release says the same, and is well signed. */
export async function nextRelease(
  writer: Writer,
  { layout, stored }: SuiteToSign,
  textAt: (date: Date) => Uint8Array,
  options: SigningOptions,
): Promise<ReleaseFiles | undefined> {
  const now = currentTime(options);
  const before = stored?.readableRelease;
  const mayStay = stored?.owner === "published" && !options.refresh && !before?.validUntil;
  if (mayStay && before?.date) {
    const isCurrent = await isInPlace(stored, textAt(before.date), options);
    if (isCurrent) return undefined;
  }
  const text = textAt(writer.dateFor(layout, options.date ?? now));
  warnOfTroubles({ layout, stored }, text, options);
  return await signedFiles(text, options.signer, now);
}

export function warnOfTroubles(
  { layout, stored }: SuiteToSign,
  text: Uint8Array,
  options: SigningOptions,
): void {
  const before = stored?.readableRelease;
  const fingerprints = options.signer?.keyring.fingerprints;
  const now = currentTime(options);
  for (const trouble of clientTroubles(before, parseRelease(text), fingerprints, now)) {
    warn(options, `suite ${layout.suite}: ${trouble}`);
  }
}

/** Whether all three Release files have this text, signed just as the signer would now. */
async function isInPlace(
  suite: TrustedSuite,
  text: Uint8Array,
  options: SigningOptions,
): Promise<boolean> {
  const { storage, layout: { folder }, warrant } = suite;
  const keyring = options.signer?.keyring;
  const isSame = decodeText(text) === suite.release.stanza.text &&
    await holdsBytes(storage, `${folder}Release`, text);
  if (!isSame || warrant === "adopted") return false;
  const detached = await readStored(storage, `${folder}Release.gpg`, LIMITS.releaseFile);
  if (!keyring || warrant === "unsigned") return !detached;
  if (!detached || !suite.facts.releaseFiles.InRelease) return false;
  try {
    const files = { Release: { bytes: text }, "Release.gpg": { bytes: detached } };
    const pair = await verifyRelease(files, { keyring, now: currentTime(options) }, "Release");
    const signer = await SignerView.of(options.signer!, currentTime(options));
    for (const { signatures, ignored } of [pair!, warrant]) {
      const isRepeated = ignored.length === 0 && await signer.wouldRepeat(signatures.map(claimOf));
      if (!isRepeated) return false;
    }
    return true;
  } catch (error) {
    if (error instanceof AptboxError) return false;
    throw error;
  }
}
