import { AptboxError } from "./errors.ts";
import { LIMITS } from "./limits.ts";

// deno-lint-ignore no-control-regex
const CONTROL_OR_BACKSLASH = /[\x00-\x1f\x7f\\]/;
/** Nearly every real path: no part is empty or starts with a dot, and there is no colon. */
const PLAINLY_SAFE = /^\w[\w.+~-]*(?:\/\w[\w.+~-]*)*$/;
const URL_OR_DRIVE = /^(?:[a-z][a-z0-9+.-]*:\/|[a-z]:)/i;

/**
 * Normalises a `/`-separated path that an index gives relative to its root, such as `./pool//x.deb`.
 * Refuses one that is absolute, a URL, or has a `..` part. `file` is where the path was read.
 */
export function archivePath(path: string, file?: string): string {
  if (path.length > LIMITS.archivePath) {
    const start = JSON.stringify(`${path.slice(0, 60)}...`);
    const reason = `the path ${start} is over the limit of ${LIMITS.archivePath} characters`;
    throw new AptboxError("limit", reason, { file });
  }
  if (PLAINLY_SAFE.test(path)) return path;
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  const normal = parts.join("/");
  const unsafe = path.startsWith("/") || parts.length === 0 || parts.includes("..") ||
    CONTROL_OR_BACKSLASH.test(path) || URL_OR_DRIVE.test(normal);
  if (!unsafe) return normal;
  throw new AptboxError("unsafe-path", `${JSON.stringify(path)} is no path inside the repository`, {
    file,
  });
}

/** The folder part of an archive path, with its final slash; empty at the root. */
export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/") + 1);
}

/** Each folder that holds a path, from the root ("") down. */
export function foldersAbove(path: string): string[] {
  return ["", ...Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index + 1))];
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}
