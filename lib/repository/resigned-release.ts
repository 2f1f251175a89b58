import {
  formatRelease,
  type Release,
  RELEASE_HASH_FIELDS,
  type ReleaseEntry,
} from "../index/release.ts";
import { ALIAS_FIELD } from "./layout.ts";

/** A mirror's own Release: the fields of `original` but those in `own`, over `entries`. */
export function resignedRelease(
  original: Release,
  own: Readonly<Record<string, string | undefined>>,
  entries: readonly ReleaseEntry[],
): Uint8Array {
  const upstreamOnly = [...Object.values(RELEASE_HASH_FIELDS), "Signed-By", ALIAS_FIELD];
  const kept = original.stanza.without(...Object.keys(own), ...upstreamOnly).fields()
    .map(({ name, value }) => [name, value] as const);
  const hashes = (["sha256", "sha512"] as const)
    .filter((hash) => hash === "sha256" || entries.some(({ digests }) => digests[hash]));
  return formatRelease([...kept, ...Object.entries(own)], entries, hashes);
}
