import type { Configuration } from "../config/configuration.ts";
import { parseBoolean, parseInteger } from "../config/values.ts";
import { isLocalUri } from "../transport/uri.ts";
import type { Repository } from "./sources/repository.ts";

/** The fields of a Release whose change `Acquire::AllowReleaseInfoChange` governs. */
export type ReleaseInfoField = "Origin" | "Label" | "Version" | "Suite" | "Codename" | "DefaultPin";

/** The hashes of files that count, unless the user says otherwise. */
export const STRONG_HASHES = ["sha256", "sha512"] as const;
type StrongHash = typeof STRONG_HASHES[number];

/** The overrides of the rules in trust.ts for one repository. */
export interface TrustRules {
  /** The source's `trusted` option: true needs no signature, and false distrusts a good one. */
  readonly trusted: boolean | undefined;
  readonly allowInsecure: boolean;
  readonly allowWeak: boolean;
  /** These count for no more than MD5 and SHA1 do. */
  readonly untrustedHashes: ReadonlySet<StrongHash>;
  readonly allowDowngrade: boolean;
  readonly allowSubset: boolean;
  readonly checkDate: boolean;
  readonly checkValidUntil: boolean;
  /** In seconds from the Release's Date. A minimum or maximum of 0 is none. */
  validity(label: string | undefined): { minimum: number; maximum: number; ahead: number };
  allowsChange(field: ReleaseInfoField): boolean;
}

export function untrustedSetting(hash: StrongHash): string {
  return `APT::Hashes::${hash.toUpperCase()}::Untrusted`;
}

/** A source's own options win over the configuration. */
export function trustRules(repository: Repository, config: Configuration): TrustRules {
  const option = (name: string) => parseBoolean(repository.options.get(name) ?? "");
  const flag = (name: string, setting: string, fallback = false) =>
    option(name) ?? config.boolean(`Acquire::${setting}`, fallback);
  function seconds(name: string, setting: string, label = "", fallback = 0): number {
    const own = parseInteger(repository.options.get(name) ?? "");
    if (own) return own;
    const forLabel = label ? config.integer(`Acquire::${setting}::${label}`) : undefined;
    return forLabel ?? config.integer(`Acquire::${setting}`, fallback);
  }
  const checkDate = flag("check-date", "Check-Date", true);
  const untrusted = STRONG_HASHES.filter((hash) => config.boolean(untrustedSetting(hash)));
  return {
    trusted: option("trusted"),
    allowInsecure: flag("allow-insecure", "AllowInsecureRepositories"),
    allowWeak: flag("allow-weak", "AllowWeakRepositories"),
    untrustedHashes: new Set(untrusted),
    allowDowngrade: flag("allow-downgrade-to-insecure", "AllowDowngradeToInsecureRepositories"),
    allowSubset: flag("subset", "AllowSubset", isLocalUri(repository.uri)),
    checkDate,
    checkValidUntil: checkDate && flag("check-valid-until", "Check-Valid-Until", true),
    validity: (label) => ({
      minimum: seconds("valid-until-min", "Min-ValidTime", label),
      maximum: seconds("valid-until-max", "Max-ValidTime", label),
      ahead: seconds("date-max-future", "Max-FutureTime", label, 10),
    }),
    allowsChange: (field) =>
      config.boolean("Acquire::AllowReleaseInfoChange", false) ||
      config.boolean(
        `Acquire::AllowReleaseInfoChange::${field}`,
        field === "Suite" || field === "Version",
      ),
  };
}
