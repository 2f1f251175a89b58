import { basename } from "node:path";
import { AptboxError } from "../base/errors.ts";
import { Digester, type HashName } from "../base/hash.ts";
import type { JobOptions } from "../base/job.ts";
import { checkSource } from "../deb/identity.ts";
import { parseUpload } from "../deb/upload.ts";
import type { SourcePackage } from "../index/sources-entry.ts";
import type { ScanCache } from "./cache.ts";
import { completeListedFiles, readListing } from "./listed-files.ts";

/** What to find out about a source package, and how. */
export interface ScanSourceOptions extends JobOptions {
  /** The digests that each file must end up with. */
  readonly hashes: readonly HashName[];
  /**
   * Read the .dsc strictly, and check each file against it. Otherwise its lists are trusted, and a
   * file is read only for a digest that they lack.
   */
  readonly verify?: boolean;
  /** Spares hashing files that have not changed. */
  readonly cache?: ScanCache;
  /** Whether a listed file may be absent, if the .dsc has its size and each wanted digest. */
  readonly mayLack?: (name: string) => boolean;
}

/** What an index needs to know of one source package. */
export interface SourceRecord extends SourcePackage {
  /** The path of the .dsc, as it was given. */
  readonly file: string;
  /** When the .dsc was last modified, in milliseconds since 1970. */
  readonly mtimeMs: number;
}

/** Reads a .dsc and, as far as needed, the files beside it that it lists. */
export async function scanSource(file: string, options: ScanSourceOptions): Promise<SourceRecord> {
  options.signal?.throwIfAborted();
  const { bytes, state } = readListing(file);
  const { control, files } = parseUpload(bytes, { file, strict: options.verify });
  if (options.verify) checkSource(control, file);
  else if (!control.get("Source") && !control.get("Package")) {
    throw new AptboxError("syntax", "it has no Source field", { file });
  }
  const digests = new Digester(options.hashes).update(bytes).digests();
  return {
    file,
    control,
    mtimeMs: state.mtimeMs,
    dsc: { name: basename(file), size: bytes.length, digests },
    files: await completeListedFiles(file, files, options),
  };
}
