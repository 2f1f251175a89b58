import { StoredRepository } from "../repository/repository.ts";
import { counted } from "../base/text.ts";
import type { TrustedSuite } from "../repository/trust.ts";
import type { Suite } from "../repository/suite.ts";
import { AptboxError } from "../base/errors.ts";
import { notice, warn } from "../base/job.ts";
import { addPackages } from "./add/add-packages.ts";
import { Pool } from "./add/pool.ts";
import { type Input, readInputs } from "./add/read-inputs.ts";
import {
  type Change,
  type ChangeOptions,
  changeRepository,
  existingStorage,
  storageOf,
} from "./change.ts";
import type { RepositoryChange } from "./result.ts";
import { SuiteDraft } from "./suite-draft.ts";
import { checkName, FLAT_SUITE } from "../repository/layout.ts";
import { checkSettings, type SuiteSettings, withSettings } from "../repository/settings.ts";

/** Options for {@linkcode publish}. */
export interface PublishOptions extends Omit<ChangeOptions, "signer">, SuiteSettings {
  /**
   * Signs the result; a suite is built on only if these keys signed it. A function is called once
   * the packages have proved good, and is told whether the repository is new.
   */
  readonly signer:
    | ChangeOptions["signer"]
    | ((repository: { readonly isNew: boolean }) => Promise<ChangeOptions["signer"]>);
  /** Packages, .dsc and .changes files, or folders to search. With none, published suites are re-signed. */
  readonly paths?: readonly string[];
  /** Default: "stable" when there are paths, else every suite. */
  readonly suite?: string;
  /** Default: "main". */
  readonly component?: string;
  /** Let other bytes take the place of a published name, version and architecture. */
  readonly replace?: boolean;
  /** Make a new repository flat: one folder, no suites. It stays flat. */
  readonly flat?: boolean;
  /** First fetch the suites that are missing here from the live repository at this URL. */
  readonly restoreFrom?: string;
}

/**
 * Adds packages to a repository, making it if need be, and signs it. A bad input changes nothing.
 *
 * @example
 * ```ts
 * import { publish } from "@aptbox/aptbox/publish";
 *
 * const repository = await Deno.makeTempDir();
 * const { suites } = await publish({ repository, paths: ["testdata/debs"], signer: "unsigned" });
 * console.log(suites[0].added.map((added) => added.filename));
 * await Deno.remove(repository, { recursive: true });
 * ```
 */
export async function publish(options: PublishOptions): Promise<RepositoryChange> {
  const { paths = [], restoreFrom } = options;
  checkSettings(options);
  if (options.suite !== undefined && options.suite !== FLAT_SUITE) {
    checkName("suite", options.suite);
  }
  if (options.component !== undefined) checkName("component", options.component);
  const storage = await storageOf(options);
  const inputs = await readInputs(paths, options.repository, options);
  if (paths.length > 0 && inputs.length === 0) {
    throw new AptboxError("not-found", "the inputs list no package");
  }
  const isNew = async (): Promise<boolean> => {
    const { suites } = await StoredRepository.open(storage);
    return !restoreFrom && suites.length === 0;
  };
  if (paths.length === 0 && !restoreFrom) await existingStorage(options, options.suite);
  const signer = typeof options.signer === "function"
    ? await options.signer({ isNew: await isNew() })
    : options.signer;
  const signing = { ...options, signer };
  if (restoreFrom) {
    const { restoreRepository } = await import("./restore.ts");
    await restoreRepository(storage, restoreFrom, signing);
  }
  return changeRepository(
    storage,
    signing,
    (change) =>
      inputs.length > 0 ? publishInputs(change, inputs, options) : refreshSuites(change, options),
  );
}

async function publishInputs(
  change: Change,
  inputs: readonly Input[],
  options: PublishOptions,
): Promise<RepositoryChange> {
  const { repository } = change;
  const flat = isFlat(repository, options);
  const draft = await change.draft(flat ? FLAT_SUITE : options.suite ?? "stable");
  const others = repository.suites.filter(({ owner, isBare }) => owner !== "mirror" && !isBare);
  const isNew = !draft.stored && !repository.aliases.has(draft.layout.folder);
  if (isNew && options.suite === undefined && others.length > 0) {
    const names = others.map(({ name }) => name).join(" or ");
    warn(options, `this starts the suite stable; to add to ${names}, give --suite`);
  }
  const pool = new Pool(repository.storage, draft.layout, options);
  const component = flat ? "" : options.component ?? "main";
  await addPackages(draft, inputs, pool, { component, replace: options.replace ?? false });
  draft.settings = withSettings(draft.settings, options);
  draft.applyRetention(options);
  return change.commit(draft, pool);
}

async function refreshSuites(change: Change, options: PublishOptions): Promise<RepositoryChange> {
  const flat = isFlat(change.repository, options);
  const suites: TrustedSuite[] = [];
  for (const suite of suitesToRefresh(change.repository, options)) {
    suites.push(await change.own(suite));
  }
  const isUnnamed = options.suite === undefined && suites.length > 1;

  async function* drafts(): AsyncGenerator<SuiteDraft> {
    for (const suite of suites) {
      const draft = await SuiteDraft.of(suite);
      const added = options.component && !flat ? [options.component] : [];
      const components = [...draft.settings.components, ...added];
      draft.settings = { ...withSettings(draft.settings, options), components };
      draft.applyRetention(options);
      if (isUnnamed && options.keep && draft.removed.size > 0) {
        const loss = `takes ${counted(draft.removed.size, "package")} out of suite ${suite.name}`;
        warn(options, `--keep with no --suite applies to every suite, snapshots too, and ${loss}`);
      }
      yield draft;
    }
  }
  return change.refresh(suites.map(({ layout }) => layout), drafts());
}

/** Unless it is named, or is all there is, a mirror is left alone even when adopting. */
function suitesToRefresh(repository: StoredRepository, options: PublishOptions): readonly Suite[] {
  const all = repository.existing(options.suite, repository.publishable);
  const isOurs = ({ owner }: Suite): boolean =>
    owner === "published" || (owner === "foreign" && options.adopt === true);
  if (!all.some(isOurs)) return all;
  for (const { name, owner } of all.filter((suite) => !isOurs(suite))) {
    if (owner === "mirror") notice(options, `suite ${name} is a mirror, and is not re-signed`);
    else warn(options, `another tool wrote suite ${name}; it is re-signed only with --adopt`);
  }
  return all.filter(isOurs);
}

function isFlat(repository: StoredRepository, options: PublishOptions): boolean {
  const { suite = "stable", component = "main" } = options;
  const file = repository.storage.location;
  const root = repository.named(FLAT_SUITE);
  const isAsked = options.flat === true || suite === FLAT_SUITE;
  // A flat mirror or another tool's index at the root does not keep suites from being published.
  const isInTheWay = root?.owner === "published" || (root?.isBare === false && suite === "stable");
  const flat = isAsked || (isInTheWay && !repository.named(suite));
  if (flat && !root && repository.publishable.length > 0) {
    const reason = "this repository has suites, so it cannot become flat";
    throw new AptboxError("conflict", reason, { file });
  }
  // The defaults pass, so that a script may always spell them out.
  const hasDefaults = [FLAT_SUITE, "stable"].includes(suite) && component === "main";
  if (flat && !hasDefaults) {
    throw new AptboxError("usage", "a flat repository has no suites or components", { file });
  }
  return flat;
}
