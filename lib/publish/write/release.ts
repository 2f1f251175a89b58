import { changelogsField } from "../../archive/changelog-path.ts";
import { RELEASE_HASHES } from "../../index/index-files.ts";
import { formatReleaseDate } from "../../index/release-date.ts";
import {
  formatRelease,
  type Release,
  RELEASE_HASH_FIELDS,
  type ReleaseEntry,
} from "../../index/release.ts";
import { ALIAS_FIELD, type Layout } from "../../repository/layout.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import { declaredArchitectures } from "./index-plan.ts";

/** APT refuses a Release that is dated further ahead of its own clock. */
const FUTURE_MILLISECONDS = 10_000;

/** APT stops at a change to any of these, until the user confirms it. */
const CONFIRMED_FIELDS = ["Origin", "Label", "Codename", "NotAutomatic", "ButAutomaticUpgrades"];

export function suiteRelease(
  layout: Layout,
  settings: StoredSettings,
  files: Iterable<ReleaseEntry>,
  date: Date,
): Uint8Array {
  const inDists = (value: string): string | undefined => layout.flat ? undefined : value;
  const fields = {
    "Origin": settings.origin,
    "Label": settings.label,
    "Suite": inDists(layout.suite),
    "Codename": inDists(layout.suite),
    ...settings.fields,
    ...settings.changelogs && { "Changelogs": changelogsField(settings.url) },
    ...dates(date, settings),
    "Acquire-By-Hash": inDists("yes"),
    "Architectures": declaredArchitectures(settings).join(" "),
    "Components": inDists(settings.components.join(" ")),
    "Description": settings.description,
  };
  const given = Object.entries(fields).filter(([, value]) => value);
  return formatRelease(given, files, RELEASE_HASHES);
}

/**
 * The suite's Release under a second name. Unless it has that name already, the name becomes both
 * Suite and Codename: were the Codename the suite's, moving the alias would stop every client.
 */
export function aliasRelease(
  name: string,
  original: Release,
  settings: StoredSettings,
  files: Iterable<ReleaseEntry>,
  date: Date,
): Uint8Array {
  const stanza = original.stanza.without(...Object.values(RELEASE_HASH_FIELDS));
  const isNamed = [stanza.get("Suite"), stanza.get("Codename")].includes(name);
  const fields = {
    ...stanza.toJSON(),
    ...!isNamed && { "Suite": name, "Codename": name },
    ...dates(date, settings),
    [ALIAS_FIELD]: settings.suite,
  };
  return formatRelease(Object.entries(fields), files, RELEASE_HASHES);
}

function dates(date: Date, { validFor }: StoredSettings): Record<string, string | undefined> {
  const expiry = new Date(date.getTime() + validFor * 1000);
  return {
    "Date": formatReleaseDate(date),
    "Valid-Until": validFor ? formatReleaseDate(expiry) : undefined,
  };
}

/** Why apt would refuse the next Release, although it is well signed by the keys with these fingerprints. */
export function* clientTroubles(
  before: Release | undefined,
  { stanza, date, validUntil }: Release,
  fingerprints: readonly string[] | undefined,
  now: Date,
): Iterable<string> {
  for (const name of before ? CONFIRMED_FIELDS : []) {
    const old = before!.stanza.get(name) ?? "";
    const value = stanza.get(name) ?? "";
    if (old === value) continue;
    yield `its ${name} changes from "${old}" to "${value}", so each client that knows it must run ` +
      "apt-get update --allow-releaseinfo-change once";
  }
  const signers = stanza.get("Signed-By")?.toUpperCase();
  if (signers && !fingerprints?.some((fingerprint) => signers.includes(fingerprint))) {
    yield "its Signed-By names none of your primary keys, and clients will take its next Release " +
      "only from a key that it names";
  }
  const dated = `its Release is dated ${formatReleaseDate(date!)}`;
  if (date!.getTime() > now.getTime() + FUTURE_MILLISECONDS) {
    yield `${dated}, and apt refuses it until then; check the clock and SOURCE_DATE_EPOCH`;
  } else if (validUntil && validUntil <= now) {
    yield `${dated} and has expired already; publish without SOURCE_DATE_EPOCH`;
  }
}
