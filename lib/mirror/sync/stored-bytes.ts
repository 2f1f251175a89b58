import { checked } from "../../index/checked.ts";
import { streamLocalFile } from "../../fs/read-file.ts";
import { type ByteSource, chunksOf } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { Digester } from "../../base/hash.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import type { Content, LocalFile, Storage } from "../../storage/storage.ts";

export async function* bytesOf(storage: Storage, content: Content): AsyncGenerator<Uint8Array> {
  if ("file" in content) return yield* streamLocalFile(content.file);
  const source: ByteSource | undefined = "copyOf" in content
    ? await storage.read(content.copyOf)
    : content;
  yield* chunksOf(source ?? []);
}

/** Reads a stored file to see whether it has the listed bytes. */
export async function holdsBytes(storage: Storage, file: ReleaseEntry): Promise<boolean> {
  try {
    for await (const _ of checked(bytesOf(storage, { copyOf: file.path }), file, file.path));
    return true;
  } catch (error) {
    if (error instanceof AptboxError && error.code === "mismatch") return false;
    throw error;
  }
}

/** Describes a checked download to a storage, which needs a SHA-256 even if upstream lists none. */
export function localFile(file: string, { size, digests }: ReleaseEntry): LocalFile {
  if (digests.sha256) return { file, size, sha256: digests.sha256 };
  const digester = new Digester(["sha256"]);
  for (const chunk of streamLocalFile(file)) digester.update(chunk);
  return { file, size, sha256: digester.digests().sha256! };
}
