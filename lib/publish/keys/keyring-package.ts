// Keeps the keyring package of a suite that has one in step with the published keyring.

import { describePackage, type ListedPackage } from "../../archive/listed-package.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { type JobOptions, notice, warn } from "../../base/job.ts";
import type { Keyring } from "../../pgp/keyring.ts";
import { keyringDigest } from "../../pgp/keyring-summary.ts";
import { KeyringView } from "../../pgp/keyring-view.ts";
import { keyringPackageName } from "../../repository/keyring-package.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { KeyringVersion } from "../../repository/settings.ts";
import { TrustedSuite, type TrustPolicy } from "../../repository/trust.ts";
import { addPackages } from "../add/add-packages.ts";
import type { Pool } from "../add/pool.ts";
import { madeInput } from "../add/read-inputs.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { versionFor } from "./keyring-version.ts";

interface KeeperOptions extends JobOptions {
  readonly policy: TrustPolicy;
}

export class KeyringPackages {
  #published: Promise<KeyringVersion[]> | undefined;

  constructor(
    readonly repository: StoredRepository,
    readonly keyring: Keyring,
    readonly options: KeeperOptions,
  ) {}

  /** Leaves the draft with one version of its keyring package, which holds the keyring. */
  async keepIn(draft: SuiteDraft, pool: Pool): Promise<void> {
    const name = keyringPackageName(draft.settings.keyringPackage);
    const present = draft.named(name).filter(({ kind }) => kind === "deb");
    const given = present.find((listed) => pool.has(listed));
    if (given) throw inputRefusal(draft, given);
    const leaving = [...draft.removed].filter((it) => it.name === name && it.kind === "deb");
    const stored = [...present.filter((listed) => !draft.added.has(listed)), ...leaving];
    const keyringVersion = await this.#versionIn(draft, stored);
    const { version } = keyringVersion;
    draft.settings = { ...draft.settings, keyringVersion };
    const isCurrent = (listed: ListedPackage): boolean =>
      listed.version === version && draft.settings.components.includes(listed.component);
    const current = [...stored, ...present].find(isCurrent);
    for (const listed of present) if (listed !== current) draft.remove(listed);
    if (current && !draft.has(current)) this.#keep(draft, current);
    if (current) return;
    // Loaded only now: it brings a gzip encoder that no other publish needs.
    const { keyringDeb } = await import("./keyring-deb.ts");
    const deb = await keyringDeb(name, version, this.keyring);
    const options = { component: componentFor(draft, stored), replace: true };
    await addPackages(draft, [await madeInput(`${name}.deb`, deb)], pool, options);
    this.#warnOfRenaming(draft);
  }

  async #versionIn(draft: SuiteDraft, stored: readonly ListedPackage[]): Promise<KeyringVersion> {
    const own = draft.settings.keyringVersion;
    // A package of this name that the user published earlier has to be upgraded too.
    const others = stored.filter(({ version }) => version !== own?.version)
      .map(({ version }) => ({ version, keys: "" }));
    const isSettled = own?.keys === keyringDigest(this.keyring) && others.length === 0;
    if (isSettled) return own;
    this.#published ??= this.#publishedVersions();
    const known: KeyringVersion[] = [own ?? [], others, await this.#published].flat();
    const revoked = await this.#revokedKeys(known);
    const { version, keys } = await versionFor(this.keyring, known);
    return { version, keys, ...revoked.length > 0 && { revoked } };
  }

  /** The stored keyring may have lost a revocation. Clients must not get that key back as valid. */
  async #revokedKeys(known: readonly KeyringVersion[]): Promise<string[]> {
    const view = await KeyringView.of(this.keyring, this.options.policy.now);
    const earlier = known.flatMap(({ revoked = [] }) => revoked);
    for (const keyId of earlier) {
      const status = await view.status(keyId);
      if (!status || status.revoked) continue;
      const reason =
        `this copy of key ${keyId} lacks the revocation that its clients have been sent`;
      throw new AptboxError("key", reason, { hint: "Sign with the latest copy of your key." });
    }
    return [...new Set([...earlier, ...await view.revoked()])].sort();
  }

  /** All suites share one series of versions, since a client may move from one to another. */
  async #publishedVersions(): Promise<KeyringVersion[]> {
    const versions: KeyringVersion[] = [];
    for (const suite of this.repository.publishable.filter(({ owner }) => owner === "published")) {
      const trusted = await unlessFaulty(TrustedSuite.verify(suite, this.options.policy));
      if (trusted?.settings.keyringVersion) versions.push(trusted.settings.keyringVersion);
    }
    return versions;
  }

  #keep(draft: SuiteDraft, listed: ListedPackage): void {
    draft.restore(listed);
    const reason = `${
      describePackage(listed)
    } stays, as the keyring package of ${draft.layout.suite}`;
    notice(this.options, `${reason}; publish with --keyring-package '' to let it go`);
  }

  #warnOfRenaming({ stored, settings, layout }: SuiteDraft): void {
    const former = stored?.settings.keyringPackage;
    if (!former || former === settings.keyringPackage) return;
    const old = keyringPackageName(former);
    warn(this.options, `suite ${layout.suite}: ${old} gets no new keys from now on`);
  }
}

/** Where it was before, else where most clients look. */
function componentFor(draft: SuiteDraft, stored: readonly ListedPackage[]): string {
  if (draft.layout.flat) return "";
  const { components } = draft.settings;
  const inUse = [...components, ...[...draft.added].map(({ component }) => component)];
  const wanted = [...stored.map(({ component }) => component), "main"];
  return wanted.find((name) => inUse.includes(name)) ?? inUse.sort()[0] ?? "main";
}

function inputRefusal({ layout }: SuiteDraft, given: ListedPackage): AptboxError {
  const reason = `${
    describePackage(given)
  } has the name of suite ${layout.suite}'s keyring package`;
  const hint = "Leave it out. To publish your own instead, give --keyring-package ''.";
  return new AptboxError("conflict", reason, { hint });
}
