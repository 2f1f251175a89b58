import { AptboxError, blame } from "../base/errors.ts";
import { type Digests, HASH_NAMES, type HashName } from "../base/hash.ts";
import { decodeText, words } from "../base/text.ts";
import { stripSignature } from "../deb822/clearsigned.ts";
import { parseStanza, parseStanzas } from "../deb822/read.ts";
import type { Stanza } from "../deb822/stanza.ts";
import { refuseWhatStopsApt } from "./control.ts";
import { tidyControlText } from "./control-text.ts";
import { refuseStandIn } from "./stand-in.ts";

/** A file that a .dsc or .changes lists. */
export interface ListedFile {
  /** A bare file name, never a path. */
  readonly name: string;
  /** Its size in bytes. */
  readonly size: number;
  /** Its digests, as far as they are known. */
  readonly digests: Digests;
}

/** A .dsc or .changes file. */
export interface Upload {
  /** Its fields, without the signature. */
  readonly control: Stanza;
  /** The files that it lists, which lie beside it. */
  readonly files: readonly ListedFile[];
}

/** How to read a .dsc or .changes file. */
export interface UploadOptions {
  /** The name that errors give. */
  readonly file?: string;
  /**
   * Refuse untidy text, lists that disagree on which files there are, and a .dsc that would stop
   * APT. Drop comments, and turn CRLF into LF.
   */
  readonly strict?: boolean;
  /** It is a .changes file, whose Files field has two more columns. */
  readonly changes?: boolean;
}

/** The field that lists files by each hash. */
export const CHECKSUM_FIELDS: Readonly<Record<HashName, string>> = {
  md5: "Files",
  sha1: "Checksums-Sha1",
  sha256: "Checksums-Sha256",
  sha512: "Checksums-Sha512",
};

// A colon may come from an epoch, but after one letter it makes a Windows drive.
// deno-lint-ignore no-control-regex
const LEAVES_FOLDER = /[\x00-\x1f\x7f/\\]|^\.\.?$|^[A-Za-z]:/;

/**
 * Parses a .dsc or .changes file. A signature is dropped unchecked.
 *
 * @example
 * ```ts
 * import { readFileSync } from "node:fs";
 * import { parseUpload } from "@aptbox/aptbox/deb";
 *
 * const { files } = parseUpload(readFileSync("testdata/debs/hello-aptbox_1.0-1.dsc"));
 * for (const { name, digests } of files) console.log(name, digests.sha256);
 * ```
 */
export function parseUpload(bytes: Uint8Array, options: UploadOptions = {}): Upload {
  const { file, strict, changes = false } = options;
  try {
    refuseStandIn(bytes, "the file itself");
    const control = strict ? strictStanza(decodeText(bytes)) : firstStanza(bytes);
    if (strict && !changes) refuseWhatStopsApt(control.text, "source");
    const files = new Map<string, ListedFile>();
    for (const hash of HASH_NAMES) readList(control, hash, changes, files);
    if (strict) checkComplete(control, [...files.values()]);
    return { control, files: [...files.values()] };
  } catch (error) {
    throw file === undefined ? error : blame(error, file);
  }
}

function firstStanza(bytes: Uint8Array): Stanza {
  return parseStanzas(bytes, { sloppy: true })[0] ?? parseStanza(bytes);
}

function strictStanza(original: string): Stanza {
  const { text, firstLine } = stripSignature(original);
  // Empty lines in place of the armour keep the line numbers in messages true.
  return parseStanza(tidyControlText("\n".repeat(firstLine - 1) + text, "upload").text);
}

function readList(
  control: Stanza,
  hash: HashName,
  changes: boolean,
  files: Map<string, ListedFile>,
): void {
  const field = CHECKSUM_FIELDS[hash];
  for (const line of control.get(field)?.split("\n") ?? []) {
    const row = words(line);
    if (row.length === 0) continue;
    const columns = hash === "md5" && row.length === 5 && changes ? 5 : 3;
    if (row.length !== columns || !/^\d{1,15}$/.test(row[1])) {
      const shown = JSON.stringify(line.trim().slice(0, 200));
      throw new AptboxError("syntax", `${field} has a line that is not "HASH SIZE NAME": ${shown}`);
    }
    const digest = row[0].toLowerCase(), size = Number(row[1]), name = row[columns - 1];
    if (LEAVES_FOLDER.test(name)) {
      const reason = `${field} lists ${JSON.stringify(name)}, which is not a plain file name`;
      throw new AptboxError("unsafe-path", reason);
    }
    const known = files.get(name);
    if (known && (known.size !== size || (known.digests[hash] ?? digest) !== digest)) {
      throw new AptboxError("mismatch", `its lists disagree on the size or hash of ${name}`);
    }
    files.set(name, { name, size, digests: { ...known?.digests, [hash]: digest } });
  }
}

function checkComplete(control: Stanza, files: readonly ListedFile[]): void {
  if (files.length === 0) throw new AptboxError("syntax", "it lists no files");
  for (const hash of HASH_NAMES) {
    const field = CHECKSUM_FIELDS[hash];
    const missing = control.get(field) && files.find(({ digests }) => !digests[hash]);
    if (missing) throw new AptboxError("syntax", `${field} leaves out ${missing.name}`);
  }
}
