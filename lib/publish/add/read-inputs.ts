import type { PackageId } from "../../archive/listed-package.ts";
import { existsSync } from "node:fs";
import { dirname, extname, join } from "node:path";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, blame, throwFaults } from "../../base/errors.ts";
import { Digester, type Digests, type HashName } from "../../base/hash.ts";
import { counted, decodeText, encodeText } from "../../base/text.ts";
import { architectureDoubt } from "../../deb/architectures.ts";
import { readDeb } from "../../deb/deb.ts";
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
import { doubt, type StrictOptions } from "./doubts.ts";
import { type Changes, findInputs } from "./find-inputs.ts";

/** As in Debian's own indexes. Older source tools still need MD5. */
const ENTRY_HASHES: readonly HashName[] = ["md5", "sha256"];

export interface InputFile extends LocalFile {
  /** Its name in the pool. */
  readonly name: string;
  /** An upstream tarball that is not at `file`, and so has to be in the repository already. */
  readonly isAbsent?: boolean;
  /** The bytes of a package that aptbox has made, for which `file` is only a name. */
  readonly bytes?: Uint8Array;
}

export interface ReadOptions extends StrictOptions {
  /** Architectures that the user has named, and so knows of. */
  readonly architectures?: readonly string[];
}

/** A package that was read and found good, but has no place in the pool yet. */
export interface Input extends PackageId {
  /** The source package's name, which names the pool folder. */
  readonly source: string;
  /** The package's file, or a .dsc and then its files. */
  readonly files: readonly InputFile[];
  /** The .changes files that list it. */
  readonly changes?: readonly Changes[];
  readonly digests: Digests;
  readonly fileList?: Uint8Array;
  /** Its index stanza, given the pool folder (empty or ending in `/`) and the first file's name. */
  stanza(folder: string, name: string): Stanza;
}

/** Reads every package once. Throws for all the bad ones together. */
export async function readInputs(
  paths: readonly string[],
  repository: string,
  job: ReadOptions,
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
      scanSource(file, { ...options, verify: true, mayLack: isOriginal }).then(
        sourceInput,
        (error) => blame(error, file),
      ),
  );
  for (const record of binaries) {
    const warnings = record instanceof AptboxError ? [] : record.warnings;
    faults.push(...warnings.flatMap((warning) => doubt(record.file!, warning, job)));
  }
  const inputs = new Map<string, Input>();
  const packages = binaries.map((it) => it instanceof AptboxError ? it : binaryInput(it));
  for (const input of [...packages, ...withSharedOriginals(sources)]) {
    if (input instanceof AptboxError) faults.push(input);
    else inputs.set(input.files[0].file, input);
  }
  for (const { changes, file, listed } of claims) {
    const input = inputs.get(file);
    if (!input) continue;
    inputs.set(file, { ...input, changes: [...input.changes ?? [], changes] });
    if (agrees(input, listed)) continue;
    const reason = `its size or hash is not the one that ${changes.file} lists`;
    faults.push(new AptboxError("mismatch", reason, { file }));
  }
  for (const [file, { architecture }] of inputs) {
    const isKnown = architecture === "source" || job.architectures?.includes(architecture);
    const reason = !isKnown && architectureDoubt(architecture);
    if (reason) faults.push(...doubt(file, reason, job));
  }
  throwFaults(faults, `${counted(faults.length, "bad input")}; nothing was changed`);
  return [...inputs.values()];
}

function isOriginal(name: string): boolean {
  return /\.orig(?:-[\w-]+)?\.tar\./.test(name);
}

/** One revision may bring the upstream tarball that another lacks. */
function withSharedOriginals(sources: readonly (Input | AptboxError)[]): (Input | AptboxError)[] {
  const files = sources.flatMap((input) => input instanceof AptboxError ? [] : input.files);
  const present = new Map(files.filter((it) => !it.isAbsent).map((it) => [it.sha256, it]));
  const found = (file: InputFile): InputFile =>
    file.isAbsent ? { ...present.get(file.sha256) ?? file, name: file.name } : file;
  return sources.map((it) =>
    it instanceof AptboxError ? it : { ...it, files: it.files.map(found) }
  );
}

function agrees({ files, digests }: Input, listed: ListedFile): boolean {
  return files[0].size === listed.size &&
    ENTRY_HASHES.every((hash) => (listed.digests[hash] ?? digests[hash]) === digests[hash]);
}

/** A package that aptbox has made. */
export async function madeInput(file: string, bytes: Uint8Array): Promise<Input> {
  const read = await readDeb(bytes, { file, contents: true });
  const digests = new Digester(ENTRY_HASHES).update(bytes).digests();
  const facts = { file, size: bytes.length, digests, mtimeMs: 0, cached: false };
  const input = binaryInput({ ...read, ...facts });
  return { ...input, files: [{ ...input.files[0], bytes }] };
}

function binaryInput(record: PackageRecord): Input {
  const { file, size, digests, fileList } = record;
  let stanza = record.control;
  const identity = checkPackage(stanza, file);
  // Copy each field: the engine keeps the whole control text alive while a slice of it is in use.
  const fields = [identity.name, identity.version, identity.architecture, identity.source];
  const [name, version, architecture, source] = fields.map((text) => decodeText(encodeText(text)));
  const { variant } = identity;
  const extension = stanza.get("Package-Type") === "udeb" ? ".udeb" : extname(file);
  const poolName = `${name}_${withoutEpoch(version)}_${variant ?? architecture}${extension}`;
  return {
    kind: extension === ".udeb" ? "udeb" : "deb",
    name,
    version,
    architecture,
    variant,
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
  const local = ({ name, size, digests }: ListedFile, file: string): InputFile => ({
    name,
    file,
    size,
    sha256: digests.sha256!,
    isAbsent: !existsSync(file),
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
