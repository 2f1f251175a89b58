import { type ByteSource, equalBytes } from "../base/bytes.ts";
import { AptboxError, blame } from "../base/errors.ts";
import { LIMITS, overLimit } from "../base/limits.ts";
import { encodeText } from "../base/text.ts";
import { decompress } from "../compress/decompress.ts";
import { compressionOfName, detectCompression } from "../compress/formats.ts";
import { Input } from "../compress/input.ts";
import { xzRuns } from "../compress/xz/decode.ts";
import type { Stanza } from "../deb822/stanza.ts";
import { type ArMember, ArReader } from "./ar.ts";
import { parseControl } from "./control.ts";
import { FileListBuilder, withoutRoot } from "./file-list.ts";
import { TarReader } from "./tar.ts";

/** How much of a package to read, and how strictly. */
export interface ReadDebOptions {
  /** The name that errors give. */
  readonly file?: string;
  /** Decode the data archive and list its files. */
  readonly contents?: boolean;
  /** Decode the data archive to find damage, even if its files are not wanted. */
  readonly verify?: boolean;
  /**
   * Refuse an archive that dpkg could not unpack, and a control file that would stop APT or is unsafe
   * in an index. Warn of one that dpkg rejects, and turn CRLF into LF. Otherwise anything that
   * apt-ftparchive indexes is taken as it is.
   */
  readonly strict?: boolean;
  /** Cancels the reading, which then throws the signal's reason. */
  readonly signal?: AbortSignal;
}

/** What a binary package says about itself. */
export interface Deb {
  /** The control file. */
  readonly control: Stanza;
  /** With `contents`: each path that is no folder, without "./" and followed by a newline. */
  readonly fileList?: Uint8Array;
  /** Oddities that did not stop the reading, without the file's name. */
  readonly warnings: readonly string[];
}

const TAR_MEMBER = /^(control|data)\.tar(?:\.(?:gz|xz|zst|bz2|lzma|lz4))?$/;
const CONTROL_NAME = encodeText("control");
const PAX_WARNING = "its tar archives have PAX headers, so dpkg may refuse it";

/**
 * Reads a .deb, .udeb or .ddeb in one pass and in constant memory. The source is read to its end
 * and may reuse its buffer.
 *
 * @example
 * ```ts
 * import { createReadStream } from "node:fs";
 * import { readDeb } from "@aptbox/aptbox/deb";
 *
 * const stream = createReadStream("testdata/debs/hello-aptbox_1.0-1_amd64.deb");
 * const { control, fileList } = await readDeb(stream, { contents: true });
 * console.log(control.get("Version"), new TextDecoder().decode(fileList));
 * ```
 */
export async function readDeb(source: ByteSource, options: ReadDebOptions = {}): Promise<Deb> {
  const input = new Input(source);
  try {
    const deb = await new DebReader(options).read(new ArReader(input));
    await input.drain();
    return deb;
  } catch (error) {
    throw error instanceof AptboxError && options.file ? blame(error, options.file) : error;
  } finally {
    await input.close();
  }
}

class DebReader {
  readonly #options: ReadDebOptions;
  readonly #warnings: string[] = [];
  #hasVersion = false;
  #hasData = false;
  #control: Stanza | undefined;
  #fileList: Uint8Array | undefined;

  constructor(options: ReadDebOptions) {
    this.#options = options;
  }

  async read(archive: ArReader): Promise<Deb> {
    let member;
    while ((member = await archive.next()) && member !== "junk") {
      const role = TAR_MEMBER.exec(member.name)?.[1];
      if (member.name === "debian-binary") this.#readVersion(member);
      else if (role === "control") await this.#readControl(member);
      else if (role === "data") await this.#readData(member);
      else this.#passOver(member);
    }
    const control = this.#control;
    if (!control || !this.#hasVersion || !this.#hasData) throw this.#incomplete(member === "junk");
    if (member === "junk") this.#warnings.push("it has stray bytes after its last member");
    return { control, fileList: this.#fileList, warnings: this.#warnings };
  }

  #readVersion({ start }: ArMember): void {
    if (start[0] !== 0x32 || start[1] !== 0x2e) this.#object("its format version is not 2.x");
    if (this.#control || this.#hasData) this.#object("debian-binary is not its first member");
    this.#hasVersion = true;
  }

  async #readControl(member: ArMember): Promise<void> {
    if (this.#control) return this.#object("it has two control archives");
    if (this.#hasData) this.#object("its data archive comes before its control archive");
    let bytes: Uint8Array | undefined;
    const tar = new TarReader(({ name, size }) => {
      if (!equalBytes(withoutRoot(name), CONTROL_NAME)) return;
      if (size > LIMITS.controlFile) throw overLimit("the control file", LIMITS.controlFile);
      return (body) => bytes = body;
    });
    await this.#walk(member, tar, LIMITS.fileList);
    if (!bytes) throw new AptboxError("corrupt", `${member.name} holds no control file`);
    const { control, warnings } = parseControl(bytes, this.#options.strict ?? false);
    this.#control = control;
    this.#warnings.push(...warnings);
  }

  async #readData(member: ArMember): Promise<void> {
    if (this.#hasData) return this.#object("it has two data archives");
    this.#hasData = true;
    if (!this.#options.contents && !this.#options.verify) return;
    const list = new FileListBuilder();
    await this.#walk(member, new TarReader((entry) => list.add(entry)), LIMITS.archiveMember);
    if (list.forged) this.#object(`the path ${JSON.stringify(list.forged)} has a newline in it`);
    if (this.#options.contents) this.#fileList = list.finish();
  }

  /** Names that start with "_" are free for anyone's use, and so is the room after the data. */
  #passOver({ name }: ArMember): void {
    if (this.#hasData || name.startsWith("_")) return;
    if (/^(?:control|data)\.tar\./.test(name)) {
      throw new AptboxError("unsupported", `${JSON.stringify(name)} has an unknown compression`);
    }
    if (this.#hasVersion) this.#object(`it has an unknown member, ${JSON.stringify(name)}`);
  }

  async #walk({ name, start, body }: ArMember, tar: TarReader, limit: number): Promise<void> {
    let format = compressionOfName(name), length = 0;
    // zlib, and so dpkg, passes on a member that is named .gz but is not compressed.
    if (format === "gzip" && !detectCompression(start)) format = undefined;
    try {
      const push = (chunk: Uint8Array): void => {
        this.#options.signal?.throwIfAborted();
        if ((length += chunk.length) > limit) throw overLimit("the decompressed data", limit);
        tar.push(chunk);
      };
      // For a small member, the layers of waiting would cost as much as the decoding.
      if (format === "xz" && body instanceof Uint8Array) {
        for (const run of xzRuns(body)) push(run);
      } else for await (const chunk of decompress(format, body, { borrow: true })) push(chunk);
      tar.end();
    } catch (error) {
      if (!(error instanceof AptboxError) || error === this.#options.signal?.reason) throw error;
      const { code, reason, hint } = error;
      throw new AptboxError(code, `in ${name}, ${reason}`, { hint, cause: error });
    }
    if (tar.usesPax && !this.#warnings.includes(PAX_WARNING)) this.#warnings.push(PAX_WARNING);
  }

  /** For what an index can list but dpkg will not install. */
  #object(reason: string): void {
    const message = `dpkg cannot install this package: ${reason}`;
    if (this.#options.strict) throw new AptboxError("corrupt", message);
    if (!this.#warnings.includes(message) && this.#warnings.length < 8) {
      this.#warnings.push(message);
    }
  }

  #incomplete(atJunk: boolean): AptboxError {
    if (atJunk) return new AptboxError("corrupt", "an ar member's header is damaged or cut off");
    const missing = !this.#hasVersion
      ? "debian-binary"
      : this.#control
      ? "data.tar"
      : "control.tar";
    return new AptboxError("corrupt", `this is no whole Debian package: ${missing} is missing`);
  }
}
