import type { NewFile, Writer } from "../../repository/writer.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { foldCase, placeOf, type Presence, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { Layout } from "../../repository/layout.ts";
import { ListedPackage, type PackageOrigin } from "../../archive/listed-package.ts";
import type { PackageKind } from "../../archive/listing.ts";
import { filesOf } from "../../archive/pool-files.ts";
import { sourceFolder } from "../../archive/source-of.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { releaseGarbage } from "../../host/memory.ts";
import type { Content, Storage } from "../../storage/storage.ts";
import { findOriginal } from "./originals.ts";
import type { Input, InputFile } from "./read-inputs.ts";

/** How much of the hash sets other bytes apart, tried in turn. */
const HASH_LENGTHS = [0, 12, 64];
/** Packages placed at once, which bounds the memory that it takes. */
const BATCH = 1000;

/** A file from outside, and what the repository has in its place. */
export interface PlacedFile extends NewFile {
  readonly presence: Presence;
  /** Whether the suite is to list it for the first time. */
  readonly isNew: boolean;
}

/** Finds each new package a place where it overwrites nothing. */
export class Pool {
  readonly #storage: Storage;
  readonly #layout: Layout;
  readonly #job: JobOptions;
  /** The hash of what each path is promised to in this run, whatever the case of its letters. */
  readonly #promised = new Map<string, string>();
  readonly #placed = new Map<ListedPackage, PlacedFile[]>();
  /** What each input has become, so that it goes into several suites as one package. */
  readonly #listed = new Map<Input, ListedPackage>();

  constructor(storage: Storage, layout: Layout, job: JobOptions) {
    this.#storage = storage;
    this.#layout = layout;
    this.#job = job;
  }

  /** The inputs as their suite will list them. */
  async place(
    inputs: readonly Input[],
    component: string,
    draft: SuiteDraft,
  ): Promise<ListedPackage[]> {
    const unplaced = inputs.filter((input) => this.#listed.get(input)?.component !== component);
    for (let at = 0; at < unplaced.length; at += BATCH) {
      const batch = unplaced.slice(at, at + BATCH);
      const packages = await this.#placeBatch(batch, component, draft);
      batch.forEach((input, index) => this.#listed.set(input, packages[index]));
      releaseGarbage(inputs.length);
    }
    return inputs.map((input) => this.#listed.get(input)!);
  }

  /** Places do not depend on which probe answers first. */
  async #placeBatch(
    inputs: readonly Input[],
    component: string,
    draft: SuiteDraft,
  ): Promise<ListedPackage[]> {
    const contents = new Map<InputFile, Content>();
    for (const input of inputs) {
      for (const file of input.files.filter(({ isAbsent }) => isAbsent)) {
        contents.set(file, { copyOf: await findOriginal(this.#storage, draft, input, file) });
      }
    }
    const packages: ListedPackage[] = [];
    const { suite } = this.#layout;
    const origins: Partial<Record<PackageKind, PackageOrigin>> = {};
    for (const hashLength of HASH_LENGTHS) {
      const waiting = [...inputs.entries()].filter(([index]) => !packages[index]);
      const offers = await mapConcurrently(waiting, STORAGE_WIDTH, async ([, input]) => {
        const { folder, names } = this.#location(input, component, hashLength);
        const states = await Promise.all(
          input.files.map((file, i) => this.#storage.probe(folder + names[i], file)),
        );
        return { folder, names, states };
      });
      waiting.forEach(([index, input], rank) => {
        const { folder, names, states } = offers[rank];
        const files = input.files.map((local, i) =>
          placed(folder + names[i], local, states[i], true, contents.get(local))
        );
        const clashes = files.some(({ path, digests }) =>
          (this.#promised.get(foldCase(path)) ?? digests.sha256) !== digests.sha256
        );
        if (clashes || states.includes("other")) return;
        for (const { path, digests } of files) this.#promised.set(foldCase(path), digests.sha256!);
        const origin = origins[input.kind] ??= { suite, kind: input.kind, component, file: suite };
        packages[index] = new ListedPackage(input.stanza(folder, names[0]), origin);
        this.#placed.set(packages[index], files);
      });
    }
    const homeless = inputs.find((_, index) => !packages[index]);
    if (!homeless) return packages;
    const names = homeless.files.slice(1).map(({ name }) => name).join(", ") ||
      homeless.files[0].name;
    const reason = `the repository has other bytes under the name of one of its files: ${names}`;
    const hint = "Give the changed file a new version, or another name.";
    throw new AptboxError("conflict", reason, { file: homeless.files[0].file, hint });
  }

  /** For a package that is published already: puts back any of its files that is lost or damaged. */
  async replenish(listed: ListedPackage, input: Input): Promise<void> {
    const files: PlacedFile[] = [];
    for (const { path, digests } of filesOf(listed)) {
      const local = input.files.find((file) => file.sha256 === digests.sha256 && !file.isAbsent);
      if (local) files.push(placed(path, local, await this.#storage.probe(path, local), false));
    }
    this.#placed.set(listed, files);
  }

  /** Whether a package comes from outside. */
  has(listed: ListedPackage): boolean {
    return this.#placed.has(listed);
  }

  /** Hands over the files of the packages that a draft still lists, by path. */
  takeFiles(drafts: readonly SuiteDraft[]): Map<string, PlacedFile> {
    const wanted = new Map<string, PlacedFile>();
    for (const [listed, files] of this.#placed) {
      const isListed = drafts.some((draft) => draft.has(listed));
      for (const file of isListed ? files : []) wanted.set(file.path, file);
    }
    this.#placed.clear();
    this.#promised.clear();
    this.#listed.clear();
    return wanted;
  }

  #location(
    input: Input,
    component: string,
    hashLength: number,
  ): { folder: string; names: string[] } {
    const [first, ...rest] = input.files.map((file) => file.name);
    const hash = input.files[0].sha256.slice(0, hashLength);
    if (!this.#layout.flat) {
      const folder = `pool/${sourceFolder(component, input.source)}`;
      return { folder: hash ? `${folder}${hash}/` : folder, names: [first, ...rest] };
    }
    for (const name of hash ? [] : rest.filter((name) => name !== assetName(name))) {
      warn(this.#job, `GitHub Releases would rename ${name}, but its .dsc fixes that name`);
    }
    return {
      folder: "",
      names: [assetName(first).replace(/(?=\.\w+$)/, hash && `.${hash}`), ...rest],
    };
  }
}

export async function storePlaced(writer: Writer, files: readonly PlacedFile[]): Promise<void> {
  const { repository: { storage }, options } = writer;
  const bytesTotal = files.reduce((sum, { size }) => sum + size, 0);
  const count = { done: 0, total: files.length, bytesDone: 0, bytesTotal };
  await mapConcurrently(files, storage.addWidth ?? STORAGE_WIDTH, async (file) => {
    const isAdded = await writer.store(file.path, file.content);
    if (!isAdded) warn(options, `${placeOf(storage, file.path)} was damaged, and is restored`);
    if (count.done % BATCH === 0) releaseGarbage(count.total);
    count.done++;
    count.bytesDone += file.size;
    options.onEvent?.({ type: "progress", task: "Storing packages", ...count });
  });
}

function placed(
  path: string,
  local: InputFile,
  presence: Presence,
  isNew: boolean,
  content: Content = local.bytes ?? local,
): PlacedFile {
  return { path, size: local.size, digests: { sha256: local.sha256 }, content, presence, isNew };
}

/** A name that GitHub Releases keeps as it is: letters, digits, `_`, `-` and single dots. */
function assetName(name: string): string {
  return name.replaceAll("+", "plus").replace(/[^\w.-]|\.(?=\.)/g, "-");
}
