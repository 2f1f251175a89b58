import type { ByteSource } from "../../base/bytes.ts";
import { LIMITS } from "../../base/limits.ts";
import { decompress } from "../../compress/decompress.ts";
import { type OwnedFiles, spliceContents } from "../../index/contents-splice.ts";
import { encodeUnstoredIndex, type IndexFile, RELEASE_HASHES } from "../../index/index-files.ts";
import type { ReleaseEntry } from "../../index/release.ts";

/** An edit of a Contents file, in a form that can be sent to another thread. */
export interface Splice {
  readonly path: string;
  readonly previousGzip: readonly Uint8Array[];
  readonly leaving: readonly OwnedFiles[];
  readonly joining: readonly OwnedFiles[];
}

export interface EncodedContents {
  readonly plain: ReleaseEntry;
  readonly compressed: IndexFile;
}

export function splicedText({ path, previousGzip, leaving, joining }: Splice): ByteSource {
  const old = decompress("gzip", previousGzip, { file: path, limit: LIMITS.decompressedIndex });
  return spliceContents(old, leaving, joining);
}

export function encodeContents(
  { path, previousGzip }: Pick<Splice, "path" | "previousGzip">,
  text: ByteSource,
  signal?: AbortSignal,
): Promise<EncodedContents> {
  return encodeUnstoredIndex(path, text, "gzip", RELEASE_HASHES, { previousGzip, signal });
}
