import { Buffer } from "node:buffer";
import { existsSync, lstatSync, readlinkSync, realpathSync } from "node:fs";
import process from "node:process";
import { systemCode } from "../base/errors.ts";
import { decodeText, encodeText } from "../base/text.ts";

/** A path as the system wants it: bytes, if the name is not UTF-8. */
export function systemPath(path: string): string | Buffer {
  return path.isWellFormed() ? path : Buffer.from(encodeText(path));
}

/** The absolute path of something that exists, with no link in it. */
export function realPath(path: string): string {
  const system = systemPath(path);
  try {
    return decodeText(realpathSync(system, "buffer"));
  } catch (error) {
    // On Linux, Bun resolves paths through /proc, which a chroot may lack.
    const lacksProc = process.platform === "linux" && systemCode(error) === "ENOENT" &&
      existsSync(system);
    if (!lacksProc) throw error;
    return followLinks(path.startsWith("/") ? path : `${process.cwd()}/${path}`);
  }
}

/** Linux follows no more links than this in one path. */
const MOST_LINKS = 40;

function followLinks(path: string): string {
  const done: string[] = [];
  const ahead = path.split("/");
  let links = 0;
  while (ahead.length > 0) {
    const name = ahead.shift()!;
    if (name === "..") done.pop();
    if (["", ".", ".."].includes(name)) continue;
    const here = systemPath(["", ...done, name].join("/"));
    if (!lstatSync(here).isSymbolicLink()) {
      done.push(name);
      continue;
    }
    if (++links > MOST_LINKS) {
      throw Object.assign(new Error("too many symbolic links"), { code: "ELOOP" });
    }
    const target = decodeText(readlinkSync(here, "buffer"));
    if (target.startsWith("/")) done.length = 0;
    ahead.unshift(...target.split("/"));
  }
  return `/${done.join("/")}`;
}
