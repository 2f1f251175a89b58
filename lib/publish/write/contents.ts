import type { ListedPackage } from "../../archive/listed-package.ts";
import { type ByteSource, chunksOf } from "../../base/bytes.ts";
import type { JobOptions } from "../../base/job.ts";
import { EXTENSIONS } from "../../compress/formats.ts";
import { releaseGarbage } from "../../host/memory.ts";
import { ContentsBuilder } from "../../index/contents.ts";
import { type OwnedFiles, spliceable } from "../../index/contents-splice.ts";
import type { Storage } from "../../storage/storage.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { FileLists, shardsOf } from "./file-lists.ts";
import { isUnchanged, type PlannedIndex } from "./index-plan.ts";
import { encodeContents, type EncodedContents, type Splice, splicedText } from "./splice.ts";
import type { SpliceThread } from "./splice-thread.ts";
import type { SuiteFiles } from "./suite-files.ts";

/** Past this many bytes of changed paths, sorting everything again is quicker than splicing. */
const SPLICE_LIMIT = 2 ** 19;

/** Makes a suite's Contents from the stored file lists, and keeps those up to date. */
export class ContentsWriter {
  readonly #draft: SuiteDraft;
  readonly #lists: FileLists;
  readonly #storage: Storage;
  readonly #job: JobOptions;
  readonly #started = new Map<PlannedIndex, Promise<EncodedContents | undefined>>();

  constructor(storage: Storage, draft: SuiteDraft, job: JobOptions) {
    this.#draft = draft;
    this.#lists = new FileLists(draft.reusable, draft.fileLists);
    this.#storage = storage;
    this.#job = job;
  }

  async writeFileLists(files: SuiteFiles, packages: readonly ListedPackage[]): Promise<void> {
    const { layout, added, removed } = this.#draft;
    const touched = shardsOf(layout, [...added, ...removed]);
    const shards = [...shardsOf(layout, packages)];
    const kept = await Promise.all(
      shards.map(async ([path]) => !touched.has(path) && await files.keep(path)),
    );
    const changed = shards.filter((_, index) => !kept[index]);
    await this.#complete(changed.flatMap(([, members]) => members));
    for (const [path, members] of changed) {
      await files.put(await this.#lists.encode(path, members));
      releaseGarbage(packages.length);
    }
  }

  /** Gives the thread the largest file that changes, if that can be spliced. */
  async startLargest(indexes: readonly PlannedIndex[], thread: SpliceThread): Promise<void> {
    const sizeOf = ({ path }: PlannedIndex) => this.#draft.storedFiles.get(path)?.size ?? 0;
    const [index] = indexes.filter((it) => !isUnchanged(it)).sort((a, b) => sizeOf(b) - sizeOf(a));
    const splice = index && thread.isFree && await this.#splice(index);
    if (splice) this.#started.set(index, thread.run(splice));
  }

  /** With `keepText`, the result has the whole text too, for making patches. */
  async encode(
    index: PlannedIndex,
    keepText: boolean,
  ): Promise<EncodedContents & { text?: Uint8Array[] }> {
    const started = await this.#started.get(index);
    if (started) return started;
    const splice = await this.#splice(index);
    const stream = splice ? splicedText(splice) : await this.#rebuiltText(index);
    const text = keepText ? await Array.fromAsync(chunksOf(stream)) : undefined;
    const target = splice ?? { path: index.path, previousGzip: [] };
    return { ...await encodeContents(target, text ?? stream, this.#job.signal), text };
  }

  async #rebuiltText(index: PlannedIndex): Promise<ByteSource> {
    await this.#complete(index.packages);
    const builder = new ContentsBuilder({ sortOwners: true });
    for (const { owner, fileList } of (await this.#owned(index.packages))!) {
      builder.add(owner, fileList);
    }
    return (function* (): Generator<Uint8Array> {
      for (const chunk of builder.chunks()) {
        releaseGarbage(index.packages.length);
        yield chunk;
      }
    })();
  }

  async #splice(index: PlannedIndex): Promise<Splice | undefined> {
    const stored = this.#draft.reusable;
    if (!stored) return undefined;
    // A path of a removed version stays if another version has it, so those are added again.
    const losing = new Set(index.removed.map((listed) => listed.name));
    const leaving = await this.#owned(index.removed);
    const joining = await this.#owned([
      ...index.added,
      ...index.packages.filter((listed) => losing.has(listed.name)),
    ]);
    if (!leaving || !joining) return undefined;
    const size = [...leaving, ...joining].reduce((sum, { fileList }) => sum + fileList.length, 0);
    if (size > SPLICE_LIMIT) return undefined;
    const previousGzip = await stored.read(index.path + EXTENSIONS.gzip);
    return previousGzip && { path: index.path, previousGzip, leaving, joining };
  }

  async #owned(packages: readonly ListedPackage[]): Promise<OwnedFiles[] | undefined> {
    const owned: OwnedFiles[] = [];
    for (const listed of packages) {
      const fileList = await this.#lists.find(listed);
      if (!fileList) return undefined;
      const section = listed.stanza.get("Section");
      const owner = (section ? `${section}/${listed.name}` : listed.name).replace(/[\s,]/g, "_");
      owned.push({ owner, fileList: spliceable(fileList) });
    }
    return owned;
  }

  #complete(packages: readonly ListedPackage[]): Promise<void> {
    return this.#lists.complete(packages, async (lacking) => {
      const { readPoolFileLists } = await import("./read-pool.ts");
      return readPoolFileLists(this.#storage, lacking, this.#job);
    }, this.#job);
  }
}
