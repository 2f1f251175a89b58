// Rolls back a resigned mirror. Its log is unsigned, so the earlier Release has to carry the signer's
// own signature, and be one for the same suite.

import { inSuite, type LoggedPackage, reversed } from "../../archive/history/change.ts";
import type { SuiteLog } from "../../archive/history/log.ts";
import { hashPathOf, isIndexPath, optionalPaths } from "../../archive/listing.ts";
import { changeBetween } from "../../archive/package-lists.ts";
import { poolFilesOf } from "../../archive/pool-files.ts";
import { hashedReleaseFiles, type ReleaseFiles } from "../../archive/release-files.ts";
import { currentTime, notice } from "../../base/job.ts";
import { detachedEntry } from "../../index/checked.ts";
import { formatReleaseDate } from "../../index/release-date.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { MirrorLog } from "../../repository/history/mirror-log.ts";
import { noMirrorRecord } from "../../repository/history/present-record.ts";
import { prunedState, requireKept } from "../../repository/history/states.ts";
import { isAheadOfLog, requireLog } from "../../repository/history/stored-log.ts";
import { Tree } from "../../repository/mirror-tree.ts";
import { resignedRelease } from "../../repository/resigned-release.ts";
import { listsOf } from "../../repository/stored-lists.ts";
import type { Suite } from "../../repository/suite.ts";
import { signedFiles, TrustedSuite } from "../../repository/trust.ts";
import { type NewFile, Writer } from "../../repository/writer.ts";
import { type Change, trustPolicy } from "../change.ts";
import type { RepositoryChange } from "../result.ts";

export async function rollBackMirror(
  change: Change,
  suite: Suite,
  log: SuiteLog,
  number: number,
): Promise<RepositoryChange> {
  const { repository, options } = change;
  const kept = await requireKept(repository, suite, log, number);
  const state = await TrustedSuite.resigned(suite, kept, trustPolicy(options));
  const root = await kept.poolRoot();
  const isAhead = isAheadOfLog(suite, log);
  const { added, removed } = isAhead
    ? await changeBetween(await listsOf(suite), await listsOf(state))
    : reversed(await log.changeBetween(number));
  const isDue = isAhead || (number !== log.latest.state && number !== log.latest.rollbackTo);
  const { total } = await log.entry(number);
  const switching = new MirrorRollback(change, suite, state, number);
  const sources = await switching.plan(root);
  const written = isDue && !options.dryRun;
  if (written) await switching.commit(total);
  const { latest } = await requireLog(suite);
  const described = (packages: readonly LoggedPackage[]) =>
    packages.map((logged) => inSuite(suite.name, logged, root));
  const { components, architectures } = state.release;
  const outcome = {
    suite: suite.name,
    created: false,
    written,
    ...!options.dryRun && { state: latest.state },
    components,
    architectures,
    binaries: total - sources,
    sources,
    added: described(added),
    removed: described(removed),
  };
  notice(
    options,
    `'aptbox mirror' leaves suite ${suite.name} so until upstream or its flags change`,
  );
  const fingerprints = options.signer === "unsigned" ? [] : options.signer.keyring.fingerprints;
  const title = state.release.stanza.get("Origin") ?? suite.name;
  return { repository: repository.storage.location, title, fingerprints, suites: [outcome] };
}

class MirrorRollback {
  /** By their paths from the storage's root. */
  readonly #indexes: NewFile[] = [];
  readonly #pool = new Map<string, ReleaseEntry>();
  readonly #users: readonly string[];
  #tree!: Tree;

  constructor(
    readonly change: Change,
    readonly present: Suite,
    readonly state: TrustedSuite,
    readonly number: number,
  ) {
    this.#users = [present.layout.folder];
  }

  /** Finds every file that the state lists. Returns how many source packages it has. */
  async plan(root: string): Promise<number> {
    const { change: { repository, options }, state } = this;
    const { folder } = state.layout;
    this.#tree = new Tree(repository.storage, await repository.records.mirrorState(), options);
    if (!this.#tree.state.suites.has(folder)) throw noMirrorRecord(this.present);
    const entries = [...state.release.files.values()].filter(({ path }) => isIndexPath(path));
    const absent: string[] = [];
    for (const entry of entries) {
      const copyOf = await state.locate(entry);
      const paths = [folder + entry.path, state.release.byHash && hashPathOf(folder, entry)];
      if (!copyOf) absent.push(entry.path);
      for (const path of copyOf ? paths : []) {
        if (path) this.#indexes.push({ ...entry, path, content: { copyOf: copyOf! } });
      }
    }
    const optional = optionalPaths(entries.filter(({ path }) => !absent.includes(path)));
    const lost = absent.filter((path) => !optional.has(path)).map((path) => folder + path);
    if (lost.length > 0) throw prunedState(this.present, this.number, lost);

    let sources = 0;
    for await (const packages of state.stanzas(undefined, { filesOnly: true })) {
      sources += packages.filter(({ kind }) => kind === "source").length;
      for (const file of packages.flatMap(poolFilesOf)) {
        const entry = detachedEntry({ ...file, path: root + file.path });
        this.#pool.set(entry.path, entry);
      }
    }
    const lacking = await this.#tree.findLacking(this.#used([...this.#pool.values()]));
    if (lacking.size === 0) return sources;
    throw prunedState(this.present, this.number, [...lacking.keys()].map(({ path }) => path));
  }

  async commit(selected: number): Promise<void> {
    const { change: { repository, options }, present: { layout } } = this;
    const tree = this.#tree;
    const log = await MirrorLog.open(repository, layout, options);
    const writer = await Writer.begin(repository, [layout], options);
    const release = await this.#sign(writer);
    const signed = hashedReleaseFiles(release, layout.folder);
    const indexes = this.#used(this.#indexes);
    const all = [...indexes, ...this.#used([...signed, ...this.#pool.values()])];
    const lacking = await tree.findLacking(all);
    const due = indexes.filter((file) => lacking.has(file));
    await writer.admit({ indexes: due.map(({ path }) => path) });

    const record = tree.state.suites.get(layout.folder)!;
    const preserved = await log.copiesBefore(all);
    // Should this be killed, the next run of `mirror` makes the suite anew.
    const gaps = record.gaps && { ...record.gaps, fingerprint: undefined };
    tree.state.suites.set(layout.folder, { ...record, fingerprint: undefined, gaps });
    tree.claim(all, lacking);
    await tree.save();
    const isCopy = ({ path }: ReleaseEntry) => path.includes("/by-hash/");
    const copies = [...preserved, ...due.filter(isCopy)];
    const named = due.filter((file) => !isCopy(file));
    await writer.commit([{ layout, owner: "mirror", copies, indexes: named, release }]);
    for (const file of lacking.keys()) tree.confirm(file);

    const paths = new Set(all.map(({ path }) => path));
    tree.retireUnused(
      this.#users,
      (path) => paths.has(path) || this.#staysAsItIs(path) ? this.#users : [],
    );
    const { scopes } = (await this.state.holding())!;
    tree.state.suites.set(layout.folder, { ...record, scopes, selected });
    await log.add(release, { rollbackTo: this.number });
    await tree.save();
  }

  /** Upstream's own indexes, patches and installer images are no part of a state. */
  #staysAsItIs(path: string): boolean {
    const isUsed = this.#tree.state.files.get(path)!.suites.includes(this.#users[0]);
    return isUsed && (!isIndexPath(path) || /\.diff\/|\/dist-upgrader-/.test(path));
  }

  /** It expires when the present one does: upstream has not vouched for anything later. */
  async #sign(writer: Writer): Promise<ReleaseFiles> {
    const { change: { options }, state: { release, layout }, present } = this;
    const now = currentTime(options);
    const own = {
      "Date": formatReleaseDate(await writer.laterDateFor(layout, options.date ?? now)),
      "Valid-Until": present.release.stanza.get("Valid-Until"),
    };
    const entries = [
      ...[...release.files.values()].filter(({ path }) => isIndexPath(path)),
      ...[...present.release.files.values()].filter(({ path }) => !isIndexPath(path)),
    ];
    const signer = options.signer === "unsigned" ? undefined : options.signer;
    return await signedFiles(resignedRelease(release, own, entries), signer, now);
  }

  #used<File extends ReleaseEntry>(files: readonly File[]) {
    return files.map((file) => ({ ...file, suites: this.#users }));
  }
}
