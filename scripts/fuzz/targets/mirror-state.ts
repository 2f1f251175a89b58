import { releaseFilesOf } from "../../../lib/archive/release-files.ts";
import { concatBytes } from "../../../lib/base/bytes.ts";
import { decodeState, emptyState, encodeState } from "../../../lib/repository/mirror-state.ts";

const FOLDER = "dists/stable/";
const FILE = { size: 12, digest: "f".repeat(64), checked: true };
const STATE = {
  suites: new Map([[FOLDER, {
    upstream: "0".repeat(64),
    release: { InRelease: { text: "Suite: stable\n", modified: 1000 } },
    scopes: [{ components: ["main"], sources: false }],
    unserved: [],
    selected: 1,
    total: 2,
  }]]),
  files: emptyState().files
    .set("pool/a.deb", { ...FILE, suites: [FOLDER] })
    .set("pool/b.deb", { ...FILE, suites: [], retired: 1000 }),
};

export const target = {
  seeds: (): Uint8Array[] => [concatBytes([...encodeState(STATE)])],
  async run(input: Uint8Array): Promise<unknown> {
    const { suites } = await decodeState(input, "mirror.jsonl");
    return Array.from(suites.values(), (record) => releaseFilesOf(record, true));
  },
};
