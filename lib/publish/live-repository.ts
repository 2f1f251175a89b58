import { localFile } from "../repository/stored-files.ts";
import type { ReleaseFiles } from "../archive/release-files.ts";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { sleep } from "../base/concurrency.ts";
import { AptboxError } from "../base/errors.ts";
import { type JobOptions, notice, warn } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import type { ReleaseEntry } from "../index/release.ts";
import type { LocalFile } from "../storage/storage.ts";
import type { Fetcher } from "../transport/fetcher.ts";
import type { CachedCopy } from "../transport/request.ts";
import { joinUri, withoutCredentials } from "../transport/uri.ts";
import { parseJson, unknownFormat } from "../repository/own-json.ts";
import {
  checkName,
  FLAT_SUITE,
  KEYRING_FILE,
  Layout,
  SUITE_LIST_FILE,
} from "../repository/layout.ts";
import { SUITE_LIST_FORMAT } from "./write/root-files.ts";

/** In seconds. GitHub Pages lets its caches keep a file for ten minutes. */
const LONGEST_WAIT = 660;
/** Ages are rounded, by each cache on the way. */
const AGE_SLACK = 2;

/** A repository as its clients see it, by URL. */
export class LiveRepository {
  readonly width: number;
  readonly #fetcher: Fetcher;
  readonly #base: string;
  readonly #scratch: string;
  readonly #job: JobOptions;
  readonly #started = performance.now();
  #downloads = 0;

  constructor(fetcher: Fetcher, base: string, scratch: string, job: JobOptions) {
    this.width = fetcher.width(base);
    this.#fetcher = fetcher;
    this.#base = base;
    this.#scratch = scratch;
    this.#job = job;
  }

  /** The list is unsigned, so the suite about to be changed is looked for whatever it says. */
  async suites(wanted: string): Promise<string[]> {
    const list = await this.read(SUITE_LIST_FILE);
    const file = this.place(SUITE_LIST_FILE);
    if (!list) {
      const isFlat = await this.#has(FLAT_SUITE);
      if (isFlat) return [FLAT_SUITE];
      const exists = await this.#has(wanted) || await this.read(KEYRING_FILE);
      if (!exists) return [];
      throw new AptboxError("not-found", "the live repository lacks this list of its suites", {
        file,
        hint: "Going on could drop suites. Upload every file of the repository's root.",
      });
    }
    const { format, suites } = parseJson(list, file);
    if (format !== SUITE_LIST_FORMAT || !Array.isArray(suites)) throw unknownFormat(format, file);
    const names = suites.map((name) => checkName("suite", String(name)));
    return !names.includes(wanted) && await this.#has(wanted) ? [...names, wanted] : names;
  }

  /** Reads a file that no hash vouches for, and so could be an old one from a cache. */
  async read(path: string): Promise<Uint8Array | undefined> {
    while (true) {
      const reply = await this.#fetcher.unverified({
        base: this.#base,
        path,
        kind: "index",
        limit: LIMITS.releaseFile,
      });
      const cached = "cached" in reply ? reply.cached : undefined;
      const hasExpired = cached && await this.#outwait(cached, path);
      if (hasExpired) continue;
      return reply.status === "fetched" ? reply.bytes : undefined;
    }
  }

  /** A copy cached before this job began may lack the last job's packages. True if it has expired now. */
  async #outwait({ age, lifetime = Infinity }: CachedCopy, path: string): Promise<boolean> {
    const elapsed = (performance.now() - this.#started) / 1000;
    const left = lifetime - age;
    if (lifetime === 0 || age <= elapsed + AGE_SLACK) return false;
    const copy = `${this.place(path)} came from a cache, and is ${age} s old`;
    if (left < 0 || elapsed + left > LONGEST_WAIT) {
      warn(
        this.#job,
        `${copy}; what was published since then is lost unless the cache was cleared`,
      );
      return false;
    }
    notice(this.#job, `${copy}; waiting ${left + 1} s for a fresh copy`);
    await sleep((left + 1) * 1000, this.#job.signal);
    return true;
  }

  /** InRelease, or else Release and its signature. Empty if the suite is not there. */
  async releaseFiles({ folder }: Layout): Promise<ReleaseFiles> {
    const inline = await this.read(`${folder}InRelease`);
    if (inline) return { InRelease: { bytes: inline } };
    const bytes = await this.read(`${folder}Release`);
    const detached = bytes && await this.read(`${folder}Release.gpg`);
    return bytes ? { Release: { bytes }, "Release.gpg": detached && { bytes: detached } } : {};
  }

  async #has(suite: string): Promise<boolean> {
    return Object.keys(await this.releaseFiles(Layout.named(suite))).length > 0;
  }

  /** Downloads the first of `paths` that the site has, and has `store` take it. False if it has none. */
  async copy(
    paths: readonly string[],
    { size, digests }: ReleaseEntry,
    store: (content: LocalFile) => Promise<unknown>,
  ): Promise<boolean> {
    for (const path of paths) {
      const file = join(this.#scratch, String(this.#downloads++));
      const request = { base: this.#base, path, kind: "package", size, digests } as const;
      const reply = await this.#fetcher.toFile(request, { path: file });
      if (reply.status === "missing") continue;
      await store({ ...localFile(file, { size, digests }), disposable: true });
      rmSync(file, { force: true });
      return true;
    }
    return false;
  }

  place(path: string): string {
    return withoutCredentials(joinUri(this.#base, path));
  }

  missing(path: string, hint?: string): AptboxError {
    return new AptboxError(
      "not-found",
      "the live repository lists this file but does not serve it",
      { file: this.place(path), hint },
    );
  }
}
