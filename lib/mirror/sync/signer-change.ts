// What a change of the signer's keys means for a suite that was resigned before.

import { AptboxError } from "../../base/errors.ts";
import { currentTime, warn } from "../../base/job.ts";
import { type Claim, KeyringView } from "../../pgp/keyring-view.ts";
import { SignerView } from "../../pgp/signer-view.ts";
import { KEYRING_FILE } from "../../repository/layout.ts";
import { keyChangeCommands, storedKeyring } from "../../repository/stored-keyring.ts";
import { signatureClaims } from "../../repository/trust.ts";
import type { Run, UpstreamSuite } from "./run.ts";

/** The folders whose key has been renewed since they were signed, or has gained or lost a subkey. */
export async function signedOtherwise(run: Run, folders: readonly string[]): Promise<string[]> {
  const signer = await signerOf(run);
  if (!signer) return [];
  const due: string[] = [];
  for (const folder of folders) {
    const claims = await claimsAt(run, folder);
    const isCurrent = !claims || await signer.wouldRepeat(claims);
    if (!isCurrent) due.push(folder);
  }
  return due;
}

/** A keyring that `publish` keeps here says which keys clients have. Without one, we can only warn. */
export async function requireKnownSigner(
  run: Run,
  suites: readonly UpstreamSuite[],
): Promise<void> {
  const signer = suites.length > 0 && await signerOf(run);
  if (!signer) return;
  for (const suite of suites) await warnOfSnapshots(run, suite, signer);
  const keyring = await storedKeyring(run.writer.repository.storage);
  const stored = await KeyringView.of(keyring, currentTime(run.options));
  const isKnown = await signer.isTakenBy(stored);
  if (isKnown) return;
  for (const suite of suites) await judgeUnknownSigner(run, suite, signer, stored);
}

/** A snapshot keeps its signature, and clients may go on to drop a key that no longer signs. */
async function warnOfSnapshots(run: Run, suite: UpstreamSuite, signer: SignerView): Promise<void> {
  const claims = await claimsAt(run, suite.folder) ?? [];
  const leaving = claims.filter((claim) => !signer.uses(claim)).map(({ keyId }) => keyId);
  for (const snapshot of leaving.length > 0 ? run.writer.repository.snapshotsOf(suite) : []) {
    const own = await signatureClaims(snapshot);
    const needed = own.find(({ keyId }) => leaving.includes(keyId));
    if (!needed || own.some((claim) => signer.uses(claim))) continue;
    const reason = `snapshot ${snapshot.name} needs key ${needed.keyId}, which no longer signs`;
    warn(run.options, `${reason}; its clients must keep the keyring that they have`);
  }
}

async function judgeUnknownSigner(
  run: Run,
  { folder, layout }: UpstreamSuite,
  signer: SignerView,
  stored: KeyringView,
): Promise<void> {
  const { options, writer: { repository: { storage } } } = run;
  const claims = await claimsAt(run, folder) ?? [];
  const problem = `suite ${layout.suite} would be signed by no valid key of ${KEYRING_FILE}`;
  const wasTaken = await stored.takesAny(claims);
  if (wasTaken && !options.adopt) {
    const hint = "Nothing was changed. Give the repository's present key, or first publish the " +
      `new one: ${keyChangeCommands(storage).withBoth}. --adopt signs all the same.`;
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
  return stored?.isResigned ? await signatureClaims(stored) : undefined;
}
