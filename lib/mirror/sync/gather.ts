// Gets hold of upstream's indexes: from the mirror if it has them, by patches, or by download.

import { digestOf } from "../../archive/pool-files.ts";
import { bytesOf, localFile } from "../../repository/stored-files.ts";
import { fetchListed, notFound } from "../../remote/fetch-listed.ts";
import { fetchByPatches } from "../../remote/fetch-patches.ts";
import { fetchSubset, refuseSubset } from "../../remote/fetch-subset.ts";
import type { WholeRequest } from "../../remote/fetch-whole.ts";
import { readIndex, writeIndex } from "../../remote/index-file.ts";
import { readPresumed } from "../../remote/presumed-indexes.ts";
import { isFaultOfContent } from "../../remote/faulty-forms.ts";
import { originOf } from "../../remote/read-listed.ts";
import type { ByteSource } from "../../base/bytes.ts";
import { isStrongEnough } from "../../remote/trust-index.ts";
import { distrustNote } from "../../remote/trusted-hashes.ts";
import { AptboxError } from "../../base/errors.ts";
import { visitPackages } from "../../archive/listed-package.ts";
import { compressionOfName } from "../../compress/formats.ts";
import type { ReleaseEntry } from "../../index/release.ts";
import { completePath, hashPathOf, type ListedIndex } from "../../archive/listing.ts";
import { withWayOut } from "./gaps.ts";
import { hashOf, type HeldIndex, readHeld } from "./held-index.ts";
import { cachePath, type Run, type UpstreamSuite, workPath } from "./run.ts";

function unservedKey({ path, digests }: ReleaseEntry): string {
  return `${digestOf(digests)} ${path}`;
}

export async function gatherIndex(
  run: Run,
  suite: UpstreamSuite,
  index: ListedIndex,
): Promise<HeldIndex> {
  const gathering = new Gathering(run, suite, index);
  try {
    await gathering.gather();
  } catch (error) {
    if (error instanceof AptboxError && error.code === "mismatch") {
      await blameSubset(run, suite, index);
    }
    throw error;
  }
  if (gathering.held.forms.length === 0) await blameSubset(run, suite, index);
  return gathering.held;
}

/** Throws if the cause of a failure is that upstream is a subset mirror, and those are not allowed. */
export async function blameSubset(
  run: Run,
  suite: UpstreamSuite,
  index: ListedIndex,
): Promise<void> {
  if (!index.lists || !index.plain || suite.remote.rules.allowSubset) return;
  await refuseSubset(suite.remote, wholeRequest(run, suite, index.plain));
}

/** The fault of an index of which upstream serves no form. */
export function absenceOf(
  { repository, remote }: UpstreamSuite,
  { index, absence, spoiled }: HeldIndex,
): AptboxError {
  if (spoiled.length > 0) return spoiled[0].fault;
  if (absence) return absence;
  const note = distrustNote(index.forms.map(({ digests }) => digests), remote.rules);
  const reason = `${repository.name} lists no strong hash for ${index.path}${note}`;
  return new AptboxError("untrusted", reason);
}

function wholeRequest(
  run: Run,
  suite: UpstreamSuite,
  entry: ReleaseEntry,
  suffix = "",
): WholeRequest {
  const destination = { path: workPath(run, suite.folder, entry) + suffix };
  return { entry, destination, description: `${suite.repository.name} ${entry.path}` };
}

class Gathering {
  readonly held: HeldIndex;
  /** Whether the mirror has to read this index, and not only carry it. */
  readonly #isRead: boolean;

  constructor(readonly run: Run, readonly suite: UpstreamSuite, readonly index: ListedIndex) {
    this.held = { index, forms: [], unserved: [], spoiled: [] };
    this.#isRead = index.lists !== undefined || index.path.endsWith(".diff/Index") ||
      index.path === suite.layout.logFile;
  }

  async gather(): Promise<void> {
    const { index, held, run: { options }, suite: { remote, release } } = this;
    if (index.forms.length === 0) return await this.#takePresumed();
    const mayBeSubset = index.lists && index.plain && remote.rules.allowSubset;
    const isSubset = mayBeSubset && await this.#takeSubset();
    if (isSubset) return;
    const mode = index.lists && this.suite.mode;
    // Unless APT's clients are to fetch it by its listed hash, the content is all that is needed.
    const oneIsEnough = mode === "resign" || (mode === "subset" && !release.byHash);
    const usable = index.forms
      .filter(({ digests }) => isStrongEnough(digests, remote.accepted, remote.rules));
    const lacking: ReleaseEntry[] = [];
    for (const entry of usable) {
      const isHeld = await this.#find(entry);
      if (isHeld) await this.#vet(entry);
      else lacking.push(entry);
    }
    if (oneIsEnough && held.forms.length === 0) await this.#patch();
    for (const entry of lacking) {
      if (oneIsEnough && held.forms.length > 0) break;
      await this.#obtain(entry);
      await this.#vet(entry);
    }
    if (oneIsEnough && held.forms.length > 0) held.spoiled.length = 0;
    if (held.spoiled.length > 0 && !options.allowMissing) throw withWayOut(held.spoiled[0].fault);
    const lacksPlain = !held.forms.some(({ entry }) => entry === index.plain);
    if (mode === "subset" && lacksPlain) await this.#unpack();
  }

  /** With no Release, the text that arrives is all there is to know of the index. */
  async #takePresumed(): Promise<void> {
    const { run, suite, held, index: { path } } = this;
    const file = workPath(run, suite.folder, { path, digests: {} });
    const write = (text: ByteSource) => writeIndex({ path: file }, text);
    const found = await readPresumed(suite.remote, this.index, write);
    if (found instanceof AptboxError) {
      held.absence = found;
      return;
    }
    held.modified = found.modified;
    const content = localFile(file);
    const entry = { path, size: content.size, digests: { sha256: content.sha256 } };
    run.result.fetched.push({ path: suite.folder + path, size: entry.size });
    held.forms.push({ entry, content });
  }

  /** A Release may vouch for a form that is cut off, or that was made from an older text. */
  async #vet(entry: ReleaseEntry): Promise<void> {
    const { run, suite, held, index } = this;
    const form = held.forms.find((it) => it.entry === entry);
    if (!form || !run.options.allowMissing || !index.lists || entry === index.plain) return;
    try {
      for await (const _ of readHeld(run, suite, { ...held, forms: [form] }));
    } catch (fault) {
      if (!isFaultOfContent(fault)) throw fault;
      held.forms.splice(held.forms.indexOf(form), 1);
      held.spoiled.push({ path: suite.folder + entry.path, fault });
    }
  }

  async #takeSubset(): Promise<boolean> {
    const { run, suite, held } = this;
    const entry = this.index.plain!;
    const request = wholeRequest(run, suite, entry, ".subset");
    const complete = { path: workPath(run, suite.folder, entry) };
    const count = await fetchSubset(suite.remote, request, complete);
    if (!count) return false;
    const offered = new Set<string>();
    const origin = originOf(suite.repository, this.index);
    await visitPackages(readIndex(request.destination), origin, (it) => offered.add(hashOf(it)));
    held.offered = offered;
    return this.#hold(entry, complete.path);
  }

  /** Looks under each name that any of the modes gives the form. */
  async #find(entry: ReleaseEntry): Promise<boolean> {
    const { run: { tree }, suite: { folder } } = this;
    for (const path of [hashPathOf(folder, entry), ...this.#namesOf(entry)]) {
      if (!path) continue;
      const presence = await tree.presence({ ...entry, path }, this.#isRead || undefined);
      if (presence !== "same") continue;
      this.held.forms.push({ entry, content: { copyOf: path } });
      return true;
    }
    return false;
  }

  #namesOf({ path }: ReleaseEntry): string[] {
    const name = this.suite.folder + path;
    return this.index.lists ? [cachePath(name), completePath(name), name] : [name];
  }

  async #obtain(entry: ReleaseEntry): Promise<void> {
    const { run: { tree, options, result }, suite, held } = this;
    const hasOther = held.forms.length > 0;
    const known = options.verify ? [] : tree.state.suites.get(suite.folder)?.unserved ?? [];
    if (hasOther && known.includes(unservedKey(entry))) {
      held.unserved.push(unservedKey(entry));
      return;
    }
    const wasServed = tree.state.files.get(suite.folder + entry.path)?.checked;
    if (options.dryRun && !this.#isRead) {
      // Most archives list the plain form of an index without serving it.
      const isSpare = entry === this.index.plain && hasOther;
      if (isSpare && !wasServed) return;
      if (!isSpare) result.fetched.push({ path: suite.folder + entry.path, size: entry.size });
      held.forms.push({ entry, content: [] });
      return;
    }
    const mayBeDerived = entry === this.index.plain && wasServed;
    const isDerived = mayBeDerived && (await this.#unpack() || await this.#patch());
    if (isDerived) return;
    const { destination: { path }, description } = wholeRequest(this.run, suite, entry);
    const reply = await fetchListed(
      suite.remote,
      entry,
      { description },
      (file) => suite.remote.session.fetcher.toFile(file, { path, resume: true }),
    ).catch((fault) => {
      if (!(fault instanceof AptboxError) || fault.code !== "mismatch") throw fault;
      held.spoiled.push({ path: suite.folder + entry.path, fault, awaited: [entry] });
    });
    if (!reply) return;
    if (reply.status === "missing") {
      held.absence = notFound(reply);
      held.unserved.push(unservedKey(entry));
      return;
    }
    result.fetched.push({ path: suite.folder + entry.path, size: entry.size });
    this.#hold(entry, path);
  }

  /** Makes the plain form from a compressed one. */
  async #unpack(): Promise<boolean> {
    const { run, suite, held, index: { plain } } = this;
    if (!plain || held.forms.length === 0) return false;
    const { destination } = wholeRequest(run, suite, plain);
    await writeIndex(destination, readHeld(run, suite, held));
    return this.#hold(plain, destination.path);
  }

  /** Makes the plain form from the mirror's older copy and upstream's PDiffs. */
  async #patch(): Promise<boolean> {
    const { run, suite, index: { plain, forms } } = this;
    if (!plain || !suite.release.files.has(`${plain.path}.diff/Index`)) return false;
    const names = forms.toReversed().map((form) => this.#namesOf(form));
    const name = names[0].flatMap((_, place) => names.map((list) => list[place]))
      .find((path) => run.tree.state.files.get(path)?.suites.includes(suite.folder));
    if (!name) return false;
    const request = wholeRequest(run, suite, plain);
    const old = { path: `${request.destination.path}.old` };
    await writeIndex(old, bytesOf(run.tree.storage, { copyOf: name }));
    const compression = compressionOfName(name);
    const isPatched = await fetchByPatches(suite.remote, request, { ...old, compression });
    return Boolean(isPatched) && this.#hold(plain, request.destination.path);
  }

  #hold(entry: ReleaseEntry, file: string): true {
    this.held.forms.push({ entry, content: localFile(file, entry) });
    return true;
  }
}
