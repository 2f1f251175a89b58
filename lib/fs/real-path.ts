import { Buffer } from "node:buffer";
import { existsSync, lstatSync, readlinkSync, realpathSync } from "node:fs";
import process from "node:process";
import { systemCode } from "../base/errors.ts";
import { decodeText, encodeText } from "../base/text.ts";

const bytesOf = (path: string): Buffer => Buffer.from(encodeText(path));

/** The absolute path of something that exists, with no link in it. */
export function realPath(path: string): string {
  const system = path.isWellFormed() ? path : bytesOf(path);
  try {
    return decodeText(realpathSync(system, "buffer"));
  } catch (error) {
    // On Linux, Bun asks /proc, which a chroot may lack.
    if (process.platform !== "linux" || systemCode(error) !== "ENOENT" || !existsSync(system)) {
      throw error;
    }
    return followLinks(path.startsWith("/") ? path : `${process.cwd()}/${path}`);
  }
}

/** Linux follows no more links than this in one path. */
const MOST_LINKS = 40;

function followLinks(path: string): string {
  const done: string[] = [];
  const ahead = path.split("/");
  for (let links = 0, name; (name = ahead.shift()) !== undefined;) {
    if (name === "..") done.pop();
    if (["", ".", ".."].includes(name)) continue;
    const here = bytesOf(["", ...done, name].join("/"));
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
