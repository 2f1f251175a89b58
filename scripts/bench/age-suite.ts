// Gives a repository's `stable` STATES more states. Each replaces one package by its next version,
// so the suite keeps its size, and ends the same for any number of states.
//   bun scripts/bench/age-suite.ts REPO SECRET_KEY STATES
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import process from "node:process";
import { createSigner, publish } from "../../mod.ts";
import { ar, stanza, tar } from "../archives.ts";

const LAST_VERSION = 1_000_000;

const [repository, key, states] = process.argv.slice(2);
const signer = await createSigner([{ data: readFileSync(key) }]);
const path = `${repository}.nightly.deb`;

function nightly(version: number): Uint8Array {
  const control = stanza({
    Package: "nightly",
    Version: `${version}`,
    Architecture: "amd64",
    Maintainer: "Benchmark <bench@example.org>",
    Description: "A package that is built again and again",
  });
  return ar({
    "debian-binary": "2.0\n",
    "control.tar": tar({ "./control": control }),
    "data.tar": tar({ [`./usr/share/nightly/${version}`]: "" }),
  });
}

for (let left = Number(states) - 1; left >= 0; left--) {
  writeFileSync(path, nightly(LAST_VERSION - left));
  await publish({ repository, paths: [path], keep: 1, signer });
}
rmSync(path);
