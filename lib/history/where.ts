// `log`, `diff` and `list` read a folder, a bucket or a URL alike. All that they need of a suite is
// its present package lists and its log.

import {
  type LoggedPackage,
  NO_CHANGE,
  type PackageChange,
  undo,
} from "../archive/history/change.ts";
import type { SuiteLog } from "../archive/history/log.ts";
import type { ParsedState } from "../archive/history/state-name.ts";
import { type PackageLists, packagesIn } from "../archive/package-lists.ts";
import type { PublishedPackage } from "../archive/published-package.ts";
import type { AptboxError } from "../base/errors.ts";

export interface Where {
  /** Default: the only suite, or else stable. */
  suite(name?: string): Promise<SuiteReader>;
  /** Without aliases and snapshots. */
  suites(): Promise<SuiteReader[]>;
}

export interface SuiteReader {
  readonly name: string;
  readonly flat: boolean;
  /** The folder to which its packages' paths are relative. */
  root(): Promise<string>;
  /** What it offers now. */
  packages(): Promise<PublishedPackage[]>;
  /** Those of the log's latest state if one is given, and otherwise those that are served. */
  lists(log?: SuiteLog): Promise<PackageLists>;
  log(): Promise<SuiteLog | undefined>;
  noLog(): AptboxError;
  /** Whether its next change starts a log, if it has none. */
  readonly willHaveLog: boolean;
  /** The names of its snapshots, by their states. */
  snapshots(log: SuiteLog): Promise<Map<number, string[]>>;
  /** For a snapshot: the state of its suite that it is, if the log tells. */
  frozenState(): Promise<StateView | undefined>;
}

/** A state of a suite, as the latest lists and what has changed in them since. */
export interface StateView {
  readonly reader: SuiteReader;
  readonly log?: SuiteLog;
  readonly state?: number;
}

export async function viewOf(reader: SuiteReader, name?: ParsedState): Promise<StateView> {
  if (name === undefined) return { reader };
  const log = await reader.log();
  if (!log) throw reader.noLog();
  const { state } = await log.resolve(name);
  return { reader, log, state };
}

export type PackageTest = (id: { readonly name: string; readonly version: string }) => boolean;

export async function changeSince({ log, state }: StateView): Promise<PackageChange> {
  return log ? await log.changeBetween(state!) : NO_CHANGE;
}

export async function packagesAt(
  view: StateView,
  isWanted: PackageTest = () => true,
): Promise<LoggedPackage[]> {
  const since = await changeSince(view);
  const latest = await packagesIn(await view.reader.lists(view.log), isWanted);
  return undo(latest, since).filter(isWanted);
}
