// The landing page's recent changes and snapshots.

export interface LandingBuild {
  readonly name: string;
  readonly version: string;
  readonly architecture: string;
}

/** One state of a suite's log. With no packages, it changed settings or attachments. */
export interface LandingChange {
  readonly state: number;
  readonly date: Date;
  readonly added: readonly LandingBuild[];
  readonly removed: readonly LandingBuild[];
  /** Whether the log begins here, in which case both lists are empty. */
  readonly isFirst?: boolean;
  /** How many packages the state has. */
  readonly total: number;
  /** The state that it went back to, if it is a rollback. */
  readonly rollbackTo?: number;
}

export interface LandingSnapshot {
  /** As clients write it, such as "stable/2026-03". */
  readonly name: string;
  /** The Date of its Release. */
  readonly date: Date | undefined;
  readonly components: readonly string[];
  readonly hasSources: boolean;
  readonly signed: boolean;
  /** Whether its Release has a Valid-Until. */
  readonly expires: boolean;
}
