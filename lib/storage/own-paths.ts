import { archivePath } from "../base/archive-path.ts";
import { AptboxError } from "../base/errors.ts";

export const OWN_FOLDER = ".aptbox";
export const LOCK_PATH = `${OWN_FOLDER}/lock`;
// Not the same name as the lock, so that a copy of a bucket works as a folder, and the reverse.
export const LEASE_PATH = `${OWN_FOLDER}/lease`;
export const SCRATCH_PATH = `${OWN_FOLDER}/tmp`;
export const PARTIAL_PATH = `${OWN_FOLDER}/partial`;

const OWN = /^\.aptbox\/(?:lock|lease|tmp|partial)(?:\/|$)/i;

/** Whether `path` is the storage's lock or scratch, which callers neither see nor touch. */
export function isOwnPath(path: string): boolean {
  return OWN.test(path);
}

/** Normalises a caller's path, and refuses one that is not the caller's to use. */
export function storagePath(path: string, location: string): string {
  const normal = archivePath(path, location);
  if (!isOwnPath(normal)) return normal;
  throw new AptboxError("unsafe-path", `${normal} is reserved for aptbox`, { file: location });
}

/** The same for a folder: "" for the root, or else ending in a slash. */
export function storageFolder(folder: string, location: string): string {
  return folder === "" ? "" : `${storagePath(folder, location)}/`;
}
