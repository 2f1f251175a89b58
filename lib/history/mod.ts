/**
 * The history of a published or mirrored suite: its log, differences, snapshots, rollback and export.
 *
 * @module
 */

export { type LoggedState, type LogOptions, readLog } from "./log.ts";
export { type ChangedPackage, type DiffOptions, diffSuites, type SuiteDiff } from "./diff.ts";
export {
  type ExportedState,
  type ExportOptions,
  exportRepository,
  type ExportResult,
} from "./export.ts";
export { rollback, type RollbackOptions } from "../publish/rollback/rollback.ts";
export {
  type SnapshotOptions,
  type SnapshotResult,
  takeSnapshot,
} from "../publish/snapshot/snapshot.ts";
export {
  listSnapshots,
  removeSnapshot,
  type RemoveSnapshotOptions,
} from "../publish/snapshot/snapshots.ts";
export type { Snapshot } from "../publish/snapshot/describe.ts";
export type { StateName } from "../archive/history/state-name.ts";
