import assert from "node:assert/strict";
import { decodeText, encodeText } from "../../../lib/base/text.ts";
import { aptFault } from "../../../lib/deb/apt-fault.ts";
import { parseControl } from "../../../lib/deb/control.ts";
import { checkPackage } from "../../../lib/deb/identity.ts";
import { packagesEntry } from "../../../lib/index/packages-entry.ts";

const START = "Package: a\nVersion: 1:1.0-1\nArchitecture: amd64\n";
const CONTROLS = [
  `${START}Depends: b (>= 1), c:any | d\nProvides: e (= 1)\nDescription: a\n b\n .\n c\n`,
  `${START}Multi-Arch: same\nEssential: yes\nPhased-Update-Percentage: 10\nSource: b (1)\n`,
  `#Tag: a\n b\n${START}Description-md5: ${"0".repeat(32)}\nConffiles:\n /a 0\nBreaks: b,\n c\n`,
];
const FILE = { filename: "a.deb", size: 1, digests: { sha256: "0" } };

export const target = {
  seeds: (): Uint8Array[] => CONTROLS.map(encodeText),
  run(input: Uint8Array): void {
    for (const kind of ["deb", "source"] as const) aptFault(decodeText(input), kind);
    // Whatever a strict reading takes must be safe in an index, under the same identity.
    const { control } = parseControl(input, true);
    const entry = packagesEntry(control, FILE);
    assert.equal(aptFault(entry.text, "deb"), undefined);
    assert.deepEqual(checkPackage(entry), checkPackage(control));
  },
};
