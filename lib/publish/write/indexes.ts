import { withoutCompression } from "../../archive/listing.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { currentTime, type JobOptions } from "../../base/job.ts";
import { EXTENSIONS } from "../../compress/formats.ts";
import { encodeIndex, indexFile, RELEASE_HASHES, stanzaChunks } from "../../index/index-files.ts";
import { MANY_PACKAGES, releaseGarbage } from "../../host/memory.ts";
import type { Storage } from "../../storage/storage.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { formatSettings } from "../../repository/settings.ts";
import { ContentsWriter } from "./contents.ts";
import { type IndexPlan, isUnchanged, type PlannedIndex } from "./index-plan.ts";
import type { SpliceThread } from "./splice-thread.ts";
import { PatchWriter } from "./patches.ts";
import { SuiteFiles } from "./suite-files.ts";

/** Files of an adopted suite that we do not make but that its clients use. */
const CARRIED = /(^|\/)(i18n|dep11|cnf|installer-[^/]+)\/(?!.*\.diff\/)/;

/** Encodes the indexes that a draft changes, and carries the others over. Clients see none yet. */
export async function buildSuiteFiles(
  storage: Storage,
  draft: SuiteDraft,
  plan: IndexPlan,
  job: JobOptions & { readonly date?: Date; readonly thread: SpliceThread },
): Promise<SuiteFiles> {
  const { stored, layout, storedFiles: before } = draft;
  const { settings } = plan;
  const files = new SuiteFiles(storage, layout, before);
  const patches = new PatchWriter(
    files,
    stored,
    settings.pdiffs,
    job.date ?? currentTime(job),
    job,
  );
  const contents = new ContentsWriter(storage, draft, job);

  async function keep(index: PlannedIndex, extensions: readonly string[]): Promise<boolean> {
    const plain = before.get(index.path);
    if (!plain || !draft.reusable || !isUnchanged(index)) return false;
    if (!extensions.every((extension) => before.has(index.path + extension))) return false;
    for (const extension of extensions) {
      const isStored = await files.keep(index.path + extension);
      if (!isStored) return false;
    }
    files.mention(plain);
    await patches.keep(index.path);
    return true;
  }

  async function writeStanzas(index: PlannedIndex): Promise<void> {
    const isKept = await keep(index, [
      "",
      ...settings.compress.map((format) => EXTENSIONS[format]),
    ]);
    if (isKept) return;
    const text = stanzaChunks(index.packages.map(({ text }) => text));
    const previousGzip = await draft.reusable?.read(index.path + EXTENSIONS.gzip) ?? [];
    const options = { previousGzip, signal: job.signal };
    const forms = await encodeIndex(index.path, text, settings.compress, RELEASE_HASHES, options);
    for (const file of forms) await files.put(file);
    await patches.advance(index.path, text);
  }

  async function writeContents(index: PlannedIndex): Promise<void> {
    const isKept = await keep(index, [EXTENSIONS.gzip]);
    if (isKept) return;
    const { plain, compressed, text } = await contents.encode(index, settings.pdiffs > 0);
    files.mention(plain);
    await files.put(compressed);
    if (text) await patches.advance(index.path, text);
  }

  releaseGarbage(plan.packages.length);
  const steps = [
    ...plan.stanzaIndexes.map((index) => () => writeStanzas(index)),
    ...plan.contentsIndexes.map((index) => () => writeContents(index)),
  ];
  let done = 0;
  // One index is built while another is compressed, unless that takes too much memory.
  const width = plan.packages.length < MANY_PACKAGES ? 2 : 1;
  if (settings.pdiffs === 0) await contents.startLargest(plan.contentsIndexes, job.thread);
  if (settings.contents) await contents.writeFileLists(files, plan.packages);
  await mapConcurrently(steps, width, async (step) => {
    job.signal?.throwIfAborted();
    releaseGarbage(plan.packages.length);
    await step();
    job.onEvent?.({
      type: "progress",
      task: "Writing indexes",
      done: ++done,
      total: steps.length,
    });
  });
  await carryOver(files, draft);
  await files.put(indexFile(layout.settingsFile, [formatSettings(settings)], RELEASE_HASHES));
  return files;
}

/** An index may be listed in forms that are not stored, but a partial mirror lacks some altogether. */
async function carryOver(files: SuiteFiles, { stored, storedFiles }: SuiteDraft): Promise<void> {
  const carried = [...storedFiles.values()]
    .filter(({ path }) => CARRIED.test(path) && !files.listed.has(path));
  for (const forms of Map.groupBy(carried, ({ path }) => withoutCompression(path)).values()) {
    let isStored = false;
    for (const { path } of forms) isStored = await files.keep(path) || isStored;
    if (isStored || stored?.owner !== "mirror") forms.forEach((entry) => files.mention(entry));
  }
}
