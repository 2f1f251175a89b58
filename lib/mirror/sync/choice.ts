// Which packages a mirror is to hold, and their files. The indexes pass by one stanza at a time.

import { stanzaFault } from "../../archive/breaking-stanzas.ts";
import { type ListedPackage, shrinker } from "../../archive/listed-package.ts";
import { PackageCount } from "../../archive/package-count.ts";
import { hasFiles, poolFilesOf } from "../../archive/pool-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { notice } from "../../base/job.ts";
import { stringSharer } from "../../base/text.ts";
import { garbageMeter } from "../../host/memory.ts";
import { isRootFile } from "../../repository/guards.ts";
import { followsDependencies, type Selected, Selector } from "../../solve/select.ts";
import { UnusablePackages, warnOfGaps } from "../../solve/select-usable.ts";
import type { MirroredPackage } from "../options.ts";
import { EntryMatcher } from "./entry-matcher.ts";
import { type Offer, visitOffer } from "./offer.ts";
import type { Run } from "./run.ts";
import { isOtherFile, want } from "../../repository/mirror-tree.ts";
import { emptyPool, type PoolItem, poolItem, type WantedPool } from "./wanted-pool.ts";

/** What one suite is to hold. */
export interface SuiteHoldings {
  /** The lines on which its stanzas start, by the address of their index. */
  readonly lines: Map<string, number[]>;
  selected: number;
  total: number;
  /** Whether the selection passes over any package. */
  isFiltered: boolean;
  /** Whether a package that would be chosen cannot be had or used. */
  isShort: boolean;
}

export interface Holdings {
  readonly suites: Map<Offer, SuiteHoldings>;
  /** Only a dry run lists them. */
  readonly packages: MirroredPackage[];
}

type Reasoner = (listed: ListedPackage) => string | undefined;

/** Something about each of some stanzas, which are known by their index and line. */
class ByStanza<Value> {
  readonly #indexes = new Map<string, Map<number, Value>>();
  size = 0;

  get({ origin, line }: ListedPackage): Value | undefined {
    return this.#indexes.get(origin.file)?.get(line);
  }

  set({ origin, line }: ListedPackage, value: Value): void {
    const lines = this.#indexes.get(origin.file) ?? new Map<number, Value>();
    this.#indexes.set(origin.file, lines.set(line, value));
    this.size++;
  }
}

/** Can be made again and again, each time without what has turned out to be of no use. */
export class PackageChoice {
  readonly unusable = new UnusablePackages();
  readonly pool: WantedPool;
  /** The paths to which two stanzas give different hashes, with each listing of them. */
  readonly listedTwice = new Map<string, PoolItem[]>();
  readonly matcher: EntryMatcher;
  readonly #dropped = new ByStanza<true>();
  /** Whether it takes other packages to tell if one is chosen. That costs a second reading. */
  readonly #isRelational: boolean;
  #unmet: Selected["unmet"] = [];
  #lackingRecommendation: string | undefined;

  /** `unserved` are the files that upstream has failed to serve so far. */
  constructor(
    readonly run: Run,
    readonly offers: readonly Offer[],
    readonly unserved: ReadonlyMap<string, unknown>,
  ) {
    const { options } = run;
    const suites = offers.map(({ suite }) => suite);
    const filters = [options, ...suites.flatMap(({ scopes }) => scopes)];
    const isNarrowed = options.where?.length || filters.some(({ include }) => include?.length);
    const hasSources = offers.some(({ held }) =>
      held.some(({ index }) => index.lists === "source")
    );
    this.pool = emptyPool(suites);
    this.matcher = new EntryMatcher(options, suites);
    this.#isRelational = followsDependencies(options) || options.keep !== undefined ||
      (hasSources && Boolean(isNarrowed));
  }

  /** Also says in `pool` which suites use each file. */
  async make(): Promise<Holdings> {
    for (;;) {
      const dropped = this.#dropped.size;
      const listedTwice = this.listedTwice.size;
      const holdings = await this.#collect(await this.#decide());
      if (!this.run.options.allowMissing) this.unusable.refuse();
      const mayChange = this.#isRelational && this.#dropped.size > dropped;
      if (!mayChange && this.listedTwice.size === listedTwice) return holdings;
    }
  }

  /** Says how the last choice falls short. A pattern's match may be in a suite that was not read. */
  report(hasReadAll: boolean): void {
    const { options, result } = this.run;
    const unmatched = hasReadAll ? this.matcher.unmatched() : [];
    const idleExclusions = hasReadAll ? this.matcher.idleExclusions() : [];
    warnOfGaps({ unusable: this.unusable, unmatched, idleExclusions, unmet: this.#unmet }, options);
    for (const dependency of this.#unmet) result.unmet.push(dependency);
    if (!this.#lackingRecommendation) return;
    notice(
      options,
      `${this.#lackingRecommendation}, which apt will ask for and the mirror lacks. Add ` +
        "--with-recommends or --indexes resign, or give clients --no-install-recommends",
    );
  }

  async #decide(): Promise<Reasoner> {
    const { run, run: { options } } = this;
    const selector = new Selector(options, this.matcher);
    if (!this.#isRelational) return (listed) => selector.reasonFor(listed);
    const shrink = shrinker(selector.fields);
    for (const offer of this.offers) {
      await visitOffer(run, offer, (listed) => {
        if (!this.#dropped.get(listed) && isExported(offer, listed)) selector.offer(listed, shrink);
      });
    }
    const { reasons, unmet } = selector.finish(garbageMeter());
    this.#unmet = unmet;
    const listsMore = this.offers.some(({ suite }) => suite.mode !== "resign");
    const omitsRecommends = options.withDeps && !options.withRecommends && listsMore;
    this.#lackingRecommendation = omitsRecommends ? selector.lackingRecommendation() : undefined;
    return reasonerOf(reasons);
  }

  async #collect(reasonFor: Reasoner): Promise<Holdings> {
    const holdings: Holdings = { suites: new Map(), packages: [] };
    const share = stringSharer();
    for (const [path, item] of this.pool) this.pool.set(path, { ...item, suites: [] });
    for (const offer of this.offers) {
      const indexes = offer.held.map(({ index }) => index);
      const total = new PackageCount(indexes);
      const selected = new PackageCount(indexes);
      const lines = new Map<string, number[]>();
      const lacks = { isFiltered: false, isShort: false };
      await visitOffer(this.run, offer, (listed) => {
        total.add(listed);
        const isDropped = this.#dropped.get(listed);
        const reason = isDropped || !isExported(offer, listed) ? undefined : reasonFor(listed);
        const files = reason && this.#filesOf(listed, offer);
        if (!files) {
          lacks[isDropped || reason ? "isShort" : "isFiltered"] = true;
          return;
        }
        selected.add(listed);
        for (const file of files) want(this.pool, file);
        if (!lines.has(listed.origin.file)) lines.set(listed.origin.file, []);
        lines.get(listed.origin.file)!.push(listed.line);
        if (!this.run.options.dryRun) return;
        holdings.packages.push({
          name: share(listed.name),
          version: share(listed.version),
          architecture: share(listed.architecture),
          suite: listed.origin.suite,
          reason: share(reason),
        });
      });
      holdings.suites.set(offer, { lines, selected: selected.value, total: total.value, ...lacks });
    }
    return holdings;
  }

  /** A chosen package's files. Undefined, and it is dropped, if it cannot be used. */
  #filesOf(listed: ListedPackage, { suite }: Offer): PoolItem[] | undefined {
    try {
      const fault = suite.mode === "resign" && stanzaFault(listed);
      if (fault) throw fault;
      const files = poolFilesOf(listed).map((file) => poolItem(suite, file));
      for (const file of files) this.#requirePlace(listed, file);
      if (!files.some(({ path }) => this.unserved.has(path))) return files;
    } catch (error) {
      if (!(error instanceof AptboxError)) throw error;
      this.unusable.add(listed, error);
    }
    this.#dropped.set(listed, true);
  }

  /** Whichever bytes a path with two hashes got, the clients of one stanza would get wrong ones. */
  #requirePlace({ origin, line }: ListedPackage, file: PoolItem): void {
    const { path } = file;
    const place = { file: origin.file, line };
    if (isRootFile(path)) {
      throw new AptboxError("unsafe-path", `${path} is no place for a package`, place);
    }
    const listings = this.listedTwice.get(path);
    if (!listings && !isOtherFile(this.pool.get(path), file)) return;
    this.listedTwice.set(path, [...listings ?? [], file]);
    const reason = `upstream lists two different files as ${path}`;
    throw new AptboxError("conflict", reason, place);
  }
}

/** Keeps the verdicts, and lets go of the packages. */
function reasonerOf(reasons: Selected["reasons"]): Reasoner {
  const byStanza = new ByStanza<string>();
  for (const [listed, reason] of reasons) byStanza.set(listed, reason);
  return byStanza.get.bind(byStanza);
}

/** The export of a partial mirror lists all of upstream's packages, and has some. */
function isExported({ suite: { exported } }: Offer, listed: ListedPackage): boolean {
  return !exported?.part || hasFiles(listed, exported.part.has);
}
