import assert from "node:assert/strict";
import { test } from "node:test";
import { concatBytes } from "../../lib/base/bytes.ts";
import { compress } from "../../lib/compress/compress.ts";
import { COMPRESSIONS } from "../../lib/compress/formats.ts";
import { encodeIndex, encodeUnstoredIndex } from "../../lib/index/index-files.ts";

const CHUNK = new TextEncoder().encode("Package: hello\n\n".repeat(40_000));

function* endless(controller) {
  setTimeout(() => controller.abort());
  for (let chunks = 0; chunks < 200; chunks++) yield CHUNK;
  assert.fail("the encoder went on");
}

test("an abort from a timer stops an encoder whose input never waits", async () => {
  for (const format of COMPRESSIONS) {
    const controller = new AbortController();
    await assert.rejects(
      encodeUnstoredIndex("P", endless(controller), format, [], { signal: controller.signal }),
      {
        name: "AbortError",
      },
    );
  }
});

test("an abort stops every form of an index", async () => {
  const controller = new AbortController(), { signal } = controller;
  const encoding = encodeIndex("P", Array(20).fill(CHUNK), COMPRESSIONS, [], { signal });
  setTimeout(() => controller.abort());
  await assert.rejects(encoding, { name: "AbortError" });
});

test("a signal does not change the bytes", async () => {
  const content = Array(5).fill(CHUNK), { signal } = new AbortController();
  const [, { content: stored }] = await encodeIndex("P", content, ["gzip"], [], { signal });
  assert.deepEqual(
    concatBytes(stored),
    concatBytes(await Array.fromAsync(compress("gzip", content))),
  );
});
