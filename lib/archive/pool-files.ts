import { archivePath } from "../base/archive-path.ts";
import { AptboxError } from "../base/errors.ts";
import { type Digests, HASH_NAMES, type HashName, HEX_LENGTH } from "../base/hash.ts";
import { words } from "../base/text.ts";
import type { Stanza } from "../deb822/stanza.ts";
import type { ReleaseEntry } from "../index/release.ts";
import type { ListedPackage } from "./listed-package.ts";

/** A file that a Packages or Sources stanza lists. */
export interface PoolFile {
  /** Normalised, and relative to the repository's root. */
  readonly path: string;
  readonly size: number | undefined;
  readonly digests: Digests;
}

const BINARY_FIELDS = { md5: "MD5sum", sha1: "SHA1", sha256: "SHA256", sha512: "SHA512" };
const SOURCE_FIELDS = {
  md5: "Files",
  sha1: "Checksums-Sha1",
  sha256: "Checksums-Sha256",
  sha512: "Checksums-Sha512",
};

const RESERVED =
  /(?:^|\/)\.aptbox\/|(?:^|\/)(?:InRelease|Release(?:\.gpg)?|(?:Packages|Sources)(?:\.complete)?(?:\.(?:gz|xz|bz2|lzma|lz4|zst))?)$/i;

/** Whether a package there would overwrite aptbox's records, a Release or a package list. */
export function isReservedName(path: string): boolean {
  return RESERVED.test(path);
}

/** A package's file; for a source package, its .dsc first and then the others. */
export function filesOf({ stanza, origin }: ListedPackage): PoolFile[] {
  if (origin.kind !== "source") return [binaryFileOf(stanza, origin.file)];
  const rank = ({ path }: PoolFile): number => path.endsWith(".dsc") ? 0 : 1;
  const files = sourceFilesOf(stanza, origin.file);
  if (files.length === 0) throw faulty(stanza, "lists no file", origin.file);
  return files.sort((a, b) => rank(a) - rank(b));
}

/** Whether each of a package's files passes the test. A stanza that names none has none. */
export function hasFiles(listed: ListedPackage, isThere: (path: string) => boolean): boolean {
  try {
    return filesOf(listed).every(({ path }) => isThere(path));
  } catch (error) {
    if (error instanceof AptboxError) return false;
    throw error;
  }
}

/** The same as `filesOf`, for a package that is to be fetched or listed: APT needs a size and a hash. */
export function poolFilesOf(listed: ListedPackage): ReleaseEntry[] {
  const place = { file: listed.origin.file, line: listed.line };
  return filesOf(listed).map(({ path, size, digests }) => {
    if (isReservedName(path)) {
      throw new AptboxError("unsafe-path", `${path} is no place for a package`, place);
    }
    if (size !== undefined && Object.keys(digests).length > 0) return { path, size, digests };
    const lacking = size === undefined ? "Size" : "hash";
    throw new AptboxError("syntax", `${listed.name} has no ${lacking}`, place);
  });
}

/** Equal for packages with the same bytes. An adopted index may lack SHA-256. */
export function contentId(listed: ListedPackage): string {
  const sha256 = listed.kind === "source" ? undefined : listed.stanza.get("SHA256");
  if (sha256) return sha256.toLowerCase();
  const [file] = filesOf(listed);
  return file.digests.sha256 ?? file.path;
}

/** One digest that stands for a file's bytes. */
export function digestOf({ sha256, sha512, sha1, md5 }: Digests): string {
  return sha256 ?? sha512 ?? sha1 ?? md5 ?? "";
}

/** The reverse of {@linkcode digestOf}: the length of a digest tells its hash. */
export function digestsOf(digest: string): Digests {
  const hash = HASH_NAMES.find((name) => HEX_LENGTH[name] === digest.length);
  return hash ? { [hash]: digest } : {};
}

/** The file of a Packages stanza. `index` is the name for errors. */
export function binaryFileOf(stanza: Stanza, index: string): PoolFile {
  const name = stanza.get("Filename")?.trim();
  // APT reads the number at the start, as in `+12 bytes`.
  const size = stanza.get("Size")?.replace(/^\s*\+?(\d+)(?:\s.*)?$/s, "$1");
  if (!name) throw faulty(stanza, "has no Filename", index);
  if (size !== undefined && !/^\d{1,15}$/.test(size)) throw faulty(stanza, "has a bad Size", index);
  const digests: { [Name in HashName]?: string } = {};
  for (const hash of HASH_NAMES) {
    const hex = stanza.get(BINARY_FIELDS[hash]);
    if (hex) digests[hash] = checkedHex(hex, hash, stanza, index);
  }
  return { path: poolPath(name, index), size: size ? Number(size) : undefined, digests };
}

/** The files of a Sources stanza. `index` is the name for errors. */
export function sourceFilesOf(stanza: Stanza, index: string): PoolFile[] {
  const files = new Map<string, PoolFile>();
  for (const hash of HASH_NAMES) {
    for (const row of stanza.get(SOURCE_FIELDS[hash])?.split("\n") ?? []) {
      const [hex, digits, name] = words(row);
      if (hex === undefined) continue;
      const known = files.get(name);
      const size = Number(digits);
      const isSound = name && /^\d{1,15}$/.test(digits) && (known?.size ?? size) === size;
      if (!isSound) {
        throw faulty(stanza, `has a bad row in ${SOURCE_FIELDS[hash]}`, index);
      }
      const path = poolPath(`${stanza.get("Directory") || "."}/${name}`, index);
      const digests = { ...known?.digests, [hash]: checkedHex(hex, hash, stanza, index) };
      files.set(name, { path, size, digests });
    }
  }
  return [...files.values()];
}

/** APT appends the path to the repository's address, so a leading slash changes nothing. */
function poolPath(written: string, index: string): string {
  return archivePath(written.replace(/^\/+(?=[^/])/, ""), index);
}

function checkedHex(hex: string, hash: HashName, stanza: Stanza, index: string): string {
  if (hex.length === HEX_LENGTH[hash] && /^[0-9a-f]+$/i.test(hex)) return hex.toLowerCase();
  throw faulty(stanza, `has a malformed ${hash.toUpperCase()} hash`, index);
}

function faulty(stanza: Stanza, problem: string, file: string): AptboxError {
  const name = stanza.get("Package") ?? "a package";
  return new AptboxError("syntax", `${name} ${problem}`, { file, line: stanza.line || undefined });
}

export function unhashed(path: string): PoolFile {
  return { path, size: undefined, digests: {} };
}
