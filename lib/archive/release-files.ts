import { AptboxError } from "../base/errors.ts";
import { hashHex } from "../base/hash.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { type IndexFile, indexFile } from "../index/index-files.ts";
import { parseSloppyRelease, type Release } from "../index/release.ts";

/** One of a repository's top files, byte for byte. */
export interface RawFile {
  readonly bytes: Uint8Array;
  readonly modified?: Date;
}

/** InRelease, or Release with or without its signature, or nothing. InRelease goes first. */
export type ReleaseFiles = { readonly [Name in ReleaseFileName]?: RawFile };
export type ReleaseFileName = typeof RELEASE_FILE_NAMES[number];

export const RELEASE_FILE_NAMES = ["Release.gpg", "Release", "InRelease"] as const;

/** The same, as our own JSON files hold them. */
export type ReleaseTexts = Partial<Record<string, { text: string; modified?: number }>>;

export function releaseTexts(files: ReleaseFiles): ReleaseTexts {
  return Object.fromEntries(RELEASE_FILE_NAMES.flatMap((name) => {
    const file = files[name];
    return file
      ? [[name, { text: decodeText(file.bytes), modified: file.modified?.getTime() }]]
      : [];
  }));
}

export function isReleaseTexts(value: unknown): value is ReleaseTexts {
  return Object.values(value ?? [null]).every((file) =>
    typeof file?.text === "string" && Number.isFinite(file.modified ?? 0)
  );
}

/** One server's dates mean nothing to another, so they are left out unless `dated`. */
export function releaseFilesOf(
  { release }: { readonly release: ReleaseTexts },
  dated = false,
): ReleaseFiles {
  return Object.fromEntries(RELEASE_FILE_NAMES.flatMap((name) => {
    const file = release[name];
    const modified = dated && file?.modified ? new Date(file.modified) : undefined;
    return file ? [[name, { bytes: encodeText(file.text), modified }]] : [];
  }));
}

/** Equal for a Release and the text of its InRelease: clearsigning drops blanks at line ends. */
export function releaseDigest({ stanza }: Release): string {
  const lines = stanza.text.trim().split("\n").map((line) => line.trimEnd());
  return hashHex("sha256", encodeText(lines.join("\n")));
}

/** Whether a file says what a Release does. */
export function hasText(bytes: Uint8Array, release: Release): boolean {
  try {
    return releaseDigest(parseSloppyRelease(bytes)) === releaseDigest(release);
  } catch (error) {
    if (error instanceof AptboxError) return false;
    throw error;
  }
}

/** Those that there are, each with its hash and its path in `folder`. */
export function hashedReleaseFiles(files: ReleaseFiles, folder: string): IndexFile[] {
  return RELEASE_FILE_NAMES.flatMap((name) => {
    const bytes = files[name]?.bytes;
    return bytes ? indexFile(folder + name, [bytes], ["sha256"]) : [];
  });
}
