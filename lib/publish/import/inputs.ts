// From upstream's stanzas, and the files that they list, to what a suite takes.

import {
  describePackage,
  indexArchitecture,
  isSamePackage,
  type ListedPackage,
} from "../../archive/listed-package.ts";
import { digestOf, poolFilesOf } from "../../archive/pool-files.ts";
import { nameOf } from "../../base/archive-path.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { counted } from "../../base/text.ts";
import { checkPackage, checkSource } from "../../deb/identity.ts";
import { CHECKSUM_FIELDS } from "../../deb/upload.ts";
import type { Stanza } from "../../deb822/stanza.ts";
import { withoutEpoch } from "../../deb822/version.ts";
import { packagesEntry } from "../../index/packages-entry.ts";
import { type Input, readInputs } from "../add/read-inputs.ts";
import { type Downloads, extensionOf } from "./downloads.ts";
import type { ImportOptions } from "./options.ts";

/** The fields that say where a source package's files are, and what they hold. */
const SOURCE_FILE_FIELDS = ["Directory", "Checksums-Md5", ...Object.values(CHECKSUM_FIELDS)];

/** Reads the fetched packages as `publish` would. The inputs are in the order of `packages`. */
export async function fetchedInputs(
  packages: readonly ListedPackage[],
  downloads: Downloads,
  options: ImportOptions,
): Promise<Input[]> {
  const files = packages.map((listed) => downloads.fileOf(listed));
  const read = await readInputs(files, options.repository, options);
  const byFile = new Map(read.map((input) => [input.files[0].file, input]));
  const faults: AptboxError[] = [];
  const inputs = packages.map((listed, at): Input => {
    const file = files[at];
    const input = { ...byFile.get(file)!, kind: listed.kind };
    if (!isSamePackage(input, listed)) {
      const reason = `it is ${describePackage(input)}, but is listed as ${describePackage(listed)}`;
      const hint = "Tell the repository's owner, and leave the package out with --exclude.";
      faults.push(new AptboxError("mismatch", reason, { file, hint }));
    }
    return { ...input, stanza: (folder, name) => listedStanza(listed, input, folder, name) };
  });
  throwFaults(faults, `${counted(faults.length, "bad package")}; nothing was changed`);
  return inputs;
}

/** Upstream's stanza, which has its overrides and tags, over our copy of the files. */
function listedStanza(listed: ListedPackage, input: Input, folder: string, name: string): Stanza {
  const { stanza } = listed;
  const own = input.stanza(folder, name);
  if (listed.kind === "source") {
    const ours = own.fields().filter(({ name }) => SOURCE_FILE_FIELDS.includes(name));
    const rest = stanza.without(...SOURCE_FILE_FIELDS);
    return ours.reduce((result, { name, value }) => result.with(name, value), rest);
  }
  // Upstream's roll-out would never move on here.
  const changes = new Map<string, string | undefined>([["Phased-Update-Percentage", undefined]]);
  // The rest of the description is in upstream's Translation files, which are not copied.
  const isSummary = stanza.has("Description-md5") && !stanza.get("Description")?.includes("\n");
  if (isSummary && own.has("Description")) {
    changes.set("Description", own.get("Description")).set("Description-md5", undefined);
  }
  // Where upstream has no SHA-256, the next import knows the package by its SHA-512.
  const { sha256, sha512 } = poolFilesOf(listed)[0].digests;
  const digests = sha256 ? input.digests : { ...input.digests, sha512 };
  const { size } = input.files[0];
  return packagesEntry(stanza, { filename: folder + name, size, digests, changes });
}

/** For a dry run: what the package would be if its files are as its stanza says. */
export function presumedInput(listed: ListedPackage): Input {
  const { kind, name, version, architecture, variant, stanza, origin } = listed;
  const isSource = kind === "source";
  const source = isSource
    ? checkSource(stanza.with("Source", name), origin.file).name
    : checkPackage(stanza.with("Architecture", architecture), origin.file).source;
  const parts = [name, withoutEpoch(version), ...isSource ? [] : [indexArchitecture(listed)]];
  const listedFiles = poolFilesOf(listed);
  const [{ size, digests }] = listedFiles;
  const files = listedFiles.map((file, at) => ({
    name: at === 0 ? parts.join("_") + extensionOf(listed) : nameOf(file.path),
    file: origin.file,
    size: file.size,
    sha256: digestOf(file.digests),
  }));
  const placed = (folder: string, name: string): Stanza =>
    isSource
      ? stanza.with("Directory", folder)
      : packagesEntry(stanza, { filename: folder + name, size, digests });
  return { kind, name, version, architecture, variant, source, files, digests, stanza: placed };
}
