import { RESIGNED_FIELD } from "../../repository/find-suites.ts";
import { ALIAS_FIELD } from "../../repository/layout.ts";
import { SignerView } from "../../pgp/signer-view.ts";
import { signatureClaims, signedFiles } from "../../repository/trust.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import { currentTime, warn } from "../../base/job.ts";
import { formatReleaseDate } from "../../index/release-date.ts";
import { formatRelease, RELEASE_HASH_FIELDS, type ReleaseEntry } from "../../index/release.ts";
import { inScope } from "../../archive/listing.ts";
import type { Run, UpstreamSuite } from "./run.ts";

/**
 * Makes the mirror's own Release. It keeps upstream's identity, by which clients pin, and its
 * Valid-Until, so that a mirror that is not refreshed expires as upstream would.
 */
export async function resign(
  run: Run,
  suite: UpstreamSuite,
  entries: readonly ReleaseEntry[],
): Promise<ReleaseFiles> {
  const { options, writer } = run;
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
  const upstreamOnly = [...Object.values(RELEASE_HASH_FIELDS), "Signed-By", ALIAS_FIELD];
  const dropped = [...Object.keys(own), ...upstreamOnly];
  const kept = release.stanza.without(...dropped).fields()
    .map(({ name, value }) => [name, value] as const);
  const hashes = (["sha256", "sha512"] as const)
    .filter((hash) => hash === "sha256" || entries.some(({ digests }) => digests[hash]));
  const bytes = formatRelease([...kept, ...Object.entries(own)], entries, hashes);
  const warnings = await signer?.warnings(now) ?? [];
  for (const message of warnings) warn(options, message);
  await warnOfLockOut(run, suite);
  return await signedFiles(bytes, signer, now);
}

/** False if the key has been renewed since, or has gained or lost a subkey. */
export async function isSignedAsNow(run: Run, folder: string): Promise<boolean> {
  const keys = await keysAt(run, folder);
  return !keys || await keys.signer.wouldRepeat(keys.claims);
}

async function warnOfLockOut(run: Run, { folder, layout }: UpstreamSuite): Promise<void> {
  const keys = await keysAt(run, folder);
  if (!keys?.claims.length || keys.claims.some((claim) => keys.signer.uses(claim))) return;
  const former = keys.claims.map(({ keyId }) => keyId).join(" and ");
  const problem = `suite ${layout.suite}: key ${former} no longer signs`;
  warn(run.options, `${problem}; sign with it too until clients have the new key`);
}

/** The keys that sign a resigned suite now, and those that did last time. */
async function keysAt({ options, writer }: Run, folder: string) {
  const stored = writer.repository.at(folder);
  const isResigned = stored?.readableRelease?.stanza.has(RESIGNED_FIELD);
  if (typeof options.signer !== "object" || !stored || !isResigned) return undefined;
  const signer = await SignerView.of(options.signer, currentTime(options));
  return { signer, claims: await signatureClaims(stored) };
}
