import { statSync } from "node:fs";
import { dirname } from "node:path";
import { concatBytes, readAll, totalLength } from "../../base/bytes.ts";
import { AptboxError, blame, systemCode } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { decodeText, encodeText } from "../../base/text.ts";
import { decompress } from "../../compress/decompress.ts";
import { type Compression, EXTENSIONS } from "../../compress/formats.ts";
import { streamLocalFile } from "../../fs/read-file.ts";
import { encodeIndex, indexFile } from "../../index/index-files.ts";
import type { ScanCache } from "../../scan/cache.ts";
import { statFile } from "../../scan/local-file.ts";
import { entryOf } from "../release.ts";
import type { ArchiveOptions } from "../settings.ts";
import type { Staging } from "../staging.ts";
import type { Output } from "./block.ts";
import { compressionLevels } from "./compressors.ts";
import { keepPatches, stagePatches } from "./patches.ts";

type Form = Compression | undefined;

/** The kind of cached fact that holds the SHA-256 of an output's decoded bytes. */
const DECODED = "decoded sha256";

export function pathOf({ path }: Output, form: Form): string {
  return form ? path + EXTENSIONS[form] : path;
}

/** Reads and writes indexes in all their forms, as they will be once the run is committed. */
export class Outputs {
  readonly #staging: Staging;
  readonly #options: ArchiveOptions;
  readonly #levels: Partial<Record<Compression, number>>;

  constructor(staging: Staging, options: ArchiveOptions) {
    this.#staging = staging;
    this.#options = options;
    this.#levels = compressionLevels(options);
  }

  /** Stages each form that does not decode to `content`, and returns the bytes that came to. */
  async write(
    output: Output,
    content: Uint8Array[],
    cache?: ScanCache,
  ): Promise<number | undefined> {
    const staging = this.#staging;
    const digest = indexFile("", content, ["sha256"]).digests.sha256!;
    staging.sweep(dirname(output.path));
    const held = await this.#digests(output, cache);
    const outdated = output.forms.filter((_, at) => held[at] !== digest);
    if (held.every((old) => old === undefined || old === digest)) {
      await keepPatches(output, digest, staging);
    } else if (output.pdiffs !== undefined) {
      const former = output.forms[held.findIndex((old) => old !== undefined && old !== digest)];
      const oldIndex = await readAll(this.#decode(output, former));
      await stagePatches(output, oldIndex, concatBytes(content), staging, this.#options);
    }
    const compressions = outdated.filter((form) => form !== undefined);
    const encoding = { levels: this.#levels, signal: this.#options.signal };
    const files = (await encodeIndex(output.path, content, compressions, [], encoding))
      .slice(outdated.includes(undefined) ? 0 : 1);
    for (const { path, content } of files) {
      await staging.put(path, content, output.mode);
      staging.afterCommit(() => cache?.write(path, statFile(path), DECODED, encodeText(digest)));
    }

    return files.length > 0 ? totalLength(files.flatMap((file) => file.content)) : undefined;
  }

  /** Keeps an index as it is. False unless every form exists and all decode to the same bytes. */
  async keep(output: Output, cache?: ScanCache): Promise<boolean> {
    const [first, ...others] = await this.#digests(output, cache);
    if (first === undefined || others.some((digest) => digest !== first)) return false;
    await keepPatches(output, first, this.#staging);
    return true;
  }

  /** The decoded index; undefined if no form of it can be read. */
  async read(output: Output, cache?: ScanCache): Promise<AsyncIterable<Uint8Array> | undefined> {
    for (const form of output.forms) {
      const digest = await this.#digest(output, form, cache);
      if (digest) return this.#decode(output, form);
    }
    return undefined;
  }

  /** Each form's modification time; undefined where it is missing. */
  times(output: Output): (number | undefined)[] {
    return output.forms.map((form) => {
      try {
        return statSync(this.#staging.locate(pathOf(output, form))).mtimeMs;
      } catch {
        return undefined;
      }
    });
  }

  #decode(output: Output, form: Form): AsyncIterable<Uint8Array> {
    const file = pathOf(output, form);
    const stored = streamLocalFile(this.#staging.locate(file));
    return decompress(form, stored, { file, limit: LIMITS.decompressedIndex });
  }

  #digests(output: Output, cache: ScanCache | undefined): Promise<(string | undefined)[]> {
    return Promise.all(output.forms.map((form) => this.#digest(output, form, cache)));
  }

  /** Undefined for a form that is missing or damaged. */
  async #digest(output: Output, form: Form, cache?: ScanCache): Promise<string | undefined> {
    const file = pathOf(output, form);
    const { signal } = this.#options;
    if (this.#staging.isStaged(file)) cache = undefined;
    try {
      const state = statFile(this.#staging.locate(file));
      const known = cache?.read(file, state, DECODED);
      if (known) return decodeText(known);
      await cache?.settle([state], signal);
      const { digests } = await entryOf(file, this.#decode(output, form), ["sha256"], signal);
      cache?.write(file, state, DECODED, encodeText(digests.sha256!));
      return digests.sha256;
    } catch (error) {
      if (systemCode(error) === "ENOENT") return undefined;
      const fault = blame(error, file);
      // A rename onto a folder would fail only once other files are in place.
      if (fault.code === "io" && statSync(file, { throwIfNoEntry: false })?.isDirectory()) {
        throw new AptboxError("io", "it is a folder, not a file", { file });
      }
      return undefined;
    }
  }
}
