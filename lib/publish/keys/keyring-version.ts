import { compareVersions } from "../../deb822/version.ts";
import type { Keyring } from "../../pgp/keyring.ts";
import { keyringDigest, lastChangeOf } from "../../pgp/keyring-summary.ts";
import type { KeyringVersion } from "../../repository/settings.ts";

/**
 * The keyring package's version: the highest of those `known` if that has this keyring, and
 * otherwise one above them all.
 *
 * It is the time of the keys' last change where that is high enough, so that it rises even in a
 * repository that is built from nothing each time. Dropping a key takes a counter.
 */
export async function versionFor(
  keyring: Keyring,
  known: readonly KeyringVersion[],
): Promise<KeyringVersion> {
  const keys = keyringDigest(keyring);
  const [highest] = known.toSorted((a, b) => compareVersions(b.version, a.version));
  const rivals = known.filter(({ version }) => compareVersions(version, highest.version) === 0);
  if (highest && rivals.every((it) => it.keys === keys)) return highest;
  const changed = (await lastChangeOf(keyring)).toISOString();
  const dated = changed.slice(0, 19).replace(/[-:]/g, "").replace("T", ".");
  const isHigher = !highest || compareVersions(dated, highest.version) > 0;
  return { version: isHigher ? dated : following(highest.version), keys };
}

function following(version: string): string {
  const [, start = version, count = 0] = /^(.*)\+(\d{1,9})$/.exec(version) ?? [];
  return `${start}+${Number(count) + 1}`;
}
