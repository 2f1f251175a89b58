import type { PackageId } from "../../archive/listed-package.ts";
import { dirname, extname, join } from "node:path";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, blame, throwFaults } from "../../base/errors.ts";
import type { Digests, HashName } from "../../base/hash.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { counted, decodeText, encodeText } from "../../base/text.ts";
import { checkPackage, checkSource } from "../../deb/identity.ts";
import type { ListedFile } from "../../deb/upload.ts";
import type { Stanza } from "../../deb822/stanza.ts";
import { withoutEpoch } from "../../deb822/version.ts";
import { releaseGarbage } from "../../host/memory.ts";
import { packagesEntry } from "../../index/packages-entry.ts";
import { sourcesEntry } from "../../index/sources-entry.ts";
import { type PackageRecord, scanPackages } from "../../scan/packages.ts";
import { scanSource, type SourceRecord } from "../../scan/source.ts";
import type { LocalFile } from "../../storage/storage.ts";
import { findInputs } from "./find-inputs.ts";

/** As in Debian's own indexes. Older source tools still need MD5. */
const ENTRY_HASHES: readonly HashName[] = ["md5", "sha256"];

/** A package that was read and found good, but has no place in the pool yet. */
export interface Input extends PackageId {
  /** The source package's name, which names the pool folder. */
  readonly source: string;
  /** The package's file, or a .dsc and then its files, with their names in the pool. */
  readonly files: readonly (LocalFile & { readonly name: string })[];
  readonly digests: Digests;
  readonly fileList?: Uint8Array;
  /** Its index stanza, given the pool folder (empty or ending in `/`) and the first file's name. */
  stanza(folder: string, name: string): Stanza;
}

/** Reads every package once. Throws for all the bad ones together. */
export async function readInputs(
  paths: readonly string[],
  repository: string,
  job: JobOptions,
): Promise<Input[]> {
  const { files, claims, faults } = await findInputs(paths, repository, job);
  const isSource = (file: string): boolean => extname(file) === ".dsc";
  const { signal, onEvent } = job;
  const options = { signal, onEvent, hashes: ENTRY_HASHES };
  const binaries = await scanPackages(files.filter((file) => !isSource(file)), {
    ...options,
    contents: true,
    strict: true,
    onEvent(event) {
      releaseGarbage(files.length);
      onEvent?.(event);
    },
  });
  const sources = await mapConcurrently(
    files.filter(isSource),
    2,
    (file) =>
      scanSource(file, { ...options, verify: true }).then(
        sourceInput,
        (error) => blame(error, file),
      ),
  );
  const inputs = new Map<string, Input>();
  for (const input of [...binaries.map((record) => binaryInput(record, job)), ...sources]) {
    if (input instanceof AptboxError) faults.push(input);
    else inputs.set(input.files[0].file, input);
  }
  for (const { changes, file, listed } of claims) {
    const input = inputs.get(file);
    if (!input || agrees(input, listed)) continue;
    faults.push(
      new AptboxError("mismatch", `its size or hash is not the one that ${changes} lists`, {
        file,
      }),
    );
  }
  throwFaults(faults, `${counted(faults.length, "bad input")}; nothing was changed`);
  return [...inputs.values()];
}

function agrees({ files, digests }: Input, listed: ListedFile): boolean {
  return files[0].size === listed.size &&
    ENTRY_HASHES.every((hash) => (listed.digests[hash] ?? digests[hash]) === digests[hash]);
}

function binaryInput(record: PackageRecord | AptboxError, job: JobOptions): Input | AptboxError {
  if (record instanceof AptboxError) return record;
  const { file, size, digests, fileList } = record;
  let stanza = record.control;
  for (const warning of record.warnings) warn(job, `${file}: ${warning}`);
  const identity = checkPackage(stanza, file);
  // Copy each field: the engine keeps the whole control text alive while a slice of it is in use.
  const fields = [identity.name, identity.version, identity.architecture, identity.source];
  const [name, version, architecture, source] = fields.map((text) => decodeText(encodeText(text)));
  const extension = stanza.get("Package-Type") === "udeb" ? ".udeb" : extname(file);
  const poolName = `${name}_${withoutEpoch(version)}_${architecture}${extension}`;
  return {
    kind: extension === ".udeb" ? "udeb" : "deb",
    name,
    version,
    architecture,
    source,
    digests,
    fileList,
    files: [{ name: poolName, file, size, sha256: digests.sha256!, modifiedMs: record.mtimeMs }],
    // An index stanza has all that its control file has, so it takes its place.
    stanza: (folder, name) =>
      stanza = packagesEntry(stanza, { filename: folder + name, size, digests }),
  };
}

function sourceInput(record: SourceRecord): Input {
  const { name, version } = checkSource(record.control, record.file);
  const local = ({ name, size, digests }: ListedFile, file: string): Input["files"][0] => ({
    name,
    file,
    size,
    sha256: digests.sha256!,
  });
  const dsc = {
    ...local(record.dsc, record.file),
    name: `${name}_${withoutEpoch(version)}.dsc`,
    modifiedMs: record.mtimeMs,
  };
  return {
    kind: "source",
    name,
    version,
    architecture: "source",
    source: name,
    digests: record.dsc.digests,
    files: [
      dsc,
      ...record.files.map((listed) => local(listed, join(dirname(record.file), listed.name))),
    ],
    stanza: (folder, name) =>
      sourcesEntry({ ...record, dsc: { ...record.dsc, name } }, {
        directory: folder.slice(0, -1) || undefined,
        hashes: ENTRY_HASHES,
      }),
  };
}
