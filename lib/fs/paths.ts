import { readdirSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { blame, systemCode } from "../base/errors.ts";
import { realPath } from "./real-path.ts";

/** Whether `path` is `folder` or lies below it, once links are followed. Neither has to exist. */
export function isInside(path: string, folder: string): boolean {
  const way = relative(futurePath(folder), futurePath(path));
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}

/** The real path that `path` has, or will have once it is made. */
function futurePath(path: string): string {
  const absolute = resolve(path);
  const parent = dirname(absolute);
  try {
    return realPath(absolute);
  } catch {
    return parent === absolute ? absolute : join(futurePath(parent), relative(parent, absolute));
  }
}

/** The names in a folder that may not exist. */
export function namesIn(directory: string): string[] {
  try {
    return readdirSync(directory);
  } catch (error) {
    if (systemCode(error) === "ENOENT" || systemCode(error) === "ENOTDIR") return [];
    throw blame(error, directory);
  }
}

/** Whether the path leads to a regular file. */
export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
