// Which of the configured indexes to fetch, under a Release that the trust rules have accepted.

import { archivePath } from "../base/archive-path.ts";
import { notice, warn } from "../base/job.ts";
import { words } from "../base/text.ts";
import { EXTENSIONS } from "../compress/formats.ts";
import type { Release, ReleaseEntry } from "../index/release.ts";
import { isStrongEnough } from "../remote/trust-index.ts";
import type { Accepted, TrustContext } from "../remote/trust.ts";
import type { Target } from "./targets.ts";

/** Without a list of files, indexes are taken as they come. Only unverified data gets here. */
function listsNothing({ kind, release }: Accepted): boolean {
  return kind === "unverified" && !release?.files.size;
}

export function entryFor(target: Target, release: Release | undefined): ReleaseEntry | undefined {
  return release?.files.get(archivePath(target.metaKey));
}

/** The targets to fetch. Each of the others is skipped, with a remark if the user may have erred. */
export function chooseTargets(
  targets: readonly Target[],
  accepted: Accepted,
  facts: TrustContext,
): Target[] {
  const found = new Set<string>();
  return targets.filter((target) => {
    if (target.implicit && !offersAll(target, accepted.release)) return false;
    if (listsNothing(accepted)) return target.fallbackOf === "";
    if (found.has(target.fallbackOf)) {
      found.add(target.createdBy);
      return false;
    }
    const entry = entryFor(target, accepted.release);
    if (!entry) return explainAbsence(target, accepted.release!, facts), false;
    if (!isStrongEnough(entry.digests, accepted, facts.rules.allowWeak)) {
      warn(facts, skipping(target, facts, "provides only weak security information for it"));
      return false;
    }
    found.add(target.createdBy);
    return entry.size > 0;
  });
}

function offersAll(target: Target, release: Release | undefined): boolean {
  if (!release) return true;
  const { architectures, stanza } = release;
  return (architectures.length === 0 || architectures.includes("all")) &&
    !words(stanza.get("No-Support-for-Architecture-all")).includes(target.createdBy);
}

function explainAbsence(target: Target, release: Release, facts: TrustContext): void {
  const { component, architecture, metaKey } = target;
  const { components, architectures } = release;
  const offered = (name: string) => name === component || name.endsWith(`/${component}`);
  if (component !== undefined && components.length > 0 && !components.some(offered)) {
    const problem =
      `doesn't have the component '${component}' (component misspelt in sources.list?)`;
    return warn(facts, skipping(target, facts, problem));
  }
  if (target.optional) return;
  if (Object.values(EXTENSIONS).some((extension) => release.files.has(metaKey + extension))) {
    return warn(facts, skipping(target, facts, "lists no hash for it uncompressed"));
  }
  if (architecture === undefined || architectures.length === 0) {
    const problem = "does not seem to provide it (sources.list entry misspelt?)";
    return warn(facts, skipping(target, facts, problem));
  }
  if (architectures.includes(architecture)) return;
  notice(facts, skipping(target, facts, `doesn't support architecture '${architecture}'`));
}

function skipping({ metaKey }: Target, { name }: TrustContext, problem: string): string {
  return `Skipping acquire of configured file '${metaKey}' as repository '${name}' ${problem}`;
}
