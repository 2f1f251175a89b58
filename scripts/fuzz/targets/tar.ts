import { Buffer } from "node:buffer";
import { FileListBuilder } from "../../../lib/deb/file-list.ts";
import { TarReader } from "../../../lib/deb/tar.ts";
import { tar, tarEntry } from "../../archives.ts";

const typed = (type: string) => (header: Buffer) => header.write(type, 156);

/** Nearly every change to a header would otherwise stop at its checksum. */
export function withChecksumsMended(input: Uint8Array): Uint8Array {
  const bytes = Buffer.from(input);
  for (let at = 0; at + 512 <= bytes.length; at += 512) {
    if (bytes[at + 257] !== 0x75) continue;
    const header = bytes.subarray(at, at + 512).fill(" ", 148, 156);
    header.write(`${header.reduce((sum, byte) => sum + byte).toString(8)}\0`, 148);
  }
  return bytes;
}

export const target = {
  seeds: (): Uint8Array[] => [
    tar({ "./": "", "./a": "text" }),
    Buffer.concat([tarEntry("././@LongLink", "long/name\0", typed("L")), tar({ long: "x" })]),
    Buffer.concat([tarEntry("pax", "12 path=a/b\n10 size=1\n", typed("x")), tar({ b: "x" })]),
  ],
  run(input: Uint8Array): void {
    const bytes = withChecksumsMended(input), list = new FileListBuilder();
    const reader = new TarReader((entry) => list.add(entry));
    reader.push(bytes.subarray(0, 700));
    reader.push(bytes.subarray(700));
    reader.end();
  },
};
