import type { ListedPackage } from "../../archive/listed-package.ts";
import { stanzaFault } from "../../archive/breaking-stanzas.ts";
import { AptboxError } from "../../base/errors.ts";
import { notice } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import { contextOf } from "../../remote/options.ts";
import { withSession } from "../../remote/session.ts";
import { checkName, FLAT_SUITE } from "../../repository/layout.ts";
import { selectUsable, type UsableSelection, warnOfGaps } from "../../solve/select-usable.ts";
import { describeSelection, PackageMatcher } from "../../solve/selection.ts";
import { inTemporaryFolder } from "../../storage/work-folder.ts";
import { addPackages } from "../add/add-packages.ts";
import { Pool } from "../add/pool.ts";
import { type Change, changeRepository, storageOf } from "../change.ts";
import { destinationSuite } from "../add/destination.ts";
import type { RepositoryChange } from "../result.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { Downloads, locateFiles } from "./downloads.ts";
import { fetchedInputs, presumedInput } from "./inputs.ts";
import type { ImportOptions } from "./options.ts";
import { planImport } from "./plan.ts";
import { readUpstream, type Upstream } from "./read-upstream.ts";

export type { ImportOptions };

/**
 * Copies packages from another repository into a suite of ours, beside what is there. Each is
 * checked against upstream's signature, only what the suite lacks is fetched, and a failure changes
 * nothing.
 *
 * @example
 * ```ts
 * import type { Keyring, Signer } from "@aptbox/aptbox/pgp";
 * import { importPackages } from "@aptbox/aptbox/publish";
 *
 * async function importGit(uri: string, keyring: Keyring, signer: Signer): Promise<void> {
 *   const { suites } = await importPackages({
 *     repository: "/srv/repo",
 *     signer,
 *     uri,
 *     keyring,
 *     from: "stable",
 *     include: ["git"],
 *     withDeps: true,
 *   });
 *   console.log(suites[0].added.map((added) => added.filename));
 * }
 * ```
 */
export async function importPackages(options: ImportOptions): Promise<RepositoryChange> {
  checkOptions(options);
  const { jobs, bytesPerSecond } = options;
  const storage = await storageOf(options);
  return await withSession({ ...contextOf(options), jobs, bytesPerSecond }, async (session) => {
    // Before the lock is taken, so that a mistyped request does not begin a repository.
    const upstream = await readUpstream(session, options);
    const selected = select(upstream, options);
    const edit = (change: Change) =>
      inTemporaryFolder((work) => {
        const downloads = new Downloads(upstream.remote, work);
        return downloads.namingUrls(
          options,
          (onEvent) => importInto(change, upstream, selected, downloads, { ...options, onEvent }),
        );
      });
    return await changeRepository(storage, options, edit);
  });
}

function checkOptions(options: ImportOptions): void {
  const { uri, from, to, toComponent } = options;
  if (!uri || !from) throw new AptboxError("usage", "name a repository and a suite to import from");
  if (to !== undefined && to !== FLAT_SUITE) checkName("suite", to);
  if (toComponent !== undefined) checkName("component", toComponent);
  new PackageMatcher(options);
  if (options.replace && options.skipExisting) {
    throw new AptboxError("usage", "--replace and --skip-existing exclude each other");
  }
  if (options.trusted && options.signer !== "unsigned") {
    throw new AptboxError(
      "usage",
      "--trusted needs --unsigned: only what is verified gets signed",
      {
        hint: "Give upstream's public key with --keyring.",
      },
    );
  }
}

/** Chooses among the packages that have no fault, as far as `downloads` has shown. */
function select(upstream: Upstream, options: ImportOptions, downloads?: Downloads) {
  const { packages, remote: { repository } } = upstream;
  const faultOf = (listed: ListedPackage) =>
    listingFault(upstream, listed) ?? downloads?.faultOf(listed);
  const selected = selectUsable(packages, options, faultOf);
  const { reasons, unmatched } = selected;
  if (reasons.size > 0 && unmatched.length === 0) return selected;
  const offer = counted(packages.length, "package");
  const filters = describeSelection(options);
  const by = filters && ` by ${filters}`;
  const reason = unmatched.length > 0
    ? `no package matches ${unmatched.map((pattern) => `"${pattern}"`).join(", ")}`
    : `nothing is selected${by}, out of ${offer} in those components and architectures`;
  throw new AptboxError("not-found", reason, {
    file: repository.name,
    hint: "A pattern has to match a whole name, such as 'libssl*'. Nothing was changed.",
  });
}

/** What is wrong with a package, as far as its stanza tells. */
function listingFault({ remote }: Upstream, listed: ListedPackage): AptboxError | undefined {
  try {
    const fault = stanzaFault(listed);
    if (fault) return fault;
    const [{ path }] = locateFiles(remote, listed);
    if (listed.kind !== "source" || path.endsWith(".dsc")) return undefined;
    const place = { file: listed.origin.file, line: listed.line };
    return new AptboxError("syntax", `${listed.name} lists no .dsc`, place);
  } catch (error) {
    if (error instanceof AptboxError) return error;
    throw error;
  }
}

async function importInto(
  change: Change,
  upstream: Upstream,
  selected: UsableSelection,
  downloads: Downloads,
  options: ImportOptions,
): Promise<RepositoryChange> {
  const draft = await change.draft(suiteOf(change, upstream, options));
  const wanted = await fetchLacking(draft, upstream, selected, downloads, options);
  const inputs = options.dryRun
    ? wanted.map(presumedInput)
    : await fetchedInputs(wanted, downloads, options);
  const pool = new Pool(change.repository.storage, draft.layout, options);
  for (const [component, group] of Map.groupBy(inputs, (_, at) => wanted[at].component)) {
    await addPackages(draft, group, pool, { ...options, component });
  }
  draft.applyRetention(options);
  return await change.commit(draft, pool);
}

function suiteOf({ repository }: Change, { remote }: Upstream, options: ImportOptions): string {
  const { to, toComponent: component } = options;
  const isFlat = repository.named(FLAT_SUITE)?.owner === "published";
  // A flat repository takes the name "stable" for its only suite.
  const usual = isFlat || remote.repository.flat ? "stable" : remote.repository.suite;
  return destinationSuite(repository, to ?? checkName("suite", usual), { component });
}

/** A package that upstream fails to serve changes the choice, and the new one may need more. */
async function fetchLacking(
  draft: SuiteDraft,
  upstream: Upstream,
  selected: UsableSelection,
  downloads: Downloads,
  options: ImportOptions,
): Promise<readonly ListedPackage[]> {
  for (;;) {
    const { wanted, skipped, notices } = planImport(draft, [...selected.reasons.keys()], options);
    const isComplete = options.dryRun || await downloads.fetch(wanted);
    if (isComplete) {
      await downloads.requireAccess([...selected.reasons.keys()]);
      warnOfGaps(selected, options);
      for (const message of notices) notice(options, message);
      for (const listed of skipped) draft.skipped.add(listed);
      return wanted;
    }
    selected = select(upstream, options, downloads);
  }
}
