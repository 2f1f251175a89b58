import { STATE_HINT } from "../archive/history/state-name.ts";
import { AptboxError } from "../base/errors.ts";
import type { Storage, StoredName } from "../storage/storage.ts";
import { findSuites, type FoundSuites, namesNearSuites } from "./find-suites.ts";
import { Layout } from "./layout.ts";
import type { MirrorState } from "./mirror-state.ts";
import { Records } from "./records.ts";
import type { Suite } from "./suite.ts";

/** A storage and the suites in it, as they were when it was opened. */
export class StoredRepository implements FoundSuites {
  readonly suites: readonly Suite[];
  readonly links: ReadonlyMap<string, Layout>;
  /** The folders that were looked at, beyond `dists/` and the root. Undefined means all. */
  readonly #searched: readonly string[] | undefined;

  private constructor(
    readonly storage: Storage,
    readonly records: Records,
    found: FoundSuites,
    searched?: readonly string[],
  ) {
    this.suites = found.suites;
    this.links = found.links;
    this.#searched = searched;
  }

  /** Finds the suites in `dists/`, at the root, on record and in a mirror's `folders`, without a look at the pool. */
  static async open(
    storage: Storage,
    folders: readonly string[] = [],
    state?: MirrorState,
  ): Promise<StoredRepository> {
    const records = await Records.read(storage, state);
    const searched = [...records.folders(), ...folders];
    const found = await findSuites(
      storage,
      records,
      await namesNearSuites(storage, searched),
      folders,
    );
    return new StoredRepository(storage, records, found, searched);
  }

  /** Finds every suite, wherever it is. `names` are all the storage's, if the caller has them. */
  static async survey(
    storage: Storage,
    records: Records,
    names?: Iterable<StoredName>,
  ): Promise<StoredRepository> {
    const all = names ?? await Array.fromAsync(storage.walk("", () => true));
    return new StoredRepository(storage, records, await findSuites(storage, records, all));
  }

  /** All but a lone Packages or Sources in some folder, which is only worth sparing files for. */
  get evident(): readonly Suite[] {
    return this.suites.filter(({ isBare, owner, layout }) =>
      !isBare || owner !== "foreign" || layout.isPublishable
    );
  }

  /** The suites that `publish` can reach by name, without their aliases and snapshots. */
  get publishable(): readonly Suite[] {
    return this.changingAmong(this.suites).filter(({ layout }) => layout.isPublishable);
  }

  /** All but aliases and snapshots. */
  changingAmong(suites: readonly Suite[]): readonly Suite[] {
    return suites.filter((suite) => suite.owner !== "snapshot" && !this.behind(suite));
  }

  get snapshots(): readonly Suite[] {
    return this.suites.filter(({ owner }) => owner === "snapshot");
  }

  snapshotsOf({ layout: { folder } }: Pick<Suite, "layout">): Suite[] {
    return this.snapshots.filter(({ layout }) => layout.above.folder === folder);
  }

  /** The suite that an alias stands for. An alias that has outlived its suite is a suite itself. */
  behind({ aliasOf }: Suite): Suite | undefined {
    const suite = aliasOf ? this.named(aliasOf) : undefined;
    return suite?.owner === "published" && !suite.aliasOf ? suite : undefined;
  }

  aliasesOf(name: string): Suite[] {
    return this.suites.filter((suite) => this.behind(suite)?.name === name);
  }

  /** The names in `dists/` that are links to a suite's folder. */
  linksTo(name: string): string[] {
    return [...this.links].filter(([, { suite }]) => suite === name)
      .map(([folder]) => new Layout(folder, false).suite);
  }

  /** The suite that a name in `dists/` is a link to. Any other name is its own. */
  linkedName(name: string): string {
    return this.links.get(Layout.named(name).folder)?.suite ?? name;
  }

  at(folder: string): Suite | undefined {
    return this.suites.find(({ layout }) => layout.folder === folder);
  }

  named(name: string): Suite | undefined {
    return this.suites.find((suite) => suite.name === name);
  }

  /** The suite named, or every suite; an error if there is no such suite, or none at all. */
  existing(name?: string, suites = this.evident): readonly Suite[] {
    const file = this.storage.location;
    if (suites.length === 0) {
      const hint = "Publish a package to make one.";
      throw new AptboxError("not-found", "there is no repository here", { file, hint });
    }
    const chosen = suites.filter((suite) => suite.name === (name ?? suite.name));
    if (chosen.length > 0) return chosen;
    const named = name && this.named(name);
    if (named && named.owner === "snapshot") throw frozenRefusal(named);
    const real = name && this.links.get(Layout.named(name).folder);
    if (real) throw linkRefusal(file, name, real.suite);
    const names = `Its suites are: ${suites.map((suite) => suite.name).join(", ")}.`;
    const hint = name?.includes("@") ? `${names}\n${STATE_HINT}` : names;
    throw new AptboxError("not-found", `there is no suite "${name}"`, { file, hint });
  }

  /** The suite named, or else the one that a user means who names none: the only one, or stable. */
  meant(name: string | undefined): Suite {
    if (name !== undefined) return this.existing(this.#fullName(name))[0];
    const all = this.existing();
    const changing = this.changingAmong(all);
    const ours = changing.filter(({ owner }) => owner !== "foreign");
    const suites = [ours, changing, all].find(({ length }) => length > 0)!;
    const meant = suites.length === 1 ? suites[0] : this.named("stable");
    if (meant) return meant;
    throw severalSuites(this.storage.location, suites);
  }

  /** A suite outside the root's `dists/` is named by its folder. The end of that does, if it is unique. */
  #fullName(name: string): string {
    if (this.named(name)) return name;
    const isMeant = ({ layout: { folder } }: Suite) =>
      folder === `${name}/` || folder.endsWith(`/dists/${name}/`);
    const matches = this.suites.filter(isMeant);
    return matches.length === 1 ? matches[0].name : name;
  }

  /** Brings the records in step with the suites that were found. The next commit stores them. */
  reconcile(now: Date): void {
    const { records } = this;
    for (const folder of records.folders()) {
      const wasSearched = this.#searched?.includes(folder) ?? true;
      if (!wasSearched || this.at(folder)) continue;
      records.end(folder);
      records.lostAt = now.getTime();
    }
    for (const { layout, owner, readableRelease } of this.suites) {
      if (!readableRelease || owner === "foreign") continue;
      // That a suite looks published is no proof: another tool's copy of one looks the same.
      if (owner === "published") records.watch(layout.folder, readableRelease);
      else records.confirm(layout.folder, owner, readableRelease);
    }
  }
}

export function linkRefusal(file: string, link: string, real: string): AptboxError {
  const hint = `Name the suite ${real} instead; clients of ${link} see the same.`;
  return new AptboxError("conflict", `suite ${link} is a link to ${real}`, { file, hint });
}

export function severalSuites(file: string, suites: readonly Suite[]): AptboxError {
  const hint = `Name one with --suite: ${suites.map(({ name }) => name).join(", ")}.`;
  return new AptboxError("usage", "the repository has several suites", { file, hint });
}

export function frozenRefusal(snapshot: Suite): AptboxError {
  return new AptboxError("conflict", `suite ${snapshot.name} is a snapshot, and never changes`, {
    file: snapshot.place(""),
    hint: "Nothing was changed. 'aptbox promote' copies its packages, and " +
      "'aptbox remove --whole-suite' ends it.",
  });
}

/** The refusal to change a suite that has another owner. `outcome` is what `--adopt` would do. */
export function ownedByOther(suite: Suite, outcome: string, detail = ""): AptboxError {
  if (suite.owner === "snapshot") return frozenRefusal(suite);
  const reasons = {
    published: `suite ${suite.name} was published here`,
    mirror: `suite ${suite.name} is a mirror`,
    foreign: `another tool wrote suite ${suite.name}`,
  };
  return new AptboxError("conflict", reasons[suite.owner] + detail, {
    file: suite.place(""),
    hint: `Nothing was changed. With --adopt, ${outcome}.`,
  });
}
