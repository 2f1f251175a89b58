import { archivePath } from "../base/archive-path.ts";
import { AptboxError, systemCode } from "../base/errors.ts";
import { ConfinedRoot } from "../fs/confined-root.ts";

/** A file to send, a relative address to go to instead, or a refusal. */
export type Located =
  | { readonly file: string; readonly path: string }
  | { readonly bytes: Uint8Array; readonly path: string }
  | { readonly redirect: string }
  | { readonly status: 400 | 404; readonly reason?: string };

// Covers `..`, aptbox's own folder, and the .git or .env that may lie beside a repository.
const HIDDEN = /(?:^|\/)\.[^/]/;

const EARLIER = /^\/+snapshots\/+([^/]+)(\/.*)$/s;

/** The same, but below /snapshots/TIME/ as things stood then. A real file of that name comes first. */
export async function locateInTime(folder: string, target: string): Promise<Located> {
  const present = locate(folder, target);
  const [, id, rest] = EARLIER.exec(pathOf(target) ?? "") ?? [];
  if (!rest || !("status" in present)) return present;
  const path = safePath(rest);
  if (path === undefined) return present;
  const { earlierFile } = await import("./earlier.ts");
  const earlier = await earlierFile(folder, id, path);
  if ("bytes" in earlier) return { bytes: earlier.bytes, path };
  if (!("source" in earlier)) return { status: 404, reason: earlier.reason };
  if (earlier.source === path) {
    return locate(folder, `/${path.split("/").map(encodeURIComponent).join("/")}`);
  }
  // A state's own index may be kept among the hidden files.
  const found = new ConfinedRoot(folder).find(earlier.source);
  return found ? { file: found.real, path } : present;
}

function safePath(decoded: string): string | undefined {
  try {
    const path = archivePath(`.${decoded}`);
    return HIDDEN.test(path) ? undefined : path;
  } catch (error) {
    if (!(error instanceof AptboxError)) throw error;
  }
}

/** Maps a request's target to a file inside `folder`. */
export function locate(folder: string, target: string): Exclude<Located, { bytes: Uint8Array }> {
  const decoded = pathOf(target);
  if (!decoded?.startsWith("/")) return { status: 400 };
  try {
    const wanted = decoded.endsWith("/") ? `${decoded}index.html` : decoded;
    const path = archivePath(`.${wanted}`);
    const root = new ConfinedRoot(folder);
    const found = HIDDEN.test(path) ? undefined : root.find(path);
    if (!found || HIDDEN.test(root.pathOf(found.real)!)) return { status: 404 };
    if (found.stats.isFile()) return { file: found.real, path };
    if (!found.stats.isDirectory() || wanted !== decoded) return { status: 404 };
    return { redirect: `./${encodeURIComponent(decoded.slice(decoded.lastIndexOf("/") + 1))}/` };
  } catch (error) {
    const unreachable = ["ENAMETOOLONG", "ELOOP"].includes(systemCode(error) ?? "");
    if (unreachable || error instanceof AptboxError) return { status: 404 };
    throw error;
  }
}

function pathOf(target: string): string | undefined {
  try {
    return decodeURIComponent(target.replace(/^https?:\/\/[^/]*/i, "").replace(/\?.*/s, ""));
  } catch {
    return undefined;
  }
}
