// What a repository's keys are before a change. It goes by which keys the signatures name, which
// costs no cryptography for each suite, and so proves nothing.

import type { JobOptions } from "../../base/job.ts";
import type { Keyring } from "../../pgp/keyring.ts";
import { type Claim, KeyringView } from "../../pgp/keyring-view.ts";
import type { Signer } from "../../pgp/signer.ts";
import { SignerView } from "../../pgp/signer-view.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import { storedKeyring } from "../../repository/stored-keyring.ts";
import type { Suite } from "../../repository/suite.ts";
import { signatureClaims, type TrustPolicy } from "../../repository/trust.ts";

export interface KeyOptions extends JobOptions {
  readonly signer: Signer;
  readonly policy: TrustPolicy;
  readonly adopt?: boolean;
}

export interface KeyState {
  readonly signer: SignerView;
  /** archive-keyring.gpg as it is: what clients have, if nobody has tampered with it. */
  readonly stored: KeyringView;
  /** The keys that the user has named as former ones. */
  readonly old: KeyringView;
  /** The signatures of each suite whose clients may have the stored keyring. */
  readonly claims: ReadonlyMap<Suite, readonly Claim[]>;
}

export async function readKeyState(
  repository: StoredRepository,
  options: KeyOptions,
): Promise<KeyState> {
  const { now, oldKeyring } = options.policy;
  const viewOf = (keyring: Keyring | undefined) => KeyringView.of(keyring, now);
  const claims = new Map<Suite, Claim[]>();
  for (const suite of repository.suites) {
    const { layout, owner, isSigned, readableRelease } = suite;
    // A mirror's clients have upstream's keys, unless it is resigned.
    const isUpstreams = owner === "mirror" && !suite.isResigned;
    if (!layout.isPublishable || !isSigned || !readableRelease || isUpstreams) continue;
    claims.set(suite, await signatureClaims(suite));
  }
  const signer = await SignerView.of(options.signer, now);
  const stored = await viewOf(await storedKeyring(repository.storage));
  const old = await viewOf(oldKeyring);
  return { signer, stored, old, claims };
}
