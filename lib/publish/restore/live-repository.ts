import { localFile, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { ReleaseFiles } from "../../archive/release-files.ts";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { sleep } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, notice, warn } from "../../base/job.ts";
import { LIMITS } from "../../base/limits.ts";
import { Queue } from "../../base/queue.ts";
import { isWebPage } from "../../deb/stand-in.ts";
import { FetchError } from "../../transport/fetch-error.ts";
import type { Release, ReleaseEntry } from "../../index/release.ts";
import type { LocalFile } from "../../storage/storage.ts";
import type { Fetcher } from "../../transport/fetcher.ts";
import type { CachedCopy } from "../../transport/request.ts";
import { joinUri, withoutCredentials } from "../../transport/uri.ts";
import { parseJson, unknownFormat } from "../../base/own-json.ts";
import {
  checkName,
  checkSuiteName,
  FLAT_SUITE,
  KEYRING_FILE,
  Layout,
  SUITE_LIST_FILE,
} from "../../repository/layout.ts";
import { SUITE_LIST_FORMAT } from "../write/root-files.ts";

/** In seconds. GitHub Pages lets its caches keep a file for ten minutes. */
const LONGEST_WAIT = 660;
/** Ages are rounded, by each cache on the way. */
const AGE_SLACK = 2;

/** A live suite whose signature has been checked. */
export interface LiveSuite {
  readonly layout: Layout;
  readonly release: Release;
  /** Beside an InRelease, these lack Release.gpg. */
  readonly files: ReleaseFiles;
}

/** What the live repository says that it has. Aliases count as suites. */
export interface LiveNames {
  readonly suites: readonly string[];
  readonly links: readonly string[];
  readonly snapshots: readonly string[];
}

/** A repository as its clients see it, by URL. */
export class LiveRepository {
  readonly width: number;
  readonly #fetcher: Fetcher;
  readonly #base: string;
  readonly #scratch: string;
  readonly #atHand: ReadonlyMap<string | undefined, LocalFile>;
  readonly #job: JobOptions;
  readonly #started = performance.now();
  /** Far more files are fetched at once than a bucket should be sent. */
  readonly #stores = new Queue(STORAGE_WIDTH);
  #downloads = 0;
  /** The first answer that was taken for "absent" without saying so. */
  #unclear: AptboxError | undefined;

  constructor(
    fetcher: Fetcher,
    base: string,
    local: { readonly scratch: string; readonly atHand: readonly LocalFile[] },
    job: JobOptions,
  ) {
    this.width = fetcher.width(base);
    this.#fetcher = fetcher;
    this.#base = base;
    this.#scratch = local.scratch;
    this.#atHand = new Map(local.atHand.map((file) => [file.sha256, file]));
    this.#job = job;
  }

  /** The list is unsigned, so the suites that are `wanted` are looked for whatever it says. */
  async names(wanted: readonly string[]): Promise<LiveNames> {
    const list = await this.read(SUITE_LIST_FILE);
    const file = this.place(SUITE_LIST_FILE);
    if (!list) return { suites: await this.#unlistedSuites(wanted), links: [], snapshots: [] };
    const { format, suites, links, snapshots } = parseJson(list, file);
    if (format !== SUITE_LIST_FORMAT || !Array.isArray(suites)) throw unknownFormat(format, file);
    const names = suites.map((name) => checkName("suite", String(name)));
    const frozen = (Array.isArray(snapshots) ? snapshots : []).map((name) =>
      checkSuiteName(String(name))
    ).filter((name) => name.includes("/"));
    const unlisted = await this.#served(
      wanted.filter((name) => ![...names, ...frozen].includes(name)),
    );
    return {
      suites: [...names, ...unlisted],
      links: Array.isArray(links) ? links.map(String) : [],
      snapshots: frozen,
    };
  }

  /** Only 404 shows that there is no repository: a host that locks us out refuses every file alike. */
  async #unlistedSuites(wanted: readonly string[]): Promise<string[]> {
    const served = await this.#served([FLAT_SUITE, ...wanted]);
    if (served.includes(FLAT_SUITE)) return [FLAT_SUITE];
    const exists = served.length > 0 || await this.read(KEYRING_FILE);
    if (!exists && this.#unclear) throw this.#unclear;
    if (!exists) return [];
    throw new AptboxError("not-found", "the live repository lacks this list of its suites", {
      file: this.place(SUITE_LIST_FILE),
      hint: "Going on could drop suites. Upload every file of the repository's root.",
    });
  }

  /** Reads a file that no hash vouches for, and so could be an old one from a cache. */
  async read(path: string): Promise<Uint8Array | undefined> {
    const request = { base: this.#base, path, kind: "index", limit: LIMITS.releaseFile } as const;
    while (true) {
      const reply = await this.#fetcher.unverified(request).catch((error) => {
        if (!meansAbsent(error)) throw error;
        this.#doubt(error.reason, path);
      });
      const cached = reply && "cached" in reply ? reply.cached : undefined;
      const hasExpired = cached && await this.#outwait(cached, path);
      if (hasExpired) continue;
      if (reply?.status !== "fetched") return undefined;
      if (!isWebPage(reply.bytes)) return reply.bytes;
      this.#doubt("the server answered with a web page", path);
      return undefined;
    }
  }

  /** Reads a file of a suite's history, which the caller checks against the log. */
  async readRecord(path: string): Promise<Uint8Array | undefined> {
    const request = { base: this.#base, path, kind: "index", limit: LIMITS.logFile } as const;
    const reply = await this.#fetcher.unverified(request).catch((error) => {
      if (!meansAbsent(error)) throw error;
    });
    return reply?.status === "fetched" && !isWebPage(reply.bytes) ? reply.bytes : undefined;
  }

  #doubt(reason: string, path: string): void {
    const hint = "If the host needs a login, put it in auth.conf or the URL. If nothing is " +
      "published there yet, publish once without --restore-from.";
    this.#unclear ??= new AptboxError("network", reason, { file: this.place(path), hint });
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

  async #served(suites: readonly string[]): Promise<string[]> {
    const served: string[] = [];
    for (const suite of new Set(suites)) {
      const files = await this.releaseFiles(Layout.named(suite));
      if (files.InRelease ?? files.Release) served.push(suite);
    }
    return served;
  }

  /** Has `store` take the listed bytes, from the first of `paths` that has them. Else returns the fault. */
  async copy(
    paths: readonly string[],
    { size, digests }: ReleaseEntry,
    store: (content: LocalFile) => Promise<unknown>,
  ): Promise<AptboxError | undefined> {
    const storeInTurn = (content: LocalFile) =>
      this.#stores.run(() => store(content), this.#job.signal);
    const local = this.#atHand.get(digests.sha256);
    if (local) return void await storeInTurn(local);
    let mismatch: AptboxError | undefined;
    for (const path of paths) {
      const file = join(this.#scratch, String(this.#downloads++));
      const request = { base: this.#base, path, kind: "package", size, digests } as const;
      const reply = await this.#fetcher.toFile(request, { path: file }).catch((error) => {
        // Some hosts answer with a page of their own for a file that they lack.
        if (error instanceof AptboxError && error.code === "mismatch") mismatch ??= error;
        else if (!meansAbsent(error)) throw error;
      });
      if (reply?.status !== "fetched") continue;
      await storeInTurn({ ...localFile(file, { size, digests }), disposable: true });
      rmSync(file, { force: true });
      return undefined;
    }
    const hint = "Put it back on the host. A package's file may also be given to publish.";
    return mismatch ?? this.missing(paths.at(-1)!, hint);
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

/** S3 and the CDNs in front of it answer 403 for a file that they do not have. */
function meansAbsent(error: unknown): error is FetchError {
  if (!(error instanceof FetchError) || error.transient || !error.httpStatus) return false;
  return ![401, 407].includes(error.httpStatus) && error.httpStatus < 500;
}
