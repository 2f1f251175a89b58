import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { encodeGzipSegments } from "../../lib/compress/gzip/segments.ts";

const line = (n) => `usr/share/${createHash("md5").update(`${n}`).digest("hex")}   misc/p${n}\n`;
const LINES = Array.from({ length: 30_000 }, (_, n) => line(n));
const textOf = (lines) => Buffer.from(lines.join(""));
const encode = async (source, previous = []) =>
  Buffer.concat(await encodeGzipSegments(source, previous));

function* inPieces(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

test("neither the previous file nor the chunking changes a byte", async () => {
  const previous = await encode(textOf(LINES));
  const edit = fc.record({ at: fc.nat(LINES.length), gone: fc.nat(4000), added: fc.nat(50) });
  const property = fc.asyncProperty(
    fc.array(edit, { maxLength: 3 }),
    fc.integer({ min: 1000, max: 700_000 }),
    async (edits, size) => {
      const lines = [...LINES];
      for (const { at, gone, added } of edits) lines.splice(at, gone, "new\n".repeat(added));
      const text = textOf(lines);
      const built = await encode(inPieces(text, size), [previous]);
      assert.ok(gunzipSync(built).equals(text));
      assert.ok(built.equals(await encode(text)));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 12 });
});

test("a segment far from an edit is copied, not compressed again", async () => {
  const marked = await encode(textOf(LINES));
  marked.write("a mark", marked.length - 100);
  const built = await encode(textOf(["new\n", ...LINES]), [marked]);
  assert.ok(built.includes("a mark"));
});

test("empty, small and uniform texts, and a previous file with no table or a cut one", async () => {
  const whole = await encode(textOf(LINES));
  for (const text of [Buffer.alloc(0), Buffer.from("a"), Buffer.alloc(2_000_000), textOf(LINES)]) {
    for (
      const previous of [await encode(Buffer.from("a")), whole.subarray(0, 40), Buffer.alloc(3)]
    ) {
      assert.ok(gunzipSync(await encode(text, [previous])).equals(text));
    }
  }
});
