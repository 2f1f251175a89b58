// Files that a suite's Release lists and aptbox does not make: AppStream data, translations and so on.

import { withoutCompression } from "../archive/listing.ts";
import { AptboxError } from "../base/errors.ts";
import { Digester } from "../base/hash.ts";
import { LIMITS } from "../base/limits.ts";
import { decompress } from "../compress/decompress.ts";
import { compressionOfName } from "../compress/formats.ts";
import { readLocalFile } from "../fs/read-file.ts";
import { type IndexFile, indexFile, RELEASE_HASHES } from "../index/index-files.ts";
import type { ReleaseEntry } from "../index/release.ts";
import { checkTranslation, isTranslation } from "../index/translation.ts";
import { attachedPathFault } from "../repository/attached-paths.ts";
import type { Layout } from "../repository/layout.ts";
import type { Suite } from "../repository/suite.ts";

/** One file in one or more compressions. */
export interface Attachment {
  /** Listed even if it is not stored: APT looks a file up by its plain name. */
  readonly plain: ReleaseEntry;
  readonly forms: readonly IndexFile[];
}

/** One form's path in the suite and its bytes. `file` is where they came from. */
export interface AttachedForm {
  readonly path: string;
  readonly content: readonly Uint8Array[];
  readonly file: string;
}

export interface AttachmentChanges {
  readonly attached: readonly Attachment[];
  readonly detached: readonly string[];
}

/** Reads the user's files. A path with no file is to be removed. */
export async function readAttachments(
  files: Readonly<Record<string, string>> = {},
): Promise<AttachmentChanges> {
  const forms: AttachedForm[] = [];
  const detached: string[] = [];
  for (const [given, file] of Object.entries(files)) {
    const path = given.replace(/^\.\//, "");
    if (file === "") detached.push(path);
    else forms.push({ path, file, content: [await readLocalFile(file, LIMITS.userFile)] });
  }
  return { attached: await attachmentsOf(forms), detached };
}

/** Refuses forms of one file that differ, since a client would take one and check it by another. */
export async function attachmentsOf(given: readonly AttachedForm[]): Promise<Attachment[]> {
  const attachments: Attachment[] = [];
  for (const [first, ...rest] of Map.groupBy(given, (it) => withoutCompression(it.path)).values()) {
    const plain = await plainEntry(first);
    if (isTranslation(plain.path)) await checkTranslation(unpacked(first), first.file);
    for (const other of rest) {
      const { digests } = await plainEntry(other);
      if (digests.sha256 === plain.digests.sha256) continue;
      const reason =
        `${other.path} and ${first.path} are one file to apt, but their contents differ`;
      throw new AptboxError("conflict", reason, { file: other.file });
    }
    const forms = [first, ...rest].map((it) => indexFile(it.path, it.content, RELEASE_HASHES));
    attachments.push({ plain, forms });
  }
  return attachments;
}

function unpacked({ path, content, file }: AttachedForm): AsyncIterable<Uint8Array> {
  return decompress(compressionOfName(path), content, { file, limit: LIMITS.decompressedIndex });
}

async function plainEntry(form: AttachedForm): Promise<ReleaseEntry> {
  const digester = new Digester(RELEASE_HASHES);
  const { path, file } = form;
  try {
    for await (const chunk of unpacked(form)) digester.update(chunk);
  } catch (cause) {
    if (!(cause instanceof AptboxError) || cause.code !== "corrupt") throw cause;
    const reason = `clients unpack ${path} as ${
      compressionOfName(path)
    }, and cannot: ${cause.reason}`;
    const hint = "Give the file a name that ends as its compression does.";
    throw new AptboxError("corrupt", reason, { file, cause, hint });
  }
  return { path: withoutCompression(path), size: digester.size, digests: digester.digests() };
}

export function checkAttachedPath(layout: Layout, path: string): void {
  const fault = attachedPathFault(layout, path);
  if (!fault) return;
  throw new AptboxError("unsafe-path", `nothing is attached at ${JSON.stringify(path)}: ${fault}`, {
    hint: "Give a path as the Release would list it, such as main/dep11/Components-amd64.yml.gz.",
  });
}

/** What a suite's Release lists of such files. Another tool's may list a nested suite's too. */
export function attachedEntries(suite: Suite, all: readonly Suite[]): ReleaseEntry[] {
  const { layout } = suite;
  const nested = all.map((other) => other.layout.folder)
    .filter((folder) => folder !== layout.folder && folder.startsWith(layout.folder));
  return [...suite.readableRelease?.files.values() ?? []].filter(({ path }) =>
    !layout.supersedes(path) && !attachedPathFault(layout, path) &&
    !nested.some((folder) => (layout.folder + path).startsWith(folder))
  );
}

/** A suite's attachments with their bytes, as far as it has them. */
export async function storedAttachments(
  suite: Suite,
  entries: readonly ReleaseEntry[],
): Promise<Attachment[]> {
  const forms: AttachedForm[] = [];
  for (const { path } of entries) {
    const content = await suite.read(path);
    if (content) forms.push({ path, content, file: suite.place(path) });
  }
  return await attachmentsOf(forms);
}
