// An upstream's index, as `mirror` and `download` read it.
import { encodeText } from "../../../lib/base/text.ts";
import { readPackages } from "../../../lib/archive/listed-package.ts";
import { poolFilesOf } from "../../../lib/archive/pool-files.ts";

const HASH = "f".repeat(64);
const INDEXES = [
  `Package: a\nVersion: 1\nFilename: ./pool/a.deb\nSize: 3\nSHA256: ${HASH}\n\n`,
  `Directory: pool/a\nPackage: a\nChecksums-Sha256:\n ${HASH} 3 a.dsc\n ${HASH} 4 a.tar.gz\n\n`,
];

export const target = {
  seeds: (): Uint8Array[] => INDEXES.map(encodeText),
  async run(input: Uint8Array): Promise<void> {
    const kind = input[0] === 0x44 ? "source" : "deb";
    (await readPackages(input, { suite: "a", kind, file: "index" })).forEach(poolFilesOf);
  },
};
