import { binaryFileOf, sourceFilesOf } from "./pool-files.ts";
import type { ByteSource } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { decodeStanza, StanzaSplitter, stanzaViews } from "../deb822/raw-stanzas.ts";
import { placedStanza, type Stanza } from "../deb822/stanza.ts";
import type { ReleaseEntry } from "../index/release.ts";
import type { PackageKind } from "./listing.ts";

/** The Packages or Sources index that a stanza stands in. */
interface PackageOrigin {
  readonly suite: string;
  readonly kind: PackageKind;
  readonly component?: string;
  /** Undefined in a flat repository. */
  readonly architecture?: string;
  /** For messages. */
  readonly file: string;
}

/** Where a package would overwrite a mirror's state, or a suite's Release or package list. */
const RESERVED =
  /^\.aptbox\/|(?:^|\/)(?:InRelease|Release(?:\.gpg)?|(?:Packages|Sources)(?:\.complete)?(?:\.(?:gz|xz|bz2|lzma|lz4|zst))?)$/i;

/** What a package's files are found by, and what a selection goes by. */
const FIELDS = [
  ...[
    "Package",
    "Version",
    "Architecture",
    "Filename",
    "Size",
    "MD5sum",
    "SHA1",
    "SHA256",
    "SHA512",
  ],
  ...["Directory", "Files", "Checksums-Sha1", "Checksums-Sha256", "Checksums-Sha512"],
  ...["Pre-Depends", "Depends", "Recommends", "Provides"],
  ...["Multi-Arch", "Priority", "Essential", "Source"],
];

/** One stanza of an index. It keeps only text: a parsed stanza takes twice the memory. */
export class ListedPackage {
  readonly name: string;
  readonly version: string;
  /** "source" for a source package. */
  readonly architecture: string;
  /** The stanza without the fields that its reader has no use for. */
  readonly text: string;
  readonly line: number;

  constructor(stanza: Stanza, readonly origin: PackageOrigin, unused: RegExp) {
    this.text = stanza.text.replace(unused, "");
    this.line = stanza.line;
    // A value holds on to the string that it was cut from.
    const kept = this.stanza;
    this.name = kept.get("Package") ?? "";
    this.version = kept.get("Version") ?? "";
    this.architecture = origin.kind === "source" ? "source" : kept.get("Architecture") ?? "all";
  }

  /** Parsed anew each time. */
  get stanza(): Stanza {
    return placedStanza(this.text, { line: this.line, before: "", after: "\n" });
  }
}

/** Reads an uncompressed index, as leniently as APT does. `fields` are kept besides the usual ones. */
export async function readPackages(
  index: ByteSource,
  origin: PackageOrigin,
  fields: readonly string[] = [],
): Promise<ListedPackage[]> {
  // A name with any other character is never dropped, so none needs escaping.
  const kept = [...FIELDS, ...fields.filter((name) => /^[\w-]+$/.test(name))].join("|");
  // A field of millions of lines would overflow the matcher's stack, so a long one is kept.
  const unused = new RegExp(
    `\\n(?!(?:${kept}):)[\\w-]+:[^\\n]*(?:\\n[ \\t][^\\n]*){0,999}(?=\\n(?![ \\t]))`,
    "gi",
  );
  const packages: ListedPackage[] = [], splitter = new StanzaSplitter();
  for await (const block of stanzaViews(index, origin.file)) {
    // Decoded one by one, since a single wide character doubles the size of its whole string.
    for (const raw of splitter.split(block)) {
      const stanza = decodeStanza(raw), listed = new ListedPackage(stanza, origin, unused);
      if (listed.name || stanza.fields().length > 0) packages.push(listed);
    }
  }
  return packages;
}

export function describePackage({ name, version, architecture }: ListedPackage): string {
  return `${name} ${version} (${architecture})`;
}

/** An `all` package stands in the index of every architecture, and counts once. */
export function countPackages(packages: readonly ListedPackage[]): number {
  const repeated = packages.filter(({ architecture }) => architecture === "all");
  const distinct = new Set(repeated.map(({ name, version }) => `${name} ${version}`));
  return packages.length - repeated.length + distinct.size;
}

/** A package's files, relative to the repository's root. APT cannot fetch one without a size. */
export function poolFilesOf(listed: ListedPackage): ReleaseEntry[] {
  const { stanza, origin: { kind, file } } = listed;
  const files = kind === "source" ? sourceFilesOf(stanza, file) : [binaryFileOf(stanza, file)];
  return files.map(({ path, size, digests }) => {
    const place = { file, line: stanza.line };
    if (RESERVED.test(path)) {
      throw new AptboxError("unsafe-path", `${path} is no place for a package`, place);
    }
    if (size !== undefined && Object.keys(digests).length > 0) return { path, size, digests };
    const lacking = size === undefined ? "Size" : "hash";
    throw new AptboxError("syntax", `${listed.name} has no ${lacking}`, place);
  });
}
