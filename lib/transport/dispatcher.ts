import { nameOf } from "../base/archive-path.ts";
import { readAll } from "../base/bytes.ts";
import { AptboxError, blame } from "../base/errors.ts";
import { warn } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import { compressionOfName } from "../compress/formats.ts";
import { cached } from "./cached.ts";
import { failOver, isDown, type RetryPolicy, retryPolicy } from "./failover.ts";
import { FetchError } from "./fetch-error.ts";
import {
  type Mirror,
  mirrorListUri,
  parseMirrorList,
  rankMirrors,
  servesFile,
} from "./mirror-list.ts";
import type { RemoteFile } from "./request.ts";
import { Router } from "./router.ts";
import type { FetchContext } from "./settings.ts";
import { type Site, Sites } from "./sites.ts";
import { inMemory, type Outcome, type Plan, transfer } from "./transfer.ts";
import { encodePath, joinUri, withoutCredentials, withoutSecrets } from "./uri.ts";

/** Decides where and when a file is asked for: mirror lists, moved sites, queues and retries. */
export class Dispatcher {
  readonly #context: FetchContext;
  readonly #router: Router;
  readonly #sites: Sites;
  readonly #policy: RetryPolicy;
  readonly #closing = new AbortController();
  readonly #signal: AbortSignal;
  readonly #signals = new WeakMap<AbortSignal, AbortSignal>();
  readonly #lists = new Map<string, Promise<Mirror[]>>();
  /** For each base, the folders whose Release was redirected, and the base that it came from. */
  readonly #moves = new Map<string, Map<string, string>>();
  /** Sites whose last attempt failed. A list's other mirrors go before them. */
  readonly #failing = new Set<Site>();

  constructor(context: FetchContext) {
    this.#signal = AbortSignal.any([
      this.#closing.signal,
      ...context.signal ? [context.signal] : [],
    ]);
    this.#context = { ...context, signal: this.#signal };
    this.#router = new Router(this.#context);
    this.#sites = new Sites(context);
    this.#policy = retryPolicy(context.config);
  }

  width(base: string): number {
    // A list's mirrors are not known yet, and most speak http.
    return this.#sites.of(mirrorListUri(base) ? "http:" : base).width;
  }

  /** `leads` is the folder whose indexes are to follow this file if it is redirected. */
  async fetch<Value>(file: RemoteFile, plan: Plan<Value>, leads?: string): Promise<Outcome<Value>> {
    const signal = this.#signalFor(file);
    const list = mirrorListUri(file.base);
    const bases = list ? await this.#mirrorsFor(file, list) : [file.base];
    const attempt = (base: string) =>
      this.#attempt(base, joinUri(base, file.path), file, plan, leads);
    const moved = leads === undefined && this.#movedBase(file);
    if (moved) {
      const outcome = await attempt(moved).catch((error) => {
        if (!(error instanceof FetchError)) throw error;
        if (error.details.unreachable) this.#moves.delete(file.base);
      });
      if (outcome?.status === "fetched") return outcome;
    }
    return failOver(bases, { sites: this.#sites, policy: this.#policy, signal }, attempt);
  }

  close(): Promise<void> {
    this.#closing.abort(new AptboxError("usage", "the fetcher is closed"));
    return this.#router.close();
  }

  #signalFor({ signal }: RemoteFile): AbortSignal {
    if (!signal) return this.#signal;
    return cached(this.#signals, signal, () => AbortSignal.any([this.#signal, signal]));
  }

  async #attempt<Value>(
    base: string,
    uri: string,
    file: RemoteFile,
    plan: Plan<Value>,
    leads?: string,
  ): Promise<Outcome<Value>> {
    const site = this.#sites.of(base);
    const { kind, onProgress } = file;
    const signal = this.#signalFor(file);
    await site.queue.enter(signal);
    try {
      if (isDown(site)) throw site.outage?.error;
      const outcome = await transfer(plan, {
        transport: site.transport ??= await this.#router.transportFor(site.uri),
        request: { uri, kind, signal, ifModifiedSince: plan.ifModifiedSince },
        pace: site.pace,
        onProgress,
        onMoved: leads === undefined ? undefined : (to) => this.#noteMove(file, leads, to),
      });
      this.#failing.delete(site);
      return outcome;
    } catch (error) {
      signal.throwIfAborted();
      const address = withoutCredentials(uri);
      if (!(error instanceof FetchError)) {
        throw error instanceof AptboxError ? blame(error, address) : error;
      }
      if (error.transient || error.details.unreachable) this.#failing.add(site);
      throw error.with({ file: address });
    } finally {
      site.queue.leave();
    }
  }

  #noteMove({ base, path }: RemoteFile, folder: string, to: string): void {
    if (!this.#context.config.boolean("Acquire::SameMirrorForAllIndexes", true)) return;
    const tail = encodePath(path);
    if (to.includes("?") || !to.endsWith(`/${tail}`)) return;
    cached(this.#moves, base, () => new Map()).set(folder, to.slice(0, -tail.length));
  }

  #movedBase({ base, path, kind }: RemoteFile): string | undefined {
    if (kind !== "index") return undefined;
    return [...this.#moves.get(base) ?? []].find(([folder]) => path.startsWith(folder))?.[1];
  }

  async #mirrorsFor(file: RemoteFile, list: string): Promise<string[]> {
    const mirrors = await cached(this.#lists, list, () => this.#loadList(list));
    const bases = mirrors.filter((mirror) => servesFile(mirror, file)).map(({ base }) => base);
    const rank = (base: string) => Number(this.#failing.has(this.#sites.of(base)));
    if (bases.length > 0) return bases.sort((a, b) => rank(a) - rank(b));
    throw new FetchError("not-found", `no mirror in the list has tags that fit ${file.path}`, {
      file: withoutSecrets(list),
    });
  }

  async #loadList(list: string): Promise<Mirror[]> {
    const file = withoutSecrets(list);
    const limit = LIMITS.releaseFile;
    const signal = this.#signal;
    const request = { base: list, path: "", kind: "index" } as const;
    const outcome = await failOver(
      [list],
      { sites: this.#sites, policy: this.#policy, signal },
      () => this.#attempt(list, list, request, inMemory({ digests: {}, limit })),
    );
    if (outcome.status !== "fetched") {
      throw new FetchError("not-found", "the mirror list is missing", { file });
    }
    const format = compressionOfName(nameOf(file));
    const bytes = format === undefined ? outcome.value : await readAll(
      (await import("../compress/decompress.ts")).decompress(format, outcome.value, {
        file,
        limit,
      }),
    );
    return rankMirrors(parseMirrorList(bytes, file, (message) => warn(this.#context, message)));
  }
}
