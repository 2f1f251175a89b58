// A mirror may hold less than its Release lists, and some of it under other names. A holding says
// what it held in one state.

import { hashHex } from "../../base/hash.ts";
import { encodeText } from "../../base/text.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { isScopes, type Scope } from "../listing.ts";
import { digestsOf } from "../pool-files.ts";

export interface Holding {
  readonly scopes: readonly Scope[];
  /** What clients find in the suite's folder, besides its Release files and patches. */
  readonly files: readonly (readonly [path: string, size: number, digest: string])[];
  /** The pool files, as `packPaths` gives them. Left out if it holds all that its indexes list. */
  readonly pool?: string;
}

/** 64 bits tell apart the files of the largest archive, in a quarter of the bytes of their paths. */
const MARK_LENGTH = 16;

function markOf(path: string): string {
  return hashHex("sha256", encodeText(path)).slice(0, MARK_LENGTH);
}

/** `paths` are as the indexes give them. */
export function packPaths(paths: Iterable<string>): string {
  return Array.from(paths, markOf).sort().join("");
}

/** Undefined if it holds every path. */
export function poolTest({ pool }: Pick<Holding, "pool">): ((path: string) => boolean) | undefined {
  if (pool === undefined) return undefined;
  const marks = new Set(pool.match(new RegExp(`.{${MARK_LENGTH}}`, "g")));
  return (path) => marks.has(markOf(path));
}

export function heldFiles({ files }: Holding): ReleaseEntry[] {
  return files.map(([path, size, digest]) => ({ path, size, digests: digestsOf(digest) }));
}

export function isHolding(value: unknown): value is Holding {
  const { scopes, files, pool = "" }: Partial<Holding> = value ?? {};
  const isFile = (row: unknown): boolean =>
    Array.isArray(row) && isPlainPath(row[0]) && Number.isInteger(row[1]) &&
    typeof row[2] === "string" && /^[0-9a-f]{32,128}$/.test(row[2]);
  return isScopes(scopes) && Array.isArray(files) && files.every(isFile) &&
    typeof pool === "string";
}

/** A snapshot and an export are written under these names. */
function isPlainPath(path: unknown): boolean {
  return typeof path === "string" && !/(?:^|\/)\.{0,2}(?:\/|$)|[\\\p{Cc}]/u.test(path);
}
