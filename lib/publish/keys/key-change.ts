// What a change of keys asks of a repository. Its suites share one public keyring, but each keeps
// its signatures until it is signed again. So before anything is written:
//
// 1. The keyring is the signer's, with the earlier self-signatures of the same keys.
// 2. A suite that changes must keep a key that its clients know, unless the user lets that go.
// 3. Another suite is signed again if that gains it a key, or a current signature, and loses none.
// 4. Every suite that is left must still hold under the keyring.
//
// This goes by which keys the signatures name, which costs no cryptography for each suite. Nothing
// is signed again, or gets into the keyring, on that word alone.

import { equalBytes } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, notice, warn } from "../../base/job.ts";
import { withHistory } from "../../pgp/key-history.ts";
import { certificatesOf, type Keyring, keyringOf, mergeKeyrings } from "../../pgp/keyring.ts";
import { type Claim, KeyringView } from "../../pgp/keyring-view.ts";
import type { Signer } from "../../pgp/signer.ts";
import { SignerView } from "../../pgp/signer-view.ts";
import { RESIGNED_FIELD } from "../../repository/find-suites.ts";
import { KEYRING_FILE, type Layout } from "../../repository/layout.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import { placeOf } from "../../repository/stored-files.ts";
import type { Suite } from "../../repository/suite.ts";
import { settingsOf, signatureClaims, TrustedSuite } from "../../repository/trust.ts";
import type { TrustPolicy } from "../../repository/trust.ts";
import { unlessFaulty } from "../write/identity.ts";
import { Continuity, signAllCommand } from "./continuity.ts";
import { storedKeyring } from "./stored-keyring.ts";

export interface KeyOptions extends JobOptions {
  readonly signer: Signer;
  readonly policy: TrustPolicy;
  readonly oldKeyring?: Keyring;
  readonly adopt?: boolean;
}

export interface KeyChange {
  /** What archive-keyring.gpg and the keyring package are to hold. */
  readonly keyring: Keyring;
  /** The other suites that have to be written too. */
  readonly followers: readonly TrustedSuite[];
}

/** `changed` are the suites and aliases that are being written in any case. */
export async function planKeyChange(
  repository: StoredRepository,
  changed: readonly Layout[],
  options: KeyOptions,
): Promise<KeyChange> {
  const planner = new Planner(repository, await examine(repository, options), options);
  return await planner.plan(changed);
}

interface KeyState {
  readonly signer: SignerView;
  /** The stored keyring: what clients have, if nobody has tampered with it. */
  readonly former: Keyring | undefined;
  readonly formerView: KeyringView;
  /** The signatures of each suite whose clients may have that keyring. */
  readonly claims: ReadonlyMap<Suite, readonly Claim[]>;
}

async function examine(repository: StoredRepository, options: KeyOptions): Promise<KeyState> {
  const { now } = options.policy;
  const former = await storedKeyring(repository.storage);
  const claims = new Map<Suite, Claim[]>();
  for (const suite of repository.suites) {
    const { layout, owner, isSigned, readableRelease } = suite;
    // A mirror's clients have upstream's keys, unless it is resigned.
    const isUpstreams = owner === "mirror" && !readableRelease?.stanza.has(RESIGNED_FIELD);
    if (!layout.isPublishable || !isSigned || !readableRelease || isUpstreams) continue;
    claims.set(suite, await signatureClaims(suite));
  }
  const signer = await SignerView.of(options.signer, now);
  return { signer, former, formerView: await KeyringView.of(former, now), claims };
}

class Planner {
  constructor(
    readonly repository: StoredRepository,
    readonly state: KeyState,
    readonly options: KeyOptions,
  ) {}

  async plan(changed: readonly Layout[]): Promise<KeyChange> {
    const { repository, state, options } = this;
    const own = await this.#withHistory(options.signer.keyring);
    const view = await KeyringView.of(own, options.policy.now);
    await this.#requireValidSigner(view);
    const isChanged = ({ layout }: Suite) => changed.some(({ folder }) => folder === layout.folder);
    const others = [...state.claims.keys()].filter((suite) => !isChanged(suite));
    const isNewKeyring = !state.former || !equalBytes(state.former.toBytes(), own.toBytes());
    const followers = new Map<string, TrustedSuite>();
    const kept: Keyring[] = [];
    for (const suite of others) {
      const follower = await this.#follower(suite, view, isNewKeyring);
      if (follower) followers.set(follower.name, follower);
      else kept.push(...await this.#keysToKeep(suite, view));
    }
    const continuity = await Continuity.of(repository, state, options);
    await continuity.require([...changed, ...[...followers.values()].map(({ layout }) => layout)]);
    for (const name of followers.keys()) {
      notice(options, `suite ${name} is signed again too, as the keys have changed`);
    }
    const all = mergeKeyrings([options.signer.keyring, ...kept]);
    const keyring = kept.length > 0 ? await this.#withHistory(all) : own;
    return { keyring, followers: [...followers.values()] };
  }

  async #withHistory(keyring: Keyring): Promise<Keyring> {
    const { former } = this.state;
    return former ? await withHistory(keyring, former) : keyring;
  }

  /** A key file from before a revocation signs, but clients know better. */
  async #requireValidSigner(published: KeyringView): Promise<void> {
    const { keyIds } = this.state.signer;
    const valid = await Promise.all(keyIds.map((keyId) => published.valid(keyId)));
    if (keyIds.length === 0 || valid.some(Boolean)) return;
    const reason = `this has a later word on key ${keyIds[0]}: it has been revoked, or has expired`;
    throw new AptboxError("key", reason, {
      file: placeOf(this.repository.storage, KEYRING_FILE),
      hint: "Sign with the latest copy of your key, or with the key that has replaced it.",
    });
  }

  /** The suite to write so that this one, or this alias, gets the signer's present signatures. */
  async #follower(
    named: Suite,
    published: KeyringView,
    isNewKeyring: boolean,
  ): Promise<TrustedSuite | undefined> {
    const { signer, claims: all } = this.state;
    if (named.owner !== "published") return undefined;
    const suite = this.repository.behind(named) ?? named;
    const claims = all.get(named)!;
    const isStale = !await signer.addsNothingTo(claims);
    const isGain = isStale && await this.#losesNothing(claims);
    const keepsAKey = claims.some((claim) => signer.uses(claim));
    const hasOldPackage = isNewKeyring && keepsAKey && await hasKeyringPackage(suite);
    const isFailing = keepsAKey && !await published.takesAny(claims);
    if (!isGain && !hasOldPackage && !isFailing) return undefined;
    return await unlessFaulty(TrustedSuite.verify(suite, this.options.policy));
  }

  /** An expired key's signature is no loss, as apt 2 refuses it already. */
  async #losesNothing(claims: readonly Claim[]): Promise<boolean> {
    const { signer } = this.state;
    for (const claim of claims.filter((claim) => !signer.uses(claim))) {
      const status = await signer.keys.status(claim.keyId);
      const expires = status?.facts.expires;
      if (!expires || expires > this.options.policy.now) return false;
    }
    return claims.length > 0;
  }

  /** The former keys that have to stay in the keyring for a suite that is not signed again. */
  async #keysToKeep(suite: Suite, published: KeyringView): Promise<Keyring[]> {
    const { state, options } = this;
    const claims = state.claims.get(suite)!;
    const isTaken = await published.takesAny(claims);
    if (isTaken) return [];
    const needed = await this.#oldKeysFor(claims);
    if (needed) {
      const keys = needed.fingerprints.join(" and ");
      warn(
        options,
        `key ${keys} stays in ${KEYRING_FILE} for suite ${suite.name}. ${this.#cure(suite)}`,
      );
      return [needed];
    }
    const isOurs = suite.owner === "published";
    const wasTaken = state.former ? await state.formerView.takesAny(claims) : isOurs;
    if (wasTaken) {
      const reason =
        `suite ${suite.name} would not be signed by any key of the new ${KEYRING_FILE}`;
      const hint = `Nothing was changed. ${this.#cure(suite)}`;
      throw new AptboxError("signature", reason, { file: suite.place(""), hint });
    }
    if (isOurs) {
      warn(options, `suite ${suite.name} is not signed by ${KEYRING_FILE}. ${this.#cure(suite)}`);
    }
    return [];
  }

  /** They come from the user, never from the stored keyring, since clients will trust them. */
  async #oldKeysFor(claims: readonly Claim[]): Promise<Keyring | undefined> {
    const { oldKeyring, signer, policy } = this.options;
    if (!oldKeyring) return undefined;
    const known = await this.#withHistory(mergeKeyrings([signer.keyring, oldKeyring]));
    const view = await KeyringView.of(known, policy.now);
    for (const claim of claims) {
      const isTaken = await view.takesAny([claim]);
      const holder = isTaken && (await view.status(claim.keyId))?.certificate;
      if (holder) return keyringOf(certificatesOf(known).filter((it) => it === holder));
    }
  }

  #cure({ owner }: Suite): string {
    if (owner === "mirror") return "Run its 'aptbox mirror' with the old key and the new.";
    const command = signAllCommand(this.repository);
    if (owner === "foreign") return `Take it over with '${command} --key NEW --adopt'.`;
    return `To sign every suite with both keys, run '${command} --key OLD --key NEW'; to give up ` +
      `the old one, '${command} --key NEW --old-keyring OLD_PUBLIC'.`;
  }
}

async function hasKeyringPackage(suite: Suite): Promise<boolean> {
  const settings = await unlessFaulty(settingsOf(suite));
  return Boolean(settings?.keyringPackage);
}
