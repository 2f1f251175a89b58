// What a change of the signer's keys means for a suite that was resigned before.

import { AptboxError } from "../../base/errors.ts";
import { currentTime, warn } from "../../base/job.ts";
import { type Claim, KeyringView } from "../../pgp/keyring-view.ts";
import { SignerView } from "../../pgp/signer-view.ts";
import { RESIGNED_FIELD } from "../../repository/find-suites.ts";
import { KEYRING_FILE } from "../../repository/layout.ts";
import { signAllCommand, storedKeyring } from "../../repository/stored-keyring.ts";
import { signatureClaims } from "../../repository/trust.ts";
import type { Run, UpstreamSuite } from "./run.ts";

/** False if the key has been renewed since, or has gained or lost a subkey. */
export async function isSignedAsNow(run: Run, folder: string): Promise<boolean> {
  const signer = await signerOf(run);
  const claims = signer && await claimsAt(run, folder);
  return !signer || !claims || await signer.wouldRepeat(claims);
}

/** A keyring that `publish` keeps here says which keys clients have. Without one, we can only warn. */
export async function requireKnownSigner(
  run: Run,
  { folder, layout }: UpstreamSuite,
): Promise<void> {
  const { options, writer: { repository: { storage } } } = run;
  const signer = await signerOf(run);
  if (!signer) return;
  const stored = await KeyringView.of(await storedKeyring(storage), currentTime(options));
  const isKnown = await signer.isTakenBy(stored);
  if (isKnown) return;
  const claims = await claimsAt(run, folder) ?? [];
  const problem = `suite ${layout.suite} would be signed by no valid key of ${KEYRING_FILE}`;
  const wasTaken = await stored.takesAny(claims);
  if (wasTaken && !options.adopt) {
    const hint = "Nothing was changed. Give the repository's present key, or first publish the " +
      `new one: '${signAllCommand(storage)} --key OLD --key NEW'. --adopt signs all the same.`;
    throw new AptboxError("key", problem, { file: storage.location, hint });
  }
  const isReplaced = claims.length > 0 && !claims.some((claim) => signer.uses(claim));
  if (isReplaced) {
    const former = claims.map(({ keyId }) => keyId).join(" and ");
    warn(options, `key ${former} no longer signs ${layout.suite}, whose clients need the new one`);
  } else if (stored.keyring) {
    warn(options, `${problem}, so its clients need a keyring of their own`);
  }
}

async function signerOf({ options }: Run): Promise<SignerView | undefined> {
  if (typeof options.signer !== "object") return undefined;
  return await SignerView.of(options.signer, currentTime(options));
}

/** Undefined unless the stored suite is a resigned one. */
async function claimsAt({ writer }: Run, folder: string): Promise<Claim[] | undefined> {
  const stored = writer.repository.at(folder);
  const isResigned = stored?.readableRelease?.stanza.has(RESIGNED_FIELD);
  return stored && isResigned ? await signatureClaims(stored) : undefined;
}
