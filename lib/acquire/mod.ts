/**
 * Fetches and verifies package lists and packages, as apt-get does.
 *
 * @module
 */

export { update, type UpdatedRepository, type UpdateResult } from "./update/update.ts";
export { type IndexTarget, indexTargets, type IndexTargetsOptions } from "./index-targets.ts";
export { download } from "./download/binaries.ts";
export { downloadSource } from "./download/sources.ts";
export type { AcquireOptions } from "../remote/options.ts";
export type { DownloadedFile, DownloadOptions } from "./download/deliver.ts";
