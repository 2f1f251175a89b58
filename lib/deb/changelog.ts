import { type ByteSource, readAll } from "../base/bytes.ts";
import { overLimit } from "../base/limits.ts";
import { decodeText } from "../base/text.ts";
import { decompress } from "../compress/decompress.ts";
import { compressionOfName, detectCompression } from "../compress/formats.ts";
import { Input } from "../compress/input.ts";
import { type ArMember, ArReader } from "./ar.ts";
import { withoutRoot } from "./file-list.ts";
import { TarReader } from "./tar.ts";

const LARGEST = 16 * 2 ** 20;

/** In order of preference: beside Debian's changelog, the other one is upstream's. */
const NAMES = ["changelog.Debian.gz", "changelog.Debian", "changelog.gz", "changelog"];

/** The uncompressed changelog that a package installs, if it has one of its own. */
export async function readChangelog(
  source: ByteSource,
  packageName: string,
  signal?: AbortSignal,
): Promise<Uint8Array | undefined> {
  const paths = NAMES.map((name) => `usr/share/doc/${packageName}/${name}`);
  const input = new Input(source);
  try {
    const archive = new ArReader(input);
    let member;
    while ((member = await archive.next()) && member !== "junk") {
      if (!member.name.startsWith("data.tar")) continue;
      const found = await extract(member, paths, signal);
      const bytes = paths.map((path) => found.get(path)).find(Boolean);
      const options = { limit: LARGEST };
      return bytes && await readAll(decompress(detectCompression(bytes), bytes, options));
    }
  } finally {
    await input.close();
  }
}

async function extract(
  { name, start, body }: ArMember,
  paths: readonly string[],
  signal: AbortSignal | undefined,
): Promise<Map<string, Uint8Array>> {
  const found = new Map<string, Uint8Array>();
  const tar = new TarReader((entry) => {
    const path = decodeText(withoutRoot(entry.name));
    if (entry.size === 0 || !paths.includes(path)) return;
    if (entry.size > LARGEST) throw overLimit("the changelog", LARGEST);
    return (bytes) => found.set(path, bytes);
  });
  const named = compressionOfName(name);
  const format = named === "gzip" ? detectCompression(start) : named;
  for await (const chunk of decompress(format, body, { borrow: true })) {
    signal?.throwIfAborted();
    tar.push(chunk);
    if (found.has(paths[0])) break;
  }
  return found;
}
