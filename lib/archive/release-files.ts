/** One of a repository's top files, byte for byte. */
export interface RawFile {
  readonly bytes: Uint8Array;
  readonly modified?: Date;
}

/** InRelease, or Release with or without its signature, or nothing. InRelease goes first. */
export type ReleaseFiles = { readonly [Name in ReleaseFileName]?: RawFile };
export type ReleaseFileName = typeof RELEASE_FILE_NAMES[number];

export const RELEASE_FILE_NAMES = ["Release.gpg", "Release", "InRelease"] as const;
