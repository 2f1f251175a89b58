import { RESIGNED_FIELD } from "../../repository/layout.ts";
import { resignedRelease } from "../../repository/resigned-release.ts";
import { signedFiles } from "../../repository/trust.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import { currentTime, warn } from "../../base/job.ts";
import { formatReleaseDate } from "../../index/release-date.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { inScope } from "../../archive/listing.ts";
import type { Run, UpstreamSuite } from "./run.ts";

/**
 * Makes the mirror's own Release. It keeps upstream's identity, by which clients pin, and its
 * Valid-Until, so that a mirror that is not refreshed expires as upstream would.
 */
export async function resign(
  { options, writer }: Run,
  suite: UpstreamSuite,
  entries: readonly ReleaseEntry[],
): Promise<ReleaseFiles> {
  const { release, scopes, repository: { flat } } = suite;
  const signer = options.signer === "unsigned" ? undefined : options.signer;
  const now = currentTime(options);
  const components = new Set(
    suite.indexes.filter((index) => inScope(scopes, index)).flatMap((it) => it.component ?? []),
  );
  const architectures = release.architectures
    .filter((architecture) => inScope(scopes, { architecture }));
  const own = {
    "Date": formatReleaseDate(writer.dateFor(suite.layout, options.date ?? now)),
    "Acquire-By-Hash": flat ? undefined : "yes",
    "Architectures": architectures.join(" ") || undefined,
    "Components": [...components].sort().join(" ") || undefined,
    [RESIGNED_FIELD]: "resigned",
  };
  const bytes = resignedRelease(release, own, entries);
  const warnings = await signer?.warnings(now) ?? [];
  for (const message of warnings) warn(options, message);
  return await signedFiles(bytes, signer, now);
}
