import { keysOf } from "./certificate.ts";
import { keyIdOf } from "./key-facts.ts";
import { type Claim, KeyringView } from "./keyring-view.ts";
import { certificatesOf } from "./keyring.ts";
import type { Signer } from "./signer.ts";

/** Which keys a signer signs with now, to hold against the signatures that a Release has. */
export class SignerView {
  private constructor(
    /** The signer's keyring. */
    readonly keys: KeyringView,
    /** Key IDs. One key of each group signs. */
    readonly groups: readonly (readonly string[])[],
  ) {}

  static async of(signer: Signer, now: Date): Promise<SignerView> {
    const keys = await KeyringView.of(signer.keyring, now);
    const stated = await signer.signingKeys?.(now);
    if (stated) {
      return new SignerView(keys, stated.map((key) => [keyIdOf(key)]));
    }
    // A signer of the caller's own making may use any valid part of each key.
    const groups: string[][] = [];
    for (const certificate of certificatesOf(signer.keyring)) {
      const parts = await Promise.all(keysOf(certificate).map(({ keyId }) => keys.valid(keyId)));
      groups.push(parts.flatMap((status) => status?.component.keyId ?? []));
    }
    return new SignerView(keys, groups.filter(({ length }) => length > 0));
  }

  get keyIds(): string[] {
    return this.groups.flat();
  }

  uses({ keyId }: Claim): boolean {
    return this.keyIds.includes(keyId);
  }

  /** Whether a keyring has one of the keys that sign, as valid. */
  async isTakenBy(keyring: KeyringView): Promise<boolean> {
    const statuses = await Promise.all(this.keyIds.map((keyId) => keyring.valid(keyId)));
    return statuses.some(Boolean);
  }

  /** Whether signing again would add nothing to these signatures. */
  async addsNothingTo(claims: readonly Claim[]): Promise<boolean> {
    const current = await this.keys.current(claims);
    return this.groups.every((group) => current.some(({ keyId }) => group.includes(keyId)));
  }

  /** Whether signing again would give the same: it neither adds a signature nor drops one. */
  async wouldRepeat(claims: readonly Claim[]): Promise<boolean> {
    return claims.every((claim) => this.uses(claim)) && await this.addsNothingTo(claims);
  }
}
