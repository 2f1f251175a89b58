import type { MirrorLog } from "../../repository/history/mirror-log.ts";
import type { Layout } from "../../repository/layout.ts";
import { OWN_FOLDER } from "../../storage/own-paths.ts";
import type { Writer } from "../../repository/writer.ts";
import { digestOf } from "../../archive/pool-files.ts";
import { join } from "node:path";
import type { Remote } from "../../remote/fetch-release.ts";
import type { Keys } from "../../remote/keys.ts";
import { hashHex } from "../../base/hash.ts";
import { encodeText } from "../../base/text.ts";
import type { Release, ReleaseEntry } from "../../index/release.ts";
import type { ListedIndex } from "../../archive/listing.ts";
import type { IndexMode, MirrorOptions, MirrorResult } from "../options.ts";
import type { SuiteRequest } from "../../remote/upstream.ts";
import type { Tree } from "../../repository/mirror-tree.ts";

/** What the steps of one pass over a mirror share. */
export interface Run {
  readonly options: MirrorOptions;
  readonly tree: Tree;
  readonly writer: Writer;
  /** The log of each suite that the writer may change, by its folder. A dry run has none. */
  readonly logs: ReadonlyMap<string, MirrorLog>;
  /** Whether aptbox had written to the destination before this run. */
  readonly wasInUse: boolean;
  /** A local folder for downloads that are not in the mirror yet. */
  readonly work: string;
  /** Filled in as the pass goes. */
  readonly result: MirrorResult;
}

/** A suite whose Release has passed the trust rules. */
export interface UpstreamSuite extends SuiteRequest {
  readonly layout: Layout;
  readonly remote: Remote;
  readonly keys: Keys | undefined;
  readonly release: Release;
  /** A repository without a Release gets one of the mirror's own, as if it were resigned. */
  readonly mode: IndexMode;
  /** All that the Release lists, asked for or not. */
  readonly indexes: readonly ListedIndex[];
}

export function emptyResult(): MirrorResult {
  const files = { fetched: [], repaired: [], deleted: [], waiting: [], missing: [] };
  return { suites: [], ...files, unmet: [] };
}

/** Where a resigned mirror keeps upstream's index, to patch it or to choose from it again. */
export function cachePath(path: string): string {
  return `${OWN_FOLDER}/upstream/${path}`;
}

/** The same for the same file on every run, so that a download can be resumed. */
export function workPath(
  { work }: Run,
  folder: string,
  { path, digests }: Omit<ReleaseEntry, "size">,
): string {
  return join(work, fingerprintOf([folder, path, digestOf(digests)]));
}

export function fingerprintOf(facts: unknown): string {
  return hashHex("sha256", encodeText(JSON.stringify(facts)));
}
