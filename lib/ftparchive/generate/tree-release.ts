import { join, relative, resolve, sep } from "node:path";
import { AptboxError } from "../../base/errors.ts";
import { currentTime, status, warn } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import { COMPRESSIONS } from "../../compress/formats.ts";
import { isFile } from "../../fs/paths.ts";
import { readLocalFile } from "../../fs/read-file.ts";
import { parseRelease } from "../../index/release.ts";
import { signRelease } from "../../index/sign-release.ts";
import type { Signer } from "../../pgp/signer.ts";
import {
  describeIndexes,
  entryOf,
  listIndexes,
  type PreviousRelease,
  stageCopies,
} from "../release.ts";
import { hashesFor } from "../settings.ts";
import { makeFolder } from "../staging.ts";
import type { Output } from "./block.ts";
import { pathOf } from "./outputs.ts";
import type { IndexPlan, ReleasePlan } from "./plan.ts";
import type { Run } from "./run.ts";

/** The outputs of these indexes that lie below a Release's folder. */
export function outputsBelow({ folder }: ReleasePlan, indexes: readonly IndexPlan[]): Output[] {
  const root = join(resolve(folder), sep);
  const outputs = indexes.flatMap((
    { output, contents, translation },
  ) => [output, contents, translation])
    .filter((output) => output !== undefined).filter(({ path }) => resolve(path).startsWith(root));
  return [...new Map(outputs.map((output) => [output.path, output])).values()];
}

/** Stages a tree's by-hash copies, Release and signatures, InRelease last. */
export async function stageRelease(
  plan: ReleasePlan,
  outputs: readonly Output[],
  { signer, date }: { signer: Signer | "unsigned"; date?: Date },
  run: Run,
): Promise<void> {
  const { folder, settings, mode } = plan;
  const { staging, options } = run;
  const listedAs = (path: string) => relative(folder, path).replaceAll(sep, "/");
  await makeFolder(resolve(folder));
  // A form that is no longer configured holds an old index, which clients must not be sent to.
  const abandoned = new Set(
    outputs.flatMap((output) =>
      [undefined, ...COMPRESSIONS].filter((form) => !output.forms.includes(form))
        .map((form) => listedAs(pathOf(output, form)))
    ),
  );
  const entries = (await listIndexes(folder, settings, staging, options))
    .filter(({ path }) => !abandoned.has(path));
  await stageCopies(folder, entries, settings, staging);
  // Clients check what they have decoded or patched against the entry of the plain form.
  for (const output of outputs.filter(({ forms }) => !forms.includes(undefined))) {
    const content = await run.outputs.read(output);
    const hashes = hashesFor("Release", settings);
    if (content) {
      entries.push(await entryOf(listedAs(output.path), content, hashes, options.signal));
    }
  }
  const plain = join(folder, "Release");
  const detached = join(folder, "Release.gpg");
  const inline = join(folder, "InRelease");
  const previous = await latestRelease([plain, inline]);
  const release = describeIndexes(entries, settings, { ...options, date }, previous);
  await staging.put(plain, release, mode);
  if (signer === "unsigned") {
    if (isFile(inline) || isFile(detached)) {
      warn(options, `${folder}: removing the outdated signatures`);
    }
    staging.remove(detached);
    staging.remove(inline);
  } else {
    const { releaseGpg, inRelease } = await signRelease(release, signer, currentTime(options));
    await staging.put(detached, releaseGpg, mode);
    await staging.put(inline, inRelease, mode);
  }
  status(
    options,
    ` ${plain}: ${signer === "unsigned" ? "new" : "signed"}, ${counted(entries.length, "file")}`,
  );
}

/** The stored file with the latest Date. They differ after a run that was cut off. */
async function latestRelease(files: readonly string[]): Promise<PreviousRelease | undefined> {
  let latest: PreviousRelease | undefined;
  for (const file of files.filter(isFile)) {
    const date = dateOf(await readLocalFile(file));
    if (date && (!latest || date > latest.date)) latest = { file, date };
  }
  return latest;
}

/** A damaged Release has no Date, and must not stop the run that replaces it. */
function dateOf(release: Uint8Array): Date | undefined {
  try {
    return parseRelease(release).date;
  } catch (error) {
    if (error instanceof AptboxError) return undefined;
    throw error;
  }
}
