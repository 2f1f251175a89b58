import { dirname, join } from "node:path";
import { throwFaults } from "../../base/errors.ts";
import { counted } from "../../base/text.ts";
import type { Stanza } from "../../deb822/stanza.ts";
import { findInputs, packageEntries, sourceEntries } from "../entries.ts";
import { readOverrides } from "../override-files.ts";
import { readFileList } from "./file-list.ts";
import { Delinker, followInternalLinks } from "./links.ts";
import type { IndexPlan } from "./plan.ts";
import type { Run } from "./run.ts";
import { Translations } from "./translations.ts";

/** Stages the selected Packages and Sources with their Translation-en; returns those that failed. */
export async function stageIndexes(
  all: readonly IndexPlan[],
  selected: readonly IndexPlan[],
  isSigned: (plan: IndexPlan) => boolean,
  run: Run,
): Promise<IndexPlan[]> {
  const delinker = new Delinker(run.options);
  const translations = new Translations(all);
  const failed: IndexPlan[] = [];
  for (const plan of selected) {
    const done = await run.attempt(plan.output, async () => {
      translations.add(
        plan,
        await stageIndex({ ...plan, isSigned: isSigned(plan) }, delinker, run),
      );
    });
    if (!done) failed.push(plan);
  }
  await translations.stage(run);
  return failed;
}

async function stageIndex(
  plan: IndexPlan & { readonly isSigned: boolean },
  delinker: Delinker,
  run: Run,
): Promise<Stanza[]> {
  const { options } = run;
  const cache = run.cache(plan.cache);
  const overrides = await readOverrides(plan.overrides, options);
  const files = await filesOf(plan, run);
  const recipe = { ...plan, files, overrides, cache, longDescription: !plan.translation };
  // A new hard link changes a file's ctime, so this comes before the cache takes note of it.
  delinker.delink(files, plan);
  const binary = plan.kind === "Packages";
  const { content, records, faults } = await (binary ? packageEntries : sourceEntries)(
    recipe,
    options,
  );
  throwFaults(faults, `${counted(faults.length, "file")} could not be read`);
  for (const record of records) {
    if (!("files" in record)) break;
    delinker.delink(record.files.map(({ name }) => join(dirname(record.file), name)), plan);
  }
  await run.write(
    plan.output,
    content,
    cache,
    counted(records.length, binary ? "package" : "source"),
  );
  return records.map(({ control }) => control);
}

async function filesOf(plan: IndexPlan, { options }: Run): Promise<string[]> {
  if (plan.fileList) return await readFileList(plan.fileList, plan, options);
  return followInternalLinks(findInputs(plan.folder, plan, options), plan);
}
