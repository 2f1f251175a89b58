/**
 * Makes and changes signed repositories, in a folder or on S3.
 *
 * @module
 */

export { publish, type PublishOptions } from "./publish.ts";
export { type ListOptions, listPackages } from "../history/list.ts";
export {
  removeComponent,
  type RemoveComponentOptions,
  type RemoveOptions,
  removePackages,
  removeSuite,
  type RemoveSuiteOptions,
} from "./remove.ts";
export { promote, type PromoteOptions } from "./promote.ts";
export { type ImportOptions, importPackages } from "./import/import-packages.ts";
export { prune, type PruneOptions, type PruneResult } from "./prune.ts";
export type { ChangeOptions } from "./change.ts";
export type { RepositoryOptions } from "../repository/options.ts";
export type { PublishedPackage } from "../archive/published-package.ts";
export type { RepositoryChange, SuiteChange } from "./result.ts";
export type { SuiteSettings } from "../repository/settings.ts";
export type { PackageFilter } from "./selection.ts";
