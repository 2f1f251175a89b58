import assert from "node:assert/strict";
import { readAll } from "../../../lib/base/bytes.ts";
import { indexTar } from "../../../lib/deb/tar-index.ts";
import { writeTar } from "../../../lib/deb/write-tar.ts";
import { target as tarTarget, withChecksumsMended } from "./tar.ts";

const linked = await readAll(writeTar([
  { path: "é", size: 1, content: Uint8Array.of(1) },
  { path: "a", linkTo: "é" },
  { path: "b", linkTo: "a" },
]));

export const target = {
  seeds: (): Uint8Array[] => [...tarTarget.seeds(), linked],
  async run(input: Uint8Array): Promise<void> {
    const bytes = withChecksumsMended(input);
    const index = await indexTar((position) => bytes.subarray(position, position + 700));
    for (const extent of index.values()) {
      assert.ok(!extent || extent.start + extent.size <= bytes.length, "a member is not whole");
    }
  },
};
