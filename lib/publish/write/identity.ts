import { unlessFaulty } from "../../base/errors.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import type { Suite } from "../../repository/suite.ts";
import { settingsOf, TrustedSuite, type TrustPolicy } from "../../repository/trust.ts";

/** How the repository presents itself. */
export interface RepositoryIdentity {
  readonly title: string;
  readonly description?: string;
  readonly url?: string;
}

type Setting = "origin" | "label" | "description" | "url" | "firstKey";

/**
 * The name and address that the first suite gives. The address of a suite being changed comes
 * before that, since a snapshot still holds the one of its day. The set-up lines fetch the key from
 * that address, so another suite has a say only once its signature is checked.
 */
export async function repositoryIdentity(
  changed: readonly StoredSettings[],
  others: readonly Suite[],
  policy: TrustPolicy,
  fingerprint = "",
): Promise<RepositoryIdentity> {
  const stored = await Promise.all(others.map((suite) => unlessFaulty(settingsOf(suite))));
  const voices = [
    ...changed.map((settings) => ({ name: settings.suite, settings, suite: undefined })),
    ...others.map((suite, index) => ({ name: suite.name, settings: stored[index], suite })),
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
  async function untitled(): Promise<string> {
    const key = await first("firstKey") ?? fingerprint;
    return `APT repository ${key.slice(-8)}`.trimEnd();
  }
  return {
    title: await first("origin") ?? await first("label") ?? await untitled(),
    description: await first("description"),
    url: changed.map(({ url }) => url).find(Boolean) ?? await first("url"),
  };
}
