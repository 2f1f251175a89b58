import { AptboxError } from "../../base/errors.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import type { Suite } from "../../repository/suite.ts";
import { TrustedSuite, type TrustPolicy } from "../../repository/trust.ts";

/** How the repository presents itself. */
export interface RepositoryIdentity {
  readonly title: string;
  readonly description?: string;
  readonly url?: string;
}

type Setting = "origin" | "label" | "description" | "url";

/**
 * The name and address that the first suite gives. The address of a suite being changed comes
 * before that, since a snapshot still holds the one of its day. The set-up lines fetch the key from
 * that address, so another suite has a say only once its signature is checked.
 */
export async function repositoryIdentity(
  changed: readonly StoredSettings[],
  others: ReadonlyMap<Suite, StoredSettings | undefined>,
  policy: TrustPolicy,
  keyId = "",
): Promise<RepositoryIdentity> {
  const voices = [
    ...changed.map((settings) => ({ name: settings.suite, settings, suite: undefined })),
    ...[...others].map(([suite, settings]) => ({ name: suite.name, settings, suite })),
  ].sort((a, b) => a.name < b.name ? -1 : 1);

  async function first(setting: Setting): Promise<string | undefined> {
    for (const { settings, suite } of voices) {
      const value = settings?.[setting];
      if (!value) continue;
      const isOurs = !suite || !policy.keyring || changed.some((own) => own[setting] === value);
      const verified = isOurs || await unlessFaulty(TrustedSuite.verify(suite, policy));
      if (verified) return value;
    }
  }
  // The title names a client's files, so two untitled repositories must not share one.
  const untitled = `APT repository ${keyId}`.trimEnd();
  return {
    title: await first("origin") ?? await first("label") ?? untitled,
    description: await first("description"),
    url: changed.map(({ url }) => url).find(Boolean) ?? await first("url"),
  };
}

/** For what is only shown, so that a fault in another suite stops nothing. */
export async function unlessFaulty<Value>(work: Promise<Value>): Promise<Value | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code === "network") throw error;
  }
}
