import type { ByteSource } from "../../base/bytes.ts";
import { LIMITS } from "../../base/limits.ts";
import { decompress } from "../../compress/decompress.ts";
import { type OwnedFiles, spliceContents } from "../../index/contents-splice.ts";
import { encodeUnstoredIndex, type IndexFile, RELEASE_HASHES } from "../../index/index-files.ts";
import type { ReleaseEntry } from "../../index/release.ts";

export interface StoredContents {
  readonly path: string;
  readonly previousGzip: readonly Uint8Array[];
}

/** An edit of a Contents file, in a form that can be sent to another thread. */
export interface Splice extends StoredContents {
  readonly leaving: readonly OwnedFiles[];
  readonly joining: readonly OwnedFiles[];
}

export interface EncodedContents {
  readonly plain: ReleaseEntry;
  readonly compressed: IndexFile;
}

export function unpacked({ path, previousGzip }: StoredContents): AsyncIterable<Uint8Array> {
  return decompress("gzip", previousGzip, { file: path, limit: LIMITS.decompressedIndex });
}

export function splicedText(splice: Splice, old: ByteSource = unpacked(splice)): ByteSource {
  return spliceContents(old, splice.leaving, splice.joining);
}

export function encodeContents(
  { path, previousGzip }: StoredContents,
  text: ByteSource,
  signal?: AbortSignal,
): Promise<EncodedContents> {
  return encodeUnstoredIndex(path, text, "gzip", RELEASE_HASHES, { previousGzip, signal });
}
