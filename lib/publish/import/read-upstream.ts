import { splitState } from "../../archive/history/state-name.ts";
import type { ListedPackage } from "../../archive/listed-package.ts";
import { badLinesOf, inScope, type ListedIndex, unknownNames } from "../../archive/listing.ts";
import { mapIndexes } from "../../remote/map-indexes.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { warn } from "../../base/job.ts";
import { earlierRemote } from "../../remote/fetch-log.ts";
import { fetchRelease, type Remote } from "../../remote/fetch-release.ts";
import { fetchPackages } from "../../remote/read-listed.ts";
import type { Session } from "../../remote/session.ts";
import { displayUri, repositoryAt } from "../../remote/sources/repository.ts";
import { indexesOf, releaseToCopy, scopeOf, trustFor, uriOf } from "../../remote/upstream.ts";
import { inTemporaryFolder } from "../../storage/work-folder.ts";
import type { ImportOptions } from "./options.ts";

/** A suite to import from. */
export interface Upstream {
  readonly remote: Remote;
  /** The whole stanzas of the components and architectures that were asked for. */
  readonly packages: readonly ListedPackage[];
}

export async function readUpstream(session: Session, options: ImportOptions): Promise<Upstream> {
  const scopes = [scopeOf(options, options.withSources ?? false)];
  const { suite, state } = splitState(options.from);
  const repository = repositoryAt(uriOf(options.uri), suite);
  const trust = trustFor(repository, options, session);
  const present = await fetchRelease(session, repository, {
    ...trust,
    needsRelease: !trust.rules.trusted,
  });
  const remote = state === undefined ? present : await earlierRemote(present, state);
  const release = releaseToCopy(remote, options.signer !== "unsigned");
  const indexes = indexesOf(remote, scopes).filter(({ lists }) => lists);
  for (const { index, fault } of badLinesOf(release, repository.flat)) {
    const isLost = index.required && !indexes.some(({ path }) => path === index.path);
    if (isLost && inScope(scopes, index)) throw fault;
  }
  const problems = unknownNames(scopes, [{ release, indexes }]).map(({ reason }) => reason);
  if (indexes.length === 0) problems.push("the Release lists no package index");
  if (repository.flat && options.components) problems.push("a flat repository has no components");
  const file = displayUri(repository, "");
  const faults = problems.map((reason) => new AptboxError("not-found", reason, { file }));
  throwFaults(faults, "upstream does not have all that was asked for");

  const asked = indexes.filter((index) => inScope(scopes, index) && index.plain?.size !== 0);
  const lists = await inTemporaryFolder((work) =>
    mapIndexes(asked, ({ plain }) => plain?.size, (index) => packagesIn(remote, index, work))
  );
  const packages = lists.flat().filter((listed) => !repository.flat || inScope(scopes, listed));
  return { remote, packages };
}

/** Many archives list indexes that no client asks for, such as the installer's, and serve none. */
async function packagesIn(remote: Remote, index: ListedIndex, work: string) {
  try {
    return await fetchPackages(remote, index, work);
  } catch (error) {
    const isAbsent = error instanceof AptboxError && error.code === "not-found";
    if (index.required || !isAbsent) throw error;
    if (index.forms.length > 0) warn(remote.session, `Left out: ${error.message}`);
    return [];
  }
}
