// The input is two texts, with a "|" between them.
import assert from "node:assert/strict";
import { decodeText, encodeText } from "../../../lib/base/text.ts";
import { changedStanzas } from "../../../lib/deb822/changed-stanzas.ts";
import { type RawStanza, StanzaSplitter } from "../../../lib/deb822/raw-stanzas.ts";

const PAIRS = [
  ["abcdef", "abXdef"],
  ["abcdef", "fedcba"],
  ["abcdef", "XYcdZ"],
  ["", "ab"],
  ["ab", "aba"],
];

function indexOf(names: string): string {
  return Array.from(names, (name) => `Package: ${name}\nVersion: 1\n`).join("\n");
}

function textsOf(stanzas: readonly RawStanza[]): string[] {
  return stanzas.map(({ bytes }) => decodeText(bytes));
}

function repeatedIn(texts: readonly string[]): string[] {
  return texts.toSorted().filter((text, at, sorted) => text === sorted[at + 1]);
}

function inChunks(bytes: Uint8Array, size: number): Uint8Array[] {
  const length = Math.ceil(bytes.length / size);
  return Array.from({ length }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
}

export const target = {
  seeds: (): Uint8Array[] => PAIRS.map((pair) => encodeText(pair.map(indexOf).join("|"))),
  async run(input: Uint8Array): Promise<void> {
    const bar = Math.max(input.indexOf(0x7c), 0);
    const texts = [input.subarray(0, bar), input.subarray(bar + 1)];
    const size = 7 + (input.length >> 4);
    const [first, second] = texts.map((text) => ({ source: inChunks(text, size) }));
    const changes = await changedStanzas(first, second);
    const changed = changes.changed.map(textsOf);
    const [a, b] = texts.map((text) => textsOf(new StanzaSplitter().split(text)));
    // Copies are matched one to one, so a stanza that both have may be left over if one repeats it.
    const shared = new Set(a).intersection(new Set(b));
    const unsure = shared.intersection(new Set([a, b].flatMap(repeatedIn)));
    const repeats = changes.changed.flat().filter(({ bytes }) => unsure.has(decodeText(bytes)));
    assert.ok(repeats.every(changes.mayShareName));
    assert.deepEqual(
      changed.map((side) => new Set(side).difference(unsure)),
      [a, b].map((side) => new Set(side).difference(shared)),
    );
  },
};
