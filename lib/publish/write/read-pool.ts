import type { ListedPackage } from "../../archive/listed-package.ts";
import { filesOf, type PoolFile } from "../../archive/pool-files.ts";
import { placeOf } from "../../repository/stored-files.ts";
import { join } from "node:path";
import { chunksOf } from "../../base/bytes.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { Digester } from "../../base/hash.ts";
import type { JobOptions } from "../../base/job.ts";
import { readDeb } from "../../deb/deb.ts";
import { scanPackages } from "../../scan/packages.ts";
import { isS3Location } from "../../storage/open.ts";
import type { Storage } from "../../storage/storage.ts";

interface Scanned {
  readonly fileList?: Uint8Array;
  readonly digests: { readonly sha256?: string };
}

/**
 * Reads file lists from the pool, for an adopted suite or one that had Contents off. A list counts
 * only if the package is the one that the signed index describes.
 */
export async function readPoolFileLists(
  storage: Storage,
  packages: readonly ListedPackage[],
  job: JobOptions,
): Promise<(Uint8Array | AptboxError)[]> {
  const files = packages.map((listed) => filesOf(listed)[0]);
  const results = isS3Location(storage.location)
    ? await mapConcurrently(files, 4, (file) => download(storage, file, job))
    : await scanPackages(files.map(({ path }) => join(storage.location, path)), {
      ...job,
      hashes: ["sha256"],
      contents: true,
    });
  return results.map((result, index) => {
    if (result instanceof AptboxError) return result;
    const { path, digests: { sha256 = result.digests.sha256 } } = files[index];
    if (sha256 === result.digests.sha256) return result.fileList!;
    return new AptboxError("mismatch", "it is not the package that the index lists", {
      file: placeOf(storage, path),
    });
  });
}

async function download(
  storage: Storage,
  { path }: PoolFile,
  { signal }: JobOptions,
): Promise<Scanned | AptboxError> {
  const file = placeOf(storage, path);
  const source = await storage.read(path);
  if (!source) return new AptboxError("not-found", "no such file", { file });
  const digester = new Digester(["sha256"]);
  async function* hashed(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunksOf(source!)) {
      digester.update(chunk);
      yield chunk;
    }
  }
  try {
    const { fileList } = await readDeb(hashed(), { file, contents: true, signal });
    return { fileList, digests: digester.digests() };
  } catch (error) {
    if (error instanceof AptboxError && error.code !== "network") return error;
    throw error;
  }
}
