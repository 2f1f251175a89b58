/**
 * Makes full and partial mirrors, and audits repositories.
 *
 * @module
 */

export { mirror } from "./mirror.ts";
export { type CheckOptions, checkRepository, type CheckResult } from "../check/check.ts";
export type {
  IndexMode,
  MirroredPackage,
  MirroredSuite,
  MirrorOptions,
  MirrorResult,
} from "./options.ts";
export type { UpstreamOptions } from "../remote/upstream.ts";
export type { RepositoryFault, SuiteReport } from "../check/report.ts";
export type { Selection } from "../solve/selection.ts";
export type { UnmetDependency } from "../solve/closure.ts";
