import { AptboxError } from "../../base/errors.ts";
import { FLAT_SUITE } from "../../repository/layout.ts";
import type { StoredRepository } from "../../repository/repository.ts";

/** The suite that packages for `suite` go into: that one, or the only one of a flat repository. */
export function destinationSuite(
  repository: StoredRepository,
  suite: string,
  options: { readonly flat?: boolean; readonly component?: string } = {},
): string {
  const file = repository.storage.location;
  const root = repository.named(FLAT_SUITE);
  const isAsked = options.flat === true || suite === FLAT_SUITE;
  // A flat mirror or another tool's index at the root does not keep suites from being published.
  const isInTheWay = root?.owner === "published" || (root?.isBare === false && suite === "stable");
  const flat = isAsked || (isInTheWay && !repository.named(suite));
  if (!flat) return suite;
  if (!root && repository.publishable.length > 0) {
    const reason = "this repository has suites, so it cannot become flat";
    throw new AptboxError("conflict", reason, { file });
  }
  // The defaults pass, so that a script may always spell them out.
  const { component = "main" } = options;
  if ([FLAT_SUITE, "stable"].includes(suite) && component === "main") return FLAT_SUITE;
  throw new AptboxError("usage", "a flat repository has no suites or components", { file });
}
