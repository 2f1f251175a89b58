import { comparePackages, type ListedPackage } from "../archive/listed-package.ts";
import { type PublishedPackage, publishedPackage } from "../archive/published-package.ts";
import { keyringPackageName } from "../repository/keyring-package.ts";
import { nameForClients, releaseNames } from "../repository/release-fields.ts";
import type { SuiteDraft } from "./suite-draft.ts";
import type { IndexPlan } from "./write/index-plan.ts";

/** What happened, or in a dry run would happen, to one suite. */
export interface SuiteChange {
  /** The suite's name. */
  readonly suite: string;
  /** Its second names: aliases, and links to its folder. Left out if it has none. */
  readonly aliases?: readonly string[];
  /** The suite that it stood for, if it is an alias that was removed. */
  readonly aliasOf?: string;
  /** The name to give clients, if apt would warn of the suite's own. */
  readonly clientName?: string;
  /** The name of the package that keeps its clients' keys up to date, if it has one. */
  readonly keyringPackage?: string;
  /** Set if it has just got that package, so that its clients have to name another keyring file. */
  readonly clientsMustMove?: boolean;
  /** Whether the suite is new. */
  readonly created: boolean;
  /** Whether its settings, attachments or aliases changed. Left out if not. */
  readonly reconfigured?: boolean;
  /** Whether a new Release was written. */
  readonly written: boolean;
  /** The number of its present state in its log. Left out in a dry run, and if it has no log. */
  readonly state?: number;
  /** The state before, if this call made a change that a rollback would undo. */
  readonly previousState?: number;
  /** The earlier state whose packages it lists again, if it was rolled back. */
  readonly rollbackTo?: number;
  /** Its components. */
  readonly components: readonly string[];
  /** The architectures that have indexes. */
  readonly architectures: readonly string[];
  /** How many binary packages it holds now. */
  readonly binaries: number;
  /** How many source packages it holds now. */
  readonly sources: number;
  /** The packages that came in. */
  readonly added: readonly PublishedPackage[];
  /** The packages that went out, by retention and replacement too. */
  readonly removed: readonly PublishedPackage[];
  /** The published packages that `skipExisting` left alone. Left out if there are none. */
  readonly skipped?: readonly PublishedPackage[];
}

/** The outcome of `publish`, `remove`, `promote` or `import`. */
export interface RepositoryChange {
  /** The folder or `s3://` address. */
  readonly repository: string;
  /** Its Origin or Label, or else a name made from its key. */
  readonly title: string;
  /** Where clients reach it, if that was ever given. */
  readonly url?: string;
  /** The keys that sign it; empty if it is unsigned. */
  readonly fingerprints: readonly string[];
  /** The suites that the call touched. */
  readonly suites: readonly SuiteChange[];
}

interface Outcome {
  readonly written: boolean;
  readonly aliases: readonly string[];
  readonly gainsAlias?: boolean;
  readonly isSigned?: boolean;
  readonly state?: number;
  readonly previousState?: number;
}

export function suiteChange(
  draft: SuiteDraft,
  { settings, packages }: IndexPlan,
  { written, aliases, gainsAlias, isSigned, state, previousState }: Outcome,
): SuiteChange {
  const { suite } = draft.layout;
  const described = (set: Set<ListedPackage>): PublishedPackage[] =>
    [...set].sort(comparePackages).map((listed) => publishedPackage(suite, listed));
  const sources = packages.filter((listed) => listed.kind === "source").length;
  const clientName = nameForClients(suite, releaseNames(suite, settings.fields), aliases);
  const keyring = isSigned && settings.keyringPackage;
  const isMoved = draft.stored !== undefined && draft.stored.settings.keyringPackage !== keyring;
  return {
    suite,
    ...aliases.length > 0 && { aliases },
    ...clientName !== suite && { clientName },
    ...keyring && { keyringPackage: keyringPackageName(keyring) },
    ...keyring && isMoved && { clientsMustMove: true },
    created: !draft.stored,
    ...draft.stored && (gainsAlias || draft.isReconfigured(settings)) && { reconfigured: true },
    written,
    ...state !== undefined && { state },
    ...previousState && { previousState },
    components: settings.components.filter(Boolean),
    architectures: settings.architectures,
    binaries: packages.length - sources,
    sources,
    added: described(draft.added),
    removed: described(draft.removed),
    ...draft.skipped.size > 0 && { skipped: described(draft.skipped) },
  };
}
