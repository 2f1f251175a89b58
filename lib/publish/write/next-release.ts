import type { ReleaseFiles } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { encodeText } from "../../base/text.ts";
import { parseRelease } from "../../index/release.ts";
import { claimOf } from "../../pgp/keyring-view.ts";
import type { Signer } from "../../pgp/signer.ts";
import { SignerView } from "../../pgp/signer-view.ts";
import type { Layout } from "../../repository/layout.ts";
import { holdsBytes, readStored } from "../../repository/stored-files.ts";
import { signedFiles, type TrustedSuite, verifyRelease } from "../../repository/trust.ts";
import { clientTroubles } from "./release.ts";

export interface SigningOptions extends JobOptions {
  readonly signer: Signer | undefined;
  readonly date?: Date;
  readonly adopt?: boolean;
  /** Sign again even if nothing changed. */
  readonly refresh: boolean;
}

export interface SuiteToSign {
  readonly layout: Layout;
  readonly stored: TrustedSuite | undefined;
}

export async function signNext(
  suite: SuiteToSign,
  text: Uint8Array,
  options: SigningOptions,
): Promise<ReleaseFiles> {
  warnOfTroubles(suite, text, options);
  return await signedFiles(text, options.signer, currentTime(options));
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

/** Whether all three Release files have the suite's text, signed just as the signer would now. */
export async function mayStay(suite: TrustedSuite, options: SigningOptions): Promise<boolean> {
  const { storage, layout: { folder }, warrant, release } = suite;
  if (options.refresh || release.validUntil) return false;
  const keyring = options.signer?.keyring;
  const text = encodeText(release.stanza.text);
  const isSame = await holdsBytes(storage, `${folder}Release`, text);
  if (!isSame || warrant === "adopted" || warrant === "logged") return false;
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
