import type { StateRecord } from "../archive/history/state-record.ts";
import type { ReleaseFiles } from "../archive/release-files.ts";
import type { AptboxError } from "../base/errors.ts";
import type { Release } from "../index/release.ts";
import type { Storage } from "../storage/storage.ts";
import type { Layout } from "./layout.ts";
import type { Owner, Records } from "./records.ts";

/** What the finder learns of a suite, or what was kept of one of its states. */
export interface SuiteFacts extends Pick<StateRecord, "holding" | "embedded"> {
  readonly storage: Storage;
  readonly records: Records;
  readonly layout: Layout;
  readonly owner: Owner;
  /** InRelease, or else Release and Release.gpg. Empty if the indexes have no Release. */
  readonly releaseFiles: ReleaseFiles;
  /** An error if it is missing or cannot be parsed. */
  readonly release: Release | AptboxError;
  /** The Packages and Sources files in its folder that no Release lists. */
  readonly unlisted: readonly string[];
  /** For an earlier state: the folder of a snapshot that has all of its files. */
  readonly frozenIn?: string;
}
