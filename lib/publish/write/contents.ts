import type { ListedPackage } from "../../archive/listed-package.ts";
import type { ByteSource } from "../../base/bytes.ts";
import type { JobOptions } from "../../base/job.ts";
import { releaseGarbage } from "../../host/memory.ts";
import { ContentsBuilder } from "../../index/contents.ts";
import { type OwnedFiles, spliceable, spliceContents } from "../../index/contents-splice.ts";
import type { Storage } from "../../storage/storage.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { FileLists, shardsOf } from "./file-lists.ts";
import type { PlannedIndex } from "./index-plan.ts";
import type { SuiteFiles } from "./suite-files.ts";

/** Past this many bytes of changed paths, sorting everything again is quicker than splicing. */
const SPLICE_LIMIT = 2 ** 19;

/** Makes a suite's Contents from the stored file lists, and keeps those up to date. */
export class ContentsWriter {
  readonly #draft: SuiteDraft;
  readonly #lists: FileLists;
  readonly #storage: Storage;
  readonly #job: JobOptions;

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

  /** The new text of a Contents file. */
  async text(index: PlannedIndex): Promise<ByteSource> {
    const spliced = await this.#splice(index);
    if (spliced) return spliced;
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

  async #splice(index: PlannedIndex): Promise<ByteSource | undefined> {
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
    const old = size <= SPLICE_LIMIT && await stored.readIndex(index.path);
    return old ? spliceContents(old, leaving, joining) : undefined;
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
