import { archivePath } from "../base/archive-path.ts";
import { AptboxError, systemCode } from "../base/errors.ts";
import { ConfinedRoot } from "../fs/confined-root.ts";

/** A file to send, a relative address to go to instead, or a refusal. */
export type Located =
  | { readonly file: string; readonly path: string }
  | { readonly redirect: string }
  | { readonly status: 400 | 404 };

// Covers `..`, aptbox's own folder, and the .git or .env that may lie beside a repository.
const HIDDEN = /(?:^|\/)\.[^/]/;

/** Maps a request's target to a file inside `folder`. */
export function locate(folder: string, target: string): Located {
  const encoded = target.replace(/^https?:\/\/[^/]*/i, "").replace(/\?.*/s, "");
  const decoded = decode(encoded);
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

function decode(encoded: string): string | undefined {
  try {
    return decodeURIComponent(encoded);
  } catch {
    return undefined;
  }
}
