// Brings the live snapshots that the storage lacks. Nothing of theirs gets signed, but a host must
// not get to put files of its own choice into the next upload.

import { hashPathOf, optionalPaths } from "../../archive/listing.ts";
import { poolFilesOf, unhashed } from "../../archive/pool-files.ts";
import { hasText, releaseDigest, type ReleaseFiles } from "../../archive/release-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, unlessFaulty } from "../../base/errors.ts";
import { warn } from "../../base/job.ts";
import { indexFile } from "../../index/index-files.ts";
import { parseSloppyRelease, type Release, type ReleaseEntry } from "../../index/release.ts";
import { claimsOf } from "../../pgp/keyring-view.ts";
import { formatSnapshotRecord, SNAPSHOT_FILE } from "../../repository/history/snapshot-record.ts";
import { logOf } from "../../repository/history/stored-log.ts";
import { Layout } from "../../repository/layout.ts";
import { ledgerRow } from "../../repository/ledger.ts";
import { StoredRepository } from "../../repository/repository.ts";
import { presenceOf } from "../../repository/stored-files.ts";
import { Suite } from "../../repository/suite.ts";
import { verifyRelease } from "../../repository/trust.ts";
import { type NewFile, Writer } from "../../repository/writer.ts";
import type { Storage } from "../../storage/storage.ts";
import { type ChangeOptions, trustPolicy } from "../change.ts";
import { storeChangelogs } from "../write/changelogs.ts";
import { copyFiles } from "./copy-suite.ts";
import type { LiveRepository, LiveSuite } from "./live-repository.ts";
import { publishedName } from "./live-suites.ts";

/** Call once their suites are here, whose files they share. */
export async function copySnapshots(
  live: LiveRepository,
  names: readonly string[],
  storage: Storage,
  options: ChangeOptions,
): Promise<void> {
  if (names.length === 0) return;
  const repository = await StoredRepository.open(storage);
  const copier = new SnapshotCopier(live, repository, options);
  for (const name of names) {
    const here = repository.named(name);
    const isHere = here && !(here.isBare && here.owner === "snapshot");
    if (isHere) continue;
    const layout = Layout.named(name);
    const wasRemoved = repository.records.lastDate(layout.folder) > 0;
    if (wasRemoved) {
      warn(options, `snapshot ${name} was removed here but is live, so it comes back`);
    }
    await copier.copy(layout);
  }
}

class SnapshotCopier {
  /** The indexes that are stored, by their SHA-256, and undefined for those that are only listed. */
  readonly #sources = new Map<string, string | undefined>();
  /** The hashes of the package lists whose files are here. */
  readonly #stocked = new Set<string>();

  constructor(
    readonly live: LiveRepository,
    readonly repository: StoredRepository,
    readonly options: ChangeOptions,
  ) {}

  async copy(layout: Layout): Promise<void> {
    const { live, repository, options } = this;
    const snapshot = await this.#open(layout);
    const writer = await Writer.begin(repository, [layout], { ...options, isForSnapshots: true });
    const entries = [...snapshot.release.files.values()];
    const inFolder = (entry: ReleaseEntry) => ({ ...entry, path: layout.folder + entry.path });
    const marker = indexFile(layout.folder + SNAPSHOT_FILE, [formatSnapshotRecord({})], ["sha256"]);
    await writer.admit({ indexes: snapshot.ownPaths() });
    await writer.announce(
      [marker, ...snapshot.ownPaths().map(unhashed), ...await snapshot.indexFiles()].map((file) =>
        ledgerRow(file, "own")
      ),
    );

    const optional = optionalPaths(entries);
    const copies: NewFile[] = [marker];
    for (const group of Map.groupBy(entries, ({ digests }) => digests.sha256).values()) {
      const isOptional = group.every(({ path }) => optional.has(path));
      const copyOf = await this.#sourceOf(layout, group[0], isOptional);
      for (const entry of copyOf ? group : []) {
        const paths = [
          inFolder(entry).path,
          snapshot.release.byHash && hashPathOf(layout.folder, entry),
        ];
        for (const path of paths) {
          if (path) copies.push({ ...entry, path, content: { copyOf: copyOf!, shared: true } });
        }
      }
    }
    await writer.storeCopies(copies);
    const patches = (await snapshot.patches(entries)).map(inFolder);
    await mapConcurrently(patches, live.width, (patch) => {
      return live.copy(
        [patch.path],
        patch,
        (content) => repository.storage.add(patch.path, content),
      );
    });
    await this.#stock(snapshot, writer);
    const release = snapshot.facts.releaseFiles;
    const notes = patches.map((file) => ledgerRow(file, "own"));
    await writer.commit([{ layout, owner: "snapshot", copies, indexes: [], release, notes }]);
  }

  /** A key that has been given up may have signed it. Then its suite's log has to name it. */
  async #open(layout: Layout): Promise<Suite> {
    const { live, repository: { storage, records }, options } = this;
    const served = await live.releaseFiles(layout);
    const path = layout.folder + (served.InRelease ? "InRelease" : "Release");
    const file = live.place(path);
    const text = served.InRelease ?? served.Release;
    if (!text) {
      throw live.missing(path, "If it was deleted by hand, publish once to drop its name.");
    }
    const verified = await unlessFaulty(verifyRelease(served, trustPolicy(options), file));
    const release = verified?.release ?? parseSloppyRelease(text.bytes, file);
    const isUnsigned = options.signer === "unsigned" && !served.InRelease && !served["Release.gpg"];
    const isSigned = (verified !== undefined || isUnsigned) &&
      await this.#namesItsSuite({ layout, release, files: served });
    const isVouched = isSigned || await this.#isLogged(layout, releaseDigest(release));
    if (!isVouched) {
      const reason = `neither your key nor a log vouches for snapshot ${layout.suite}`;
      const hint =
        "Going on would drop it. If a former key signed it, give that with --old-keyring.";
      throw new AptboxError("untrusted", reason, { file, hint });
    }
    const releaseFiles = await this.#withDetached(layout, served, release);
    const facts = { storage, records, layout, releaseFiles, release, unlisted: [] };
    return new Suite({ ...facts, owner: "snapshot" });
  }

  async #namesItsSuite(snapshot: LiveSuite): Promise<boolean> {
    const { layout: { above }, release: { stanza } } = snapshot;
    const names = [stanza.get("Suite"), stanza.get("Codename")];
    return names.includes(above.suite) || await publishedName(this.live, snapshot) === above.suite;
  }

  async #isLogged({ above }: Layout, digest: string): Promise<boolean> {
    const suite = this.repository.at(above.folder);
    if (suite?.owner !== "published") return false;
    const log = await unlessFaulty(logOf(suite));
    const state = log && await unlessFaulty(log.stateWith(digest));
    return state ? await log.vouchesFor(state) : releaseDigest(suite.release) === digest;
  }

  /** Its key may be gone, so Release.gpg is taken if it names the keys that InRelease does. */
  async #withDetached(
    { folder }: Layout,
    served: ReleaseFiles,
    release: Release,
  ): Promise<ReleaseFiles> {
    const bytes = served.InRelease && await this.live.read(`${folder}Release`);
    const detached = bytes && hasText(bytes, release) &&
      await this.live.read(`${folder}Release.gpg`);
    if (!detached) return served;
    const claims = [claimsOf(served.InRelease!.bytes, undefined), claimsOf(undefined, detached)];
    const [inline, beside] = (await Promise.all(claims)).map((all) =>
      all.map(({ keyId }) => keyId).sort().join()
    );
    return inline && inline === beside
      ? { ...served, Release: { bytes }, "Release.gpg": { bytes: detached } }
      : served;
  }

  async #sourceOf(
    layout: Layout,
    entry: ReleaseEntry,
    isOptional: boolean,
  ): Promise<string | undefined> {
    const { live, repository: { storage } } = this;
    const key = entry.digests.sha256!;
    const isKnown = this.#sources.get(key) !== undefined || (isOptional && this.#sources.has(key));
    if (isKnown) return this.#sources.get(key);
    const copy = layout.copyOf(entry);
    for (const path of [layout.above.copyOf(entry), copy]) {
      const presence = await presenceOf(storage, { ...entry, path });
      if (presence === "same") return this.#sources.set(key, path).get(key);
    }
    const fault = await live.copy(
      [copy, layout.folder + entry.path],
      entry,
      (it) => storage.add(copy, it),
    );
    if (fault && !isOptional) throw fault;
    return this.#sources.set(key, fault ? undefined : copy).get(key);
  }

  async #stock(snapshot: Suite, writer: Writer): Promise<void> {
    const hasChangelogs = snapshot.release.stanza.has("Changelogs");
    for (const index of snapshot.packageIndexes()) {
      const key = index.forms[0].digests.sha256!;
      if (this.#stocked.has(key)) continue;
      for await (const packages of snapshot.stanzas([index], { filesOnly: true })) {
        const files = packages.flatMap(poolFilesOf).filter(({ path, digests }) =>
          !this.#stocked.has(path + digests.sha256)
        );
        await copyFiles(this.live, writer, snapshot.name, files);
        for (const { path, digests } of files) this.#stocked.add(path + digests.sha256);
        if (hasChangelogs && files.length > 0) await storeChangelogs(writer, { packages });
      }
      this.#stocked.add(key);
    }
  }
}
