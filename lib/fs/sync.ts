import { closeSync, fsync, openSync } from "node:fs";
import { platform } from "node:process";
import { blame, systemCode } from "../base/errors.ts";

// What file systems answer when they have no way to sync a folder.
const CANNOT_SYNC_FOLDERS = new Set(["EINVAL", "ENOTSUP", "EOPNOTSUPP", "EBADF", "EACCES"]);

/** Waits until a file's bytes are on the disk. */
export async function syncFile(path: string): Promise<void> {
  try {
    await syncPath(path, platform === "win32" ? "r+" : "r");
  } catch (error) {
    throw blame(error, path);
  }
}

/** Waits until the names in a folder are on the disk. Windows has no such call. */
export async function syncFolder(path: string): Promise<void> {
  try {
    if (platform !== "win32") await syncPath(path, "r");
  } catch (error) {
    if (!CANNOT_SYNC_FOLDERS.has(systemCode(error) ?? "")) throw blame(error, path);
  }
}

async function syncPath(path: string, flags: string): Promise<void> {
  const descriptor = openSync(path, flags);
  try {
    await new Promise<void>((resolve, reject) =>
      fsync(descriptor, (error) => error ? reject(error) : resolve())
    );
  } finally {
    closeSync(descriptor);
  }
}
