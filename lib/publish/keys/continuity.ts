// Whether the clients that a suite has will take its next signatures.

import { asOperand, shellWord } from "../../archive/removal-command.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, notice, warn } from "../../base/job.ts";
import { dayOf } from "../../pgp/key-facts.ts";
import type { Keyring } from "../../pgp/keyring.ts";
import { type Claim, KeyringView } from "../../pgp/keyring-view.ts";
import type { SignerView } from "../../pgp/signer-view.ts";
import { KEYRING_FILE, type Layout } from "../../repository/layout.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { Suite } from "../../repository/suite.ts";
import type { TrustPolicy } from "../../repository/trust.ts";

interface KeyState {
  readonly signer: SignerView;
  readonly formerView: KeyringView;
  readonly claims: ReadonlyMap<Suite, readonly Claim[]>;
}

interface ContinuityOptions extends JobOptions {
  readonly policy: TrustPolicy;
  readonly oldKeyring?: Keyring;
  readonly adopt?: boolean;
}

const FETCH = `until they fetch the new ${KEYRING_FILE} by hand`;

/** The start of the shell line that signs every suite again. */
export function signAllCommand({ storage }: StoredRepository): string {
  return `aptbox publish ${shellWord(asOperand(storage.location))}`;
}

export class Continuity {
  private constructor(
    readonly repository: StoredRepository,
    readonly state: KeyState,
    readonly options: ContinuityOptions,
    /** The keys that the user has named as former ones. */
    readonly given: KeyringView,
  ) {}

  static async of(
    repository: StoredRepository,
    state: KeyState,
    options: ContinuityOptions,
  ): Promise<Continuity> {
    const given = await KeyringView.of(options.oldKeyring, options.policy.now);
    return new Continuity(repository, state, options, given);
  }

  /** Refuses to lock out these suites' clients unasked, and warns of each key that stops signing. */
  async require(layouts: readonly Layout[]): Promise<void> {
    const warnings = new Set<string>();
    for (const layout of layouts) {
      const claims = this.#claimsAt(layout);
      for (const warning of await this.#judge(layout, claims)) warnings.add(warning);
    }
    for (const warning of warnings) warn(this.options, warning);
    await this.#remarkOnRenewal();
  }

  /** A new suite's clients may be those of any other. */
  #claimsAt({ folder }: Layout): readonly Claim[] {
    const { claims } = this.state;
    const stored = this.repository.at(folder);
    const suites = stored ? [stored] : [...claims.keys()];
    return suites.filter(({ owner }) => owner === "published").flatMap((it) =>
      claims.get(it) ?? []
    );
  }

  async #judge(layout: Layout, claims: readonly Claim[]): Promise<string[]> {
    const { signer, formerView } = this.state;
    const leaving = [...new Set(claims.filter((it) => !signer.uses(it)).map(({ keyId }) => keyId))];
    if (leaving.length === 0) return [];
    const known = await Promise.all(signer.keyIds.map((keyId) => formerView.status(keyId)));
    const hasKnownKey = claims.some((claim) => signer.uses(claim)) || known.some(Boolean);
    if (hasKnownKey && !this.repository.at(layout.folder)) return [];
    if (hasKnownKey) {
      const keys = signer.keyIds.join(" or ");
      return leaving.map((keyId) =>
        `key ${keyId} no longer signs; clients whose keyring lacks ${keys} cannot update ${FETCH}`
      );
    }
    const warnings: string[] = [];
    for (const keyId of leaving) warnings.push(...await this.#lockOut(layout, keyId));
    return warnings;
  }

  /** For a key whose clients know none of the keys that sign from now on. */
  async #lockOut({ suite }: Layout, keyId: string): Promise<string[]> {
    const { signer } = this.state;
    const own = await signer.keys.status(keyId);
    const isAsked = this.options.adopt || await this.given.status(keyId) !== undefined;
    const hasExpired = own?.facts.expires !== undefined && own.facts.expires <= signer.keys.now;
    // Anyone may have planted a suite with a key that is neither ours nor named.
    if (!own && !isAsked) return [];
    if (!isAsked && !hasExpired) throw this.#refusal(suite, keyId);
    const warning = `key ${keyId} no longer signs, so no client can update ${FETCH}`;
    const doubt =
      `key ${keyId} is revoked; if it was stolen, look through what 'aptbox list' shows`;
    return own?.revoked ? [warning, doubt] : [warning];
  }

  #refusal(suite: string, keyId: string): AptboxError {
    const command = signAllCommand(this.repository);
    const reason = `the clients of suite ${suite} know key ${keyId}, which would no longer sign`;
    return new AptboxError("key", reason, {
      file: this.repository.storage.location,
      hint: "Nothing was changed. Sign with the old key too until they have the new one: " +
        `'${command} --key OLD --key NEW'.\n` +
        `To lock them out ${FETCH}, run '${command} --key NEW --old-keyring OLD_PUBLIC'.`,
    });
  }

  /** Renewing a key does nothing for the copies that clients have. */
  async #remarkOnRenewal(): Promise<void> {
    const { signer, formerView } = this.state;
    const remarks = new Map<string, boolean>();
    for (const keyId of signer.keyIds) {
      const before = (await formerView.status(keyId))?.facts;
      const after = (await signer.keys.status(keyId))?.facts.expires ?? Infinity;
      if (!before?.expires || Number(before.expires) >= Number(after)) continue;
      const isPast = before.expires <= signer.keys.now;
      const copies = `the copies that clients have of key ${before.fingerprint}`;
      const day = dayOf(before.expires);
      const remark = isPast
        ? `${copies} expired on ${day}, so they cannot update ${FETCH}`
        : `${copies} still expire on ${day}; by then they need the new ${KEYRING_FILE}, ` +
          "which a keyring package brings them";
      remarks.set(remark, isPast);
    }
    for (const [remark, isPast] of remarks) (isPast ? warn : notice)(this.options, remark);
  }
}
