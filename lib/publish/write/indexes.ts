import { mapConcurrently } from "../../base/concurrency.ts";
import { currentTime, type JobOptions } from "../../base/job.ts";
import { type Compression, EXTENSIONS } from "../../compress/formats.ts";
import { encodeIndex, indexFile, RELEASE_HASHES, stanzaChunks } from "../../index/index-files.ts";
import { MANY_PACKAGES, releaseGarbage } from "../../host/memory.ts";
import type { Storage } from "../../storage/storage.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { formatSettings } from "../../repository/settings.ts";
import { writeAttached } from "./attached.ts";
import { ContentsWriter } from "./contents.ts";
import { type IndexPlan, isUnchanged, type PlannedIndex } from "./index-plan.ts";
import type { SpliceThread } from "./splice-thread.ts";
import { PatchWriter } from "./patches.ts";
import { SuiteFiles } from "./suite-files.ts";

const GZIP: readonly Compression[] = ["gzip"];

interface BuildOptions extends JobOptions {
  readonly date?: Date;
  readonly adopt?: boolean;
  readonly thread: SpliceThread;
}

/** Encodes the indexes that a draft changes, and carries the others over. Clients see none yet. */
export async function buildSuiteFiles(
  storage: Storage,
  draft: SuiteDraft,
  plan: IndexPlan,
  job: BuildOptions,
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

  async function keep(path: string, extensions: readonly string[]): Promise<boolean> {
    const plain = before.get(path);
    if (!plain || !draft.reusable) return false;
    if (!extensions.every((extension) => before.has(path + extension))) return false;
    for (const extension of extensions) {
      const isStored = await files.keep(path + extension);
      if (!isStored) return false;
    }
    files.mention(plain);
    await patches.keep(path);
    return true;
  }

  async function writeStanzas(index: PlannedIndex): Promise<void> {
    // GitHub Releases takes no empty file, and APT takes no blank line, so that form is only listed.
    const hasPlain = !layout.flat || index.packages.length > 0;
    const formats = hasPlain || settings.compress.length > 0 ? settings.compress : GZIP;
    const extensions = [...hasPlain ? [""] : [], ...formats.map((format) => EXTENSIONS[format])];
    const due: string[] = [];
    for (const path of [index.path, ...index.repeats ?? []]) {
      const isSame = before.get(path)?.digests.sha256 === before.get(index.path)?.digests.sha256;
      const isKept = isSame && isUnchanged(index) && await keep(path, extensions);
      if (!isKept) due.push(path);
    }
    if (due.length > 0) await encodeStanzas(index, due, formats, hasPlain);
    if (!hasPlain) await files.mentionPlain(indexFile(index.path, [], RELEASE_HASHES));
  }

  async function encodeStanzas(
    index: PlannedIndex,
    paths: readonly string[],
    formats: readonly Compression[],
    hasPlain: boolean,
  ): Promise<void> {
    const text = stanzaChunks(index.packages.map(({ text }) => text));
    const previousGzip = await draft.reusable?.read(index.path + EXTENSIONS.gzip) ?? [];
    const options = { previousGzip, signal: job.signal };
    const forms = await encodeIndex("", text, formats, RELEASE_HASHES, options);
    for (const path of paths) {
      for (const form of forms.slice(hasPlain ? 0 : 1)) {
        await files.put({ ...form, path: path + form.path });
      }
      await patches.advance(path, text);
    }
  }

  async function writeContents(index: PlannedIndex): Promise<void> {
    const isKept = isUnchanged(index) && await keep(index.path, [EXTENSIONS.gzip]);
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
  await writeAttached(files, draft, job);
  await files.put(indexFile(layout.settingsFile, [formatSettings(settings)], RELEASE_HASHES));
  return files;
}
