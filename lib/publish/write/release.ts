import { formatReleaseDate } from "../../index/release-date.ts";
import { formatRelease, type Release, type ReleaseEntry } from "../../index/release.ts";
import { words } from "../../base/text.ts";
import type { Layout } from "../../repository/layout.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import { RELEASE_HASHES } from "../../index/index-files.ts";

/**
 * What a suite of only `all` packages declares. APT prints a notice if its architecture is not
 * declared, but passes silently over a declared one that has no index of its own.
 */
const EVERY_ARCHITECTURE = words(
  "all alpha amd64 arm64 armel armhf hppa hurd-amd64 hurd-i386 i386 loong64 m68k mips mips64el " +
    "mipsel powerpc ppc64 ppc64el riscv64 s390x sh4 sparc64 x32",
);

/** APT refuses a Release that is dated further ahead of its own clock. */
const FUTURE_MILLISECONDS = 10_000;

export function suiteRelease(
  layout: Layout,
  settings: StoredSettings,
  files: Iterable<ReleaseEntry>,
  date: Date,
): Uint8Array {
  const { architectures, validFor } = settings;
  const declared = architectures.join() === "all" ? EVERY_ARCHITECTURE : architectures;
  const inDists = (value: string): string | undefined => layout.flat ? undefined : value;
  const fields = {
    "Origin": settings.origin || undefined,
    "Label": settings.label || undefined,
    "Suite": inDists(layout.suite),
    "Codename": inDists(layout.suite),
    ...Object.fromEntries(
      Object.entries(settings.fields).map(([name, value]) => [name, value || undefined]),
    ),
    "Date": formatReleaseDate(date),
    "Valid-Until": validFor
      ? formatReleaseDate(new Date(date.getTime() + validFor * 1000))
      : undefined,
    "Acquire-By-Hash": inDists("yes"),
    "Architectures": declared.join(" "),
    "Components": inDists(settings.components.join(" ")),
    "Description": settings.description || undefined,
  };
  return formatRelease(Object.entries(fields), files, RELEASE_HASHES);
}

/** Why apt would refuse the next Release, although it is well signed. */
export function* clientTroubles(
  before: Release | undefined,
  { origin, label, validFor }: StoredSettings,
  date: Date,
  now: Date,
): Iterable<string> {
  for (const [name, value] of [["Origin", origin], ["Label", label]]) {
    const old = before ? before.stanza.get(name) ?? "" : value;
    if (old === value) continue;
    yield `its ${name} changes from "${old}" to "${value}", so each client that knows it must run ` +
      "apt-get update --allow-releaseinfo-change once";
  }
  const dated = `its Release is dated ${formatReleaseDate(date)}`;
  if (date.getTime() > now.getTime() + FUTURE_MILLISECONDS) {
    yield `${dated}, and apt refuses it until then; check the clock and SOURCE_DATE_EPOCH`;
  } else if (validFor && date.getTime() + validFor * 1000 <= now.getTime()) {
    yield `${dated} and has expired already; publish without SOURCE_DATE_EPOCH`;
  }
}
