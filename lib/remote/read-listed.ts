// Reads an index that a Release lists, from whichever of its forms is at hand.

import { join } from "node:path";
import { type ListedPackage, type PackageOrigin, readPackages } from "../archive/listed-package.ts";
import type { ListedIndex } from "../archive/listing.ts";
import type { ByteSource } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { compressionOfName } from "../compress/formats.ts";
import type { ReleaseEntry } from "../index/release.ts";
import { isFaultOfContent } from "./faulty-forms.ts";
import { fetchListed, notFound } from "./fetch-listed.ts";
import type { Remote } from "./fetch-release.ts";
import { fetchSubset, refuseSubset } from "./fetch-subset.ts";
import { decode, decodeChecked } from "./fetch-whole.ts";
import { readIndex } from "./index-file.ts";
import { readPresumed } from "./presumed-indexes.ts";
import { displayUri, type Repository } from "./sources/repository.ts";

/** The plain bytes of one form of an index, checked against the Release while they are read. */
export function unpackForm(
  { plain }: ListedIndex,
  form: ReleaseEntry,
  bytes: AsyncIterable<Uint8Array>,
  file: string,
): AsyncIterable<Uint8Array> {
  const format = compressionOfName(form.path);
  if (!format) return bytes;
  if (plain) return decodeChecked(format, bytes, plain, file);
  return decode(format, bytes, LIMITS.decompressedIndex, file);
}

/** Where the stanzas of a Packages or Sources index stand. */
export function originOf(repository: Repository, index: ListedIndex): PackageOrigin {
  const { lists, path, component, architecture } = index;
  const file = displayUri(repository, path);
  return { suite: repository.name, kind: lists!, component, architecture, file };
}

/** The packages that an index offers, from its first sound form. `work` is a folder for subsets. */
export function fetchPackages(
  remote: Remote,
  index: ListedIndex,
  work: string,
): Promise<ListedPackage[]> {
  const origin = originOf(remote.repository, index);
  return fetchText(remote, index, work, (text) => readPackages(text, origin));
}

/** The same, as text. `consume` may be called again if a form turns out to be faulty. */
export async function fetchText<Value>(
  remote: Remote,
  index: ListedIndex,
  work: string,
  consume: (text: ByteSource) => Promise<Value>,
): Promise<Value> {
  const { repository, rules, session } = remote;
  if (index.forms.length === 0) {
    const found = await readPresumed(remote, index, consume);
    if (found instanceof AptboxError) throw found;
    return found.value!;
  }
  const description = `${repository.name} ${index.path}`;
  const destination = { path: join(work, encodeURIComponent(index.path)) };
  const whole = index.plain && { entry: index.plain, destination, description };
  if (whole && rules.allowSubset) {
    const count = await fetchSubset(remote, whole, { path: `${destination.path}.complete` });
    if (count) return await consume(readIndex(destination));
  }
  const faults: AptboxError[] = [];
  for (const form of index.forms) {
    const read = (bytes: AsyncIterable<Uint8Array>) =>
      consume(unpackForm(index, form, bytes, displayUri(repository, form.path)));
    try {
      const reply = await fetchListed(
        remote,
        form,
        { description },
        (file) => session.fetcher.through(file, read),
      );
      if (reply.status !== "missing") return reply.value;
      faults.push(notFound(reply));
    } catch (error) {
      const isWeak = error instanceof AptboxError && error.code === "untrusted";
      if (!isWeak && !isFaultOfContent(error)) throw error;
      faults.push(error);
    }
  }
  if (whole && !rules.allowSubset) await refuseSubset(remote, whole);
  throw faults.find(({ code }) => code !== "not-found") ?? faults[0];
}
