import { throwFaults } from "../../base/errors.ts";
import { counted } from "../../base/text.ts";
import { releaseNames } from "../../repository/release-fields.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { doubt, type StrictOptions } from "./doubts.ts";
import type { Input } from "./read-inputs.ts";

/** Points out each .changes that was built for none of the suites, under any of their names. */
export function checkDistributions(
  inputs: readonly Input[],
  drafts: readonly SuiteDraft[],
  repository: StoredRepository,
  options: StrictOptions & { readonly aliases?: readonly string[] },
): void {
  const names = drafts.flatMap(({ layout: { suite }, settings }) => [
    suite,
    ...releaseNames(suite, settings.fields),
    ...repository.aliasesOf(suite).map(({ name }) => name),
    ...repository.linksTo(suite),
    ...options.aliases ?? [],
  ]);
  // A flat repository has no name, so it takes any distribution that was released.
  const [{ layout: { flat } }] = drafts;
  const fits = (name: string): boolean => names.includes(name) || (flat && name !== "UNRELEASED");
  const uploads = [...new Set(inputs.flatMap(({ changes = [] }) => changes))];
  const faults = uploads.flatMap(({ file, distributions }) => {
    if (distributions.length === 0 || distributions.some(fits)) return [];
    const suites = drafts.map(({ layout }) => layout.suite).join(", ");
    const reason = `it is meant for ${distributions.join(", ")}, not for ${suites}; ` +
      "check --suite, and the first line of debian/changelog";
    return doubt(file, reason, options);
  });
  throwFaults(faults, `${counted(faults.length, "bad input")}; nothing was changed`);
}
