import { withoutCompression } from "../../archive/listing.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { indexFile, RELEASE_HASHES } from "../../index/index-files.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { isTranslation } from "../../index/translation.ts";
import { presenceOf, readStored } from "../../repository/stored-files.ts";
import type { Suite } from "../../repository/suite.ts";
import type { TrustedSuite } from "../../repository/trust.ts";
import { type AttachedForm, type Attachment, attachmentsOf } from "../attachments.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { SuiteFiles } from "./suite-files.ts";

interface AttachOptions extends JobOptions {
  readonly adopt?: boolean;
}

/** Lists the draft's new attachments, and carries over the stored ones that they leave. */
export async function writeAttached(
  files: SuiteFiles,
  draft: SuiteDraft,
  options: AttachOptions,
): Promise<void> {
  const { stored, attached } = draft;
  const carried = draft.carried.filter(({ path }) => !attached.has(withoutCompression(path)));
  const renewed = stored ? await renewedAttachments(files, stored, carried, options) : [];
  const fresh = new Map([...renewed, ...attached.values()].map((it) => [it.plain.path, it]));
  const plainForms = [...fresh.values()].map(({ plain }) => plain);
  for (const form of [...fresh.values()].flatMap(({ forms }) => forms)) await files.put(form);
  const before = Map.groupBy(draft.storedAttached, ({ path }) => withoutCompression(path));
  for (const [name, forms] of Map.groupBy(draft.carried, (it) => withoutCompression(it.path))) {
    const plain = draft.storedFiles.get(name);
    const next = fresh.get(name);
    const isOutdated = next && next.plain.digests.sha256 !== plain?.digests.sha256;
    if (isOutdated) continue;
    for (const { path } of forms) if (!files.listed.has(path)) await files.keep(path);
    const isStored = next || forms.some(({ path }) => files.listed.has(path));
    if (isStored && !next && plain?.digests.sha256) plainForms.push(plain);
    // A partial mirror lacks some files by design.
    const isMeant = stored!.owner === "mirror" || forms.length < before.get(name)!.length;
    if (isStored || isMeant) continue;
    warn(options, `${stored!.place(forms.at(-1)!.path)} is missing, and is no longer listed`);
  }
  for (const plain of plainForms) {
    if (!files.listed.has(plain.path)) await files.mentionPlain(plain);
  }
}

/** The stored files that are taken as new: changed by hand, weakly hashed, or yet to be checked. */
async function renewedAttachments(
  files: SuiteFiles,
  stored: TrustedSuite,
  entries: readonly ReleaseEntry[],
  options: AttachOptions,
): Promise<Attachment[]> {
  const changed: AttachedForm[] = [];
  const unchecked: AttachedForm[] = [];
  for (const entry of entries) {
    const { path } = entry;
    const file = stored.place(path);
    const edited = await editedByHand(stored, entry);
    const isUnchecked = stored.warrant === "adopted" && isTranslation(withoutCompression(path));
    if (edited && options.adopt) changed.push({ path, file, content: edited });
    else if (edited) {
      const aside = files.setAside(indexFile(path, edited, RELEASE_HASHES));
      const advice = "To publish such a change, give --attach or --adopt";
      warn(options, `${file} was changed by hand, and is moved to ${aside}. ${advice}`);
    } else if (!entry.digests.sha256 || isUnchecked) {
      const content = await stored.read(path);
      if (content) unchecked.push({ path, file, content });
    }
  }
  const names = new Set(changed.map(({ path }) => withoutCompression(path)));
  const others = unchecked.filter(({ path }) => !names.has(withoutCompression(path)));
  return await attachmentsOf([...changed, ...others]);
}

/** The bytes under a listed name, if they are neither the listed ones nor a killed change's. */
async function editedByHand(
  { storage, layout }: Suite,
  entry: ReleaseEntry,
): Promise<Uint8Array[] | undefined> {
  const path = layout.folder + entry.path;
  const presence = await presenceOf(storage, { ...entry, path });
  const bytes = presence === "other" && await readStored(storage, path, LIMITS.userFile);
  if (!bytes) return undefined;
  const copy = await storage.stat(layout.copyOf(indexFile(entry.path, [bytes], RELEASE_HASHES)));
  return copy ? undefined : [bytes];
}
