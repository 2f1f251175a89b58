import type { Digests, HashName } from "../base/hash.ts";
import { decodeText, encodeText } from "../base/text.ts";
import type { ScanCache } from "./cache.ts";
import type { FileState } from "./local-file.ts";
import type { ScanQuery, ScanResult } from "./read-package.ts";

/** Exactly the digests named, or nothing if one is missing. */
export function pickDigests(known: Digests, hashes: readonly HashName[]): Digests | undefined {
  const picked: { [Name in HashName]?: string } = {};
  for (const name of hashes) {
    if (!known[name]) return undefined;
    picked[name] = known[name];
  }
  return picked;
}

export function recallValue<Value>(
  cache: ScanCache,
  file: string,
  state: FileState,
  kind: string,
): Value | undefined {
  const bytes = cache.read(file, state, kind);
  return bytes && JSON.parse(decodeText(bytes));
}

export function storeValue(
  cache: ScanCache,
  file: string,
  state: FileState,
  kind: string,
  value: unknown,
): void {
  cache.write(file, state, kind, encodeText(JSON.stringify(value)));
}

/** What passed the tolerant reading may not pass the strict one, so each has its own rows. */
function kindOf(part: "package" | "files", { strict }: ScanQuery): string {
  return strict ? `strict ${part}` : part;
}

/** The cached result, if it answers all of the query. */
export function recallResult(
  cache: ScanCache,
  file: string,
  state: FileState,
  query: ScanQuery,
): ScanResult | undefined {
  const known = recallValue<ScanResult>(cache, file, state, kindOf("package", query));
  const digests = known && pickDigests(known.digests, query.hashes);
  if (!digests) return undefined;
  const result = { control: known.control, warnings: known.warnings, digests };
  if (!query.contents && !query.verify) return result;
  // A stored file list also shows that the data archive was sound.
  const fileList = cache.read(file, state, kindOf("files", query));
  return fileList && (query.contents ? { ...result, fileList } : result);
}

/** Adds to what the cache knows, so that runs that want different things do not undo each other. */
export function storeResult(
  cache: ScanCache,
  file: string,
  state: FileState,
  query: ScanQuery,
  { control, digests, warnings, fileList }: ScanResult,
): void {
  const kind = kindOf("package", query);
  const known = recallValue<ScanResult>(cache, file, state, kind);
  storeValue(cache, file, state, kind, {
    control,
    digests: { ...known?.digests, ...digests },
    warnings: [...new Set([...known?.warnings ?? [], ...warnings])],
  });
  if (fileList) cache.write(file, state, kindOf("files", query), fileList);
}
