import { readdirSync, renameSync, rmSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { dirname, join } from "node:path";
import { kill, pid } from "node:process";
import { type ByteSource, chunksOf } from "../base/bytes.ts";
import { blame, systemCode } from "../base/errors.ts";
import { syncFolder } from "./sync.ts";

export interface StageOptions {
  /** Permissions, before the umask. Default: 0o666. */
  readonly mode?: number;
  /** The modification time. Default: now. */
  readonly modified?: Date;
  readonly signal?: AbortSignal;
}

/** Bytes that are on the disk under a temporary name, one rename away from `path`. */
export interface StagedFile {
  readonly path: string;
  readonly temporary: string;
}

const TEMPORARY_NAME = /^\.aptbox-(\d+)-[a-z0-9]*\.tmp$/;

/** A hidden, unused name in the folder of `path`. */
export function temporaryBeside(path: string): string {
  return join(dirname(path), `.aptbox-${pid}-${Math.random().toString(36).slice(2)}.tmp`);
}

/** Replaces a file, in an existing folder, so that a crash leaves the old bytes or the new. */
export async function writeFileAtomically(
  path: string,
  source: ByteSource,
  options: StageOptions = {},
): Promise<void> {
  await commitFiles([await stageFile(path, source, options)]);
}

/** Writes and syncs `source` beside `path`. A failure leaves nothing behind. */
export async function stageFile(
  path: string,
  source: ByteSource,
  options: StageOptions = {},
): Promise<StagedFile> {
  const staged = { path, temporary: temporaryBeside(path) };
  try {
    const file = await open(staged.temporary, "wx", options.mode ?? 0o666);
    try {
      await writeChunks(file, source, options.signal);
      if (options.modified) await file.utimes(options.modified, options.modified);
      await file.sync();
    } finally {
      await file.close();
    }
    return staged;
  } catch (error) {
    discardFiles([staged]);
    throw blame(error, path);
  }
}

/** Writes all of `source` at the file's position. */
export async function writeChunks(
  file: FileHandle,
  source: ByteSource,
  signal?: AbortSignal,
): Promise<void> {
  for await (const chunk of chunksOf(source)) {
    signal?.throwIfAborted();
    for (let at = 0; at < chunk.length;) {
      at += (await file.write(chunk, at, chunk.length - at)).bytesWritten;
    }
  }
}

/** Renames the files in order, with no pause between them, then syncs their folders. */
export async function commitFiles(files: readonly StagedFile[]): Promise<void> {
  for (const [index, { temporary, path }] of files.entries()) {
    try {
      renameSync(temporary, path);
    } catch (error) {
      discardFiles(files.slice(index));
      throw blame(error, path);
    }
  }
  for (const folder of new Set(files.map(({ path }) => dirname(path)))) await syncFolder(folder);
}

/** Removes staged files, if they are still there. It never throws, so it suits a `finally`. */
export function discardFiles(files: readonly StagedFile[]): void {
  for (const { temporary } of files) removeQuietly(temporary);
}

/** Removes the staged files that dead processes left in `folder`. It never throws. */
export function clearAbandonedFiles(folder: string): void {
  try {
    for (const name of readdirSync(folder)) {
      const owner = TEMPORARY_NAME.exec(name)?.[1];
      if (owner && isDead(Number(owner))) removeQuietly(join(folder, name));
    }
  } catch {
    // The write that follows reports what is wrong with the folder.
  }
}

/** A file that is already gone is no fault. */
export function removeFile(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch (error) {
    throw blame(error, path);
  }
}

/** Tidies up without hiding the error that made it necessary. */
export function removeQuietly(path: string): void {
  try {
    rmSync(path, { force: true, recursive: true });
  } catch {
    // The next run tries again.
  }
}

function isDead(owner: number): boolean {
  try {
    kill(owner, 0);
    return false;
  } catch (error) {
    return systemCode(error) === "ESRCH";
  }
}
