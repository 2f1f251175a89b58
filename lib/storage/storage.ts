import type { ByteSource } from "../base/bytes.ts";

export interface StoredFile {
  /** Relative to the storage's root, with `/` between the parts. */
  readonly path: string;
  readonly size: number;
  readonly modified: Date;
  /** Its real path, if `path` is a link or leads through one. */
  readonly target?: string;
}

export interface StoredName extends Pick<StoredFile, "path" | "target"> {
  /**
   * Set for a folder that was not entered. "loop": it links to `target`, a folder above it.
   * "unreachable": it links out of the storage, or may not be read.
   */
  readonly skipped?: "loop" | "unreachable";
}

export interface Fingerprint {
  readonly size: number;
  readonly sha256: string;
}

/** A file on this machine that the caller has hashed. */
export interface LocalFile extends Fingerprint {
  readonly file: string;
  /** Its `mtimeMs` when hashed. Storing it fails if that or the size has changed since. */
  readonly modifiedMs?: number;
  /** The file is the caller's scratch copy, so the storage may move it instead of copying it. */
  readonly disposable?: boolean;
}

/** Another file of the same storage. */
export interface StoredCopy {
  readonly copyOf: string;
  /**
   * Neither name will be edited in place, so the copy need cost no bytes or transfer. In a folder
   * it is a hard link, with the original's modification time; a bucket copies it by itself.
   */
  readonly shared?: boolean;
}

/** Bytes in memory, a local file, or another file of the same storage. */
export type Content = Uint8Array | readonly Uint8Array[] | LocalFile | StoredCopy;

export interface Replacement {
  readonly path: string;
  /** Undefined deletes the file at this point of the order. */
  readonly content: Content | undefined;
}

/**
 * Where a repository or mirror lives. No path leads outside the root, not even through a link.
 * Faults are thrown as errors that name the file.
 */
export interface Storage {
  /** The folder or `s3://` address, for messages. */
  readonly location: string;
  /** How many calls of `add` should overlap, if it takes more than a few to keep it busy. */
  readonly addWidth?: number;

  /** A file's bytes, or undefined if it is missing. */
  read(path: string): Promise<ByteSource | undefined>;
  stat(path: string): Promise<StoredFile | undefined>;
  /** Every file below `folder` ("" or ending in `/`), but not the storage's own lock and scratch. */
  list(folder: string): AsyncIterable<StoredFile>;
  /**
   * The name of every file below `folder`, by every way that leads to it: unlike `list`, this
   * enters links to folders. It leaves out each folder (ending in `/`) for which `enter` is false.
   */
  walk(folder: string, enter: (folder: string) => boolean): AsyncIterable<StoredName>;
  /** Whether `path` holds the given bytes. On S3 this does not download what `add` wrote. */
  probe(path: string, expected: Fingerprint): Promise<"absent" | "same" | "other">;

  /** Whether any writer has ever run here. A copy without hidden files has no sign of that. */
  hasBeenLocked(): Promise<boolean>;
  /**
   * Runs `work` as the only writer, after clearing what a dead writer left. All writing happens
   * inside it. If the lease was lost to another machine, `work` runs again from its start.
   */
  exclusive<Result>(work: () => Promise<Result>): Promise<Result>;
  /**
   * Stores a file that never changes, whole or not at all; false if the name is taken. It is sure
   * to survive a power cut only after the next `commit`. Calls may overlap.
   */
  add(path: string, content: Content): Promise<boolean>;
  /**
   * Makes all that was added durable, then replaces files in the order given; the last one is the
   * switch that clients see. A replaced file gets a later whole second as its modification time,
   * so that If-Modified-Since notices. Never overwrites the commit of a later writer.
   */
  commit(replacements: readonly Replacement[]): Promise<void>;
  /** Deletes files, missing or not, and the folders that this empties. */
  delete(paths: readonly string[]): Promise<void>;
  /**
   * A local folder for unfinished downloads, from which a disposable file moves in without a copy.
   * It outlives `exclusive`, and the caller empties it. Only a local storage has one.
   */
  partialFolder?(): string;
  /** Where a file written to `path` would end up, in a storage that can have links. */
  realPath?(path: string): Promise<string>;
  /** A file, or the first folder on the way to it, if its mode keeps other users out. */
  firstPrivate?(path: string): Promise<string | undefined>;
}
