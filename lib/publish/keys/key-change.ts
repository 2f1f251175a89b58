// What a change of keys asks of a repository. Its suites share one public keyring, but each keeps
// its signatures until it is signed again. So before anything is written:
//
// 1. The keyring is the signer's, with the earlier self-signatures of the same keys.
// 2. Another suite is signed again if its clients gain by that, and none of them is locked out.
// 3. Every suite that is left must still hold under the keyring.
// 4. Every suite that is written must keep a key that its clients know, unless the user lets go.
//
// A suite is verified before it is signed again, and before a key stays in the keyring for it.

import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { notice, warn } from "../../base/job.ts";
import { withHistory } from "../../pgp/key-history.ts";
import { type Keyring, keyringOf, mergeKeyrings } from "../../pgp/keyring.ts";
import { keyringDigest } from "../../pgp/keyring-summary.ts";
import { type Claim, claimOf, KeyringView } from "../../pgp/keyring-view.ts";
import { KEYRING_FILE, type Layout } from "../../repository/layout.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import { placeOf } from "../../repository/stored-files.ts";
import { keyChangeCommands } from "../../repository/stored-keyring.ts";
import type { Suite } from "../../repository/suite.ts";
import { settingsOf, TrustedSuite, verifyRelease } from "../../repository/trust.ts";
import { requireContinuity } from "./continuity.ts";
import { type KeyOptions, type KeyState, readKeyState } from "./key-state.ts";

export interface KeyChange {
  /** What archive-keyring.gpg and the keyring package are to hold. */
  readonly keyring: Keyring;
  /** The other suites that have to be written too. */
  readonly followers: readonly TrustedSuite[];
  /** The first key of the stored keyring, if the user has it, while keys are being changed. */
  readonly firstKey?: string;
}

/** `changed` are the suites and aliases that are being written in any case. */
export async function planKeyChange(
  repository: StoredRepository,
  changed: readonly Layout[],
  options: KeyOptions,
): Promise<KeyChange> {
  const state = await readKeyState(repository, options);
  const keyring = await withStoredHistory(options.signer.keyring, state);
  const next = await KeyringView.of(keyring, options.policy.now);
  await requireValidSigner(repository, state, next);
  const isChanged = ({ layout }: Suite) => changed.some(({ folder }) => folder === layout.folder);
  const others = new OtherSuites(repository, state, next, options);
  for (const suite of state.claims.keys()) if (!isChanged(suite)) await others.look(suite);
  const followers = [...others.followers.values()];
  const written = [...changed, ...followers.map(({ layout }) => layout)];
  await requireContinuity(repository, written, state, options);
  for (const warning of others.warnings) warn(options, warning);
  for (const { name } of followers) {
    notice(options, `suite ${name} is signed again too, as the keys have changed`);
  }
  const firstKey = firstKeyOf(state, options);
  return { keyring: mergeKeyrings([keyring, ...others.kept]), followers, firstKey };
}

async function withStoredHistory(keyring: Keyring, { stored }: KeyState): Promise<Keyring> {
  return stored.keyring ? await withHistory(keyring, stored.keyring) : keyring;
}

/** A key file from before a revocation signs, but clients know better. */
async function requireValidSigner(
  { storage }: StoredRepository,
  { signer }: KeyState,
  next: KeyringView,
): Promise<void> {
  const isTaken = await signer.isTakenBy(next);
  if (isTaken || signer.keyIds.length === 0) return;
  const reason = `this says of key ${signer.keyIds[0]} that it has been revoked, or has expired`;
  throw new AptboxError("key", reason, {
    file: placeOf(storage, KEYRING_FILE),
    hint: "Sign with the latest copy of your key, or with the key that has replaced it.",
  });
}

function firstKeyOf({ stored }: KeyState, { policy, adopt }: KeyOptions): string | undefined {
  const first = stored.keyring?.fingerprints[0];
  const given = policy.keyring!.fingerprints;
  const isChanging = given.some((fingerprint) => fingerprint !== first);
  return first && isChanging && (adopt || given.includes(first)) ? first : undefined;
}

/** What is to become of the suites that a command does not name. */
class OtherSuites {
  readonly followers = new Map<string, TrustedSuite>();
  /** Former keys that stay in the keyring for them. */
  readonly kept: Keyring[] = [];
  readonly warnings = new Set<string>();
  readonly #digest: string;

  constructor(
    readonly repository: StoredRepository,
    readonly state: KeyState,
    /** The keyring that is about to be published. */
    readonly next: KeyringView,
    readonly options: KeyOptions,
  ) {
    this.#digest = keyringDigest(next.keyring!);
  }

  /** `named` may be an alias, which is written with its suite. */
  async look(named: Suite): Promise<void> {
    const claims = this.state.claims.get(named)!;
    const suite = this.repository.behind(named) ?? named;
    const isTaken = await this.next.takesAny(claims);
    if (named.owner === "snapshot") return isTaken ? undefined : await this.#abandon(named, claims);
    const isDue = suite.owner === "published" && await this.#isDue(suite, claims, isTaken);
    const follower = isDue && await this.#verified(suite);
    if (follower) this.followers.set(suite.name, follower);
    else if (!isTaken) await this.#leaveBehind(named, suite.name, claims);
  }

  async #isDue(suite: Suite, claims: readonly Claim[], isTaken: boolean): Promise<boolean> {
    const { signer } = this.state;
    const leaving = claims.filter((claim) => !signer.uses(claim));
    // An expired key's signature is no loss, as apt 2 refuses it already.
    const expired = await Promise.all(leaving.map(({ keyId }) => signer.keys.hasExpired(keyId)));
    const isStale = !await signer.addsNothingTo(claims);
    if (isStale && expired.every(Boolean)) return true;
    const keepsAKey = leaving.length < claims.length;
    if (!keepsAKey) return false;
    const settings = await unlessFaulty(settingsOf(suite));
    const hasOldPackage = settings?.keyringPackage &&
      settings.keyringVersion?.keys !== this.#digest;
    return !isTaken || Boolean(hasOldPackage);
  }

  /** A retired key may have leaked, so its word alone is taken only as its successor comes in. */
  async #verified(suite: Suite): Promise<TrustedSuite | undefined> {
    const { signer, claims } = this.state;
    const trusted = await unlessFaulty(TrustedSuite.verify(suite, this.options.policy));
    const signatures = typeof trusted?.warrant === "object" ? trusted.warrant.signatures : [];
    const hasPresentKey = signatures.map(claimOf).some((claim) => signer.uses(claim));
    const hasSignedBefore = [...claims.values()].flat().some((claim) => signer.uses(claim));
    return hasPresentKey || !hasSignedBefore ? trusted : undefined;
  }

  /** A snapshot cannot be signed again, and must not keep a key trusted that may have leaked. */
  async #abandon({ name }: Suite, claims: readonly Claim[]): Promise<void> {
    const wasTaken = await this.state.stored.takesAny(claims);
    if (!wasTaken) return;
    const keys = claims.map(({ keyId }) => keyId).join(" or ");
    this.warnings.add(
      `snapshot ${name} needs key ${keys}, which the new ${KEYRING_FILE} does not vouch for; ` +
        "its clients must keep the keyring that they have",
    );
  }

  /** For a suite that the new keyring does not take, and that cannot be signed again now. */
  async #leaveBehind(suite: Suite, name: string, claims: readonly Claim[]): Promise<void> {
    const { stored } = this.state;
    const former = await this.#oldKeyOf(suite);
    if (former) {
      this.kept.push(former);
      const stays = `key ${former.fingerprints[0]} stays in ${KEYRING_FILE} for suite ${name}`;
      this.warnings.add(`${stays}, until ${this.#signingOf(suite)} signs that with the new one`);
      return;
    }
    const isOurs = suite.owner === "published";
    const wasTaken = stored.keyring ? await stored.takesAny(claims) : isOurs;
    if (wasTaken) {
      const reason = `suite ${name} would not be signed by any key of the new ${KEYRING_FILE}`;
      const hint = `Nothing was changed. ${this.#cure(suite)}`;
      throw new AptboxError("signature", reason, { file: suite.place(""), hint });
    }
    if (!isOurs) return;
    this.warnings.add(`suite ${name} is not signed by ${KEYRING_FILE}. ${this.#cure(suite)}`);
  }

  /**
   * The key in `--old-keyring` that signed a suite. None if there is a keyring package: that is
   * signed, and must neither hand out a key that the user is giving up nor lack one that signs.
   */
  async #oldKeyOf(suite: Suite): Promise<Keyring | undefined> {
    const { keyring: given, oldKeyring, now } = this.options.policy;
    const isPossible = oldKeyring && !await this.#hasKeyringPackage();
    if (!isPossible) return undefined;
    const keyring = await withStoredHistory(given!, this.state);
    const view = await KeyringView.of(keyring, now);
    const checking = verifyRelease(suite.facts.releaseFiles, { keyring, now }, suite.name);
    const verified = await unlessFaulty(checking);
    for (const claim of verified?.signatures.map(claimOf) ?? []) {
      const isTaken = await view.takesAny([claim]);
      if (isTaken) return keyringOf([(await view.status(claim.keyId))!.certificate]);
    }
  }

  async #hasKeyringPackage(): Promise<boolean> {
    const published = this.repository.publishable.filter(({ owner }) => owner === "published");
    const all = await Promise.all(published.map((suite) => unlessFaulty(settingsOf(suite))));
    return all.some((settings) => settings?.keyringPackage);
  }

  #signingOf({ owner }: Suite): string {
    if (owner === "mirror") return "its 'aptbox mirror'";
    if (owner === "foreign") return "its own tool";
    return keyChangeCommands(this.repository.storage).withNew;
  }

  #cure(suite: Suite): string {
    const { withBoth, withNew } = keyChangeCommands(this.repository.storage);
    const cures = {
      published: `To sign every suite with both keys, run ${withBoth}; ` +
        `to give up the old one, ${withNew}.`,
      mirror:
        "First run its 'aptbox mirror' with the new key: beside the old one, or with --adopt.",
      foreign: "First have its own tool sign it with the new key, or remove it.",
    };
    return cures[suite.owner as keyof typeof cures];
  }
}
