import { StoredRepository } from "../repository/repository.ts";
import { counted } from "../base/text.ts";
import type { Suite } from "../repository/suite.ts";
import { AptboxError, throwFaults } from "../base/errors.ts";
import { notice, warn } from "../base/job.ts";
import { addPackages } from "./add/add-packages.ts";
import { destinationSuite } from "./add/destination.ts";
import { checkDistributions } from "./add/distributions.ts";
import { lostOriginal } from "./add/originals.ts";
import { Pool } from "./add/pool.ts";
import { type Input, readInputs } from "./add/read-inputs.ts";
import { type AttachmentChanges, readAttachments } from "./attachments.ts";
import {
  type Change,
  type ChangeOptions,
  changeRepository,
  existingStorage,
  storageOf,
} from "./change.ts";
import { configure } from "./configure.ts";
import type { Configuration, SettingValue } from "../config/configuration.ts";
import type { Storage } from "../storage/storage.ts";
import type { RepositoryChange } from "./result.ts";
import type { SuiteDraft } from "./suite-draft.ts";
import { checkName, FLAT_SUITE } from "../repository/layout.ts";
import { checkSettings, type SuiteSettings } from "../repository/settings.ts";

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
  /** More suites that get the same packages and settings. Each package is read and stored once. */
  readonly suites?: readonly string[];
  /** Second names for the suite. One that another suite has is moved. */
  readonly aliases?: readonly string[];
  /** Make the suite, or the component, even if it gets no package. */
  readonly create?: boolean;
  /** Files for the suite's Release to list, by their paths in it. An empty name removes one. */
  readonly attach?: Readonly<Record<string, string>>;
  /** Leave a published name, version and architecture alone, whatever its bytes. */
  readonly skipExisting?: boolean;
  /** Refuse a package that would otherwise be published with a warning. */
  readonly strict?: boolean;
  /** Default: "main". */
  readonly component?: string;
  /** Let other bytes take the place of a published name, version and architecture. */
  readonly replace?: boolean;
  /** Make a new repository flat: one folder, no suites. It stays flat. */
  readonly flat?: boolean;
  /**
   * First fetch the suites that are missing here from the live repository at this URL, with the
   * logins, proxies and certificates of APT's settings.
   */
  readonly restoreFrom?: string;
  /** For `restoreFrom`: APT's settings by their full names, applied last. */
  readonly settings?: Readonly<Record<string, SettingValue | readonly string[]>>;
  /** For `restoreFrom`: settings that are loaded already. Default: the host's, as for `update`. */
  readonly config?: Configuration;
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
  const { paths = [], restoreFrom, create } = options;
  checkOptions(options);
  const storage = await storageOf(options);
  const attachments = await readAttachments(options.attach);
  const inputs = await readInputs(paths, options.repository, options);
  if (paths.length > 0 && inputs.length === 0) {
    throw new AptboxError("not-found", "the inputs list no package");
  }
  const isAdding = inputs.length > 0 || create;
  if (!isAdding && !restoreFrom) await existingStorage(options, namedSuites(options)?.[0]);
  const signing = { ...options, signer: await signerFor(storage, inputs, options) };
  if (restoreFrom) {
    const { restoreRepository } = await import("./restore/restore.ts");
    const wanted = [...namedSuites(options) ?? ["stable"], ...options.aliases ?? []];
    const atHand = inputs.flatMap(({ files }) => files).filter(({ isAbsent }) => !isAbsent);
    await restoreRepository(storage, { url: restoreFrom, wanted, atHand }, signing);
  }
  return changeRepository(
    storage,
    signing,
    (change) =>
      isAdding
        ? publishInputs(change, inputs, attachments, options)
        : refreshSuites(change, attachments, options),
  );
}

function namedSuites({ suite, suites }: PublishOptions): string[] | undefined {
  return suite === undefined && !suites ? undefined : [suite ?? [], suites ?? []].flat();
}

function checkOptions(options: PublishOptions): void {
  const names = namedSuites(options);
  checkSettings(options);
  if (names?.length === 0) throw new AptboxError("usage", "the list of suites is empty");
  const isFlat = names?.length === 1 && names[0] === FLAT_SUITE;
  for (const name of isFlat ? [] : names ?? []) checkName("suite", name);
  for (const name of options.aliases ?? []) checkName("suite", name);
  if (options.component !== undefined) checkName("component", options.component);
  if (options.keyringPackage && options.signer === "unsigned") {
    throw new AptboxError("usage", "an unsigned repository has no keys for a keyring package");
  }
  if (options.replace && options.skipExisting) {
    throw new AptboxError("usage", "a published version is either replaced or skipped, not both");
  }
}

/** No key is made, and no folder, for a first package that is bound to be refused. */
async function signerFor(
  storage: Storage,
  inputs: readonly Input[],
  { signer, restoreFrom }: PublishOptions,
): Promise<ChangeOptions["signer"]> {
  const lost = inputs.flatMap((input) =>
    input.files.filter(({ isAbsent }) => isAbsent).map((file) => lostOriginal(input, file))
  );
  if (typeof signer !== "function" && lost.length === 0) return signer;
  const { suites } = await StoredRepository.open(storage);
  const isNew = !restoreFrom && suites.length === 0;
  if (isNew) throwFaults(lost, `${counted(lost.length, "bad input")}; nothing was changed`);
  return typeof signer === "function" ? await signer({ isNew }) : signer;
}

async function publishInputs(
  change: Change,
  inputs: readonly Input[],
  attachments: AttachmentChanges,
  options: PublishOptions,
): Promise<RepositoryChange> {
  const { repository } = change;
  const named = namedSuites(options);
  const names = (named ?? ["stable"]).map((name) => destinationSuite(repository, name, options));
  const drafts = await change.drafts(names);
  const [{ stored, layout }] = drafts;
  const others = repository.publishable.filter(({ owner, isBare }) =>
    owner !== "mirror" && !isBare
  );
  if (!named && !stored && !repository.links.has(layout.folder) && others.length > 0) {
    const names = others.map(({ name }) => name).join(" or ");
    warn(options, `this starts the suite stable; to add to ${names}, give --suite`);
  }
  for (const draft of drafts) configure(draft, options, attachments);
  checkDistributions(inputs, drafts, repository, options);
  const pool = new Pool(repository.storage, layout, options);
  const component = layout.flat ? "" : options.component ?? "main";
  for (const draft of drafts) {
    const isAsked = options.create && (options.component !== undefined || !draft.stored);
    if (isAsked) draft.addComponent(component);
    await addPackages(draft, inputs, pool, { ...options, component });
    draft.applyRetention(options);
  }
  return change.commit(drafts, pool, options.aliases);
}

async function refreshSuites(
  change: Change,
  attachments: AttachmentChanges,
  options: PublishOptions,
): Promise<RepositoryChange> {
  const { repository } = change;
  const named = namedSuites(options);
  const isFlat = (named ?? ["stable"])
    .some((name) => destinationSuite(repository, name, options) === FLAT_SUITE);
  const names = named ? await change.resolveAll(named) : [undefined];
  const suites = names.flatMap((name) => suitesToRefresh(repository, name, options));

  function edit(draft: SuiteDraft): void {
    configure(draft, options, attachments);
    if (options.component && !isFlat) draft.addComponent(options.component);
    draft.applyRetention(options);
    if (named || suites.length === 1 || !options.keep || draft.removed.size === 0) return;
    const packages = counted(draft.removed.size, "package");
    const loss = `takes ${packages} out of suite ${draft.layout.suite}`;
    warn(options, `--keep with no --suite applies to every suite, and ${loss}`);
  }
  return change.refresh(suites, edit, options.aliases ?? []);
}

/** Unless it is named, or is all there is, a mirror is left alone even when adopting. */
function suitesToRefresh(
  repository: StoredRepository,
  name: string | undefined,
  options: PublishOptions,
): readonly Suite[] {
  const all = repository.existing(name, repository.publishable);
  const isOurs = ({ owner }: Suite): boolean =>
    owner === "published" || (owner === "foreign" && options.adopt === true);
  if (!all.some(isOurs)) return all;
  for (const { name, owner } of all.filter((suite) => !isOurs(suite))) {
    if (owner === "mirror") notice(options, `suite ${name} is a mirror, and is not re-signed`);
    else warn(options, `another tool wrote suite ${name}; it is re-signed only with --adopt`);
  }
  return all.filter(isOurs);
}
