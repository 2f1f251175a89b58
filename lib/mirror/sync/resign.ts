import type { ReleaseFiles } from "../../archive/release-files.ts";
import { currentTime, warn } from "../../base/job.ts";
import { formatReleaseDate } from "../../index/release-date.ts";
import { formatRelease, RELEASE_HASH_FIELDS, type ReleaseEntry } from "../../index/release.ts";
import { signRelease } from "../../index/sign-release.ts";
import { inScope } from "../../archive/listing.ts";
import type { MirrorOptions } from "../options.ts";
import type { Suite } from "./run.ts";

/** Marks a Release as a mirror's own, so that it is known even if the state is lost. */
export const RESIGNED_FIELD = "X-Aptbox-Mirror";

/**
 * Makes the mirror's own Release. It keeps upstream's identity, by which clients pin, and its
 * Valid-Until, so that a mirror that is not refreshed expires as upstream would.
 */
export async function resign(
  suite: Suite,
  entries: readonly ReleaseEntry[],
  options: MirrorOptions,
): Promise<ReleaseFiles> {
  const { release, scopes, repository: { flat } } = suite, { signer } = options;
  const now = currentTime(options);
  const components = new Set(
    suite.indexes.filter((index) => inScope(scopes, index)).flatMap((it) => it.component ?? []),
  );
  const architectures = release.architectures
    .filter((architecture) => inScope(scopes, { architecture }));
  const own = {
    "Date": formatReleaseDate(options.date ?? now),
    "Acquire-By-Hash": flat ? undefined : "yes",
    "Architectures": architectures.join(" ") || undefined,
    "Components": [...components].sort().join(" ") || undefined,
    [RESIGNED_FIELD]: "resigned",
  };
  const dropped = [...Object.keys(own), ...Object.values(RELEASE_HASH_FIELDS), "Signed-By"];
  const kept = release.stanza.without(...dropped).fields()
    .map(({ name, value }) => [name, value] as const);
  const hashes = (["sha256", "sha512"] as const)
    .filter((hash) => hash === "sha256" || entries.some(({ digests }) => digests[hash]));
  const bytes = formatRelease([...kept, ...Object.entries(own)], entries, hashes);
  if (typeof signer !== "object") return { Release: { bytes } };
  for (const message of await signer.warnings(now)) warn(options, message);
  const { inRelease, releaseGpg } = await signRelease(bytes, signer, now);
  return {
    Release: { bytes },
    InRelease: { bytes: inRelease },
    "Release.gpg": { bytes: releaseGpg },
  };
}
