import assert from "node:assert/strict";
import { formatTime, parseStateName, splitState } from "../../../lib/archive/history/state-name.ts";
import { decodeText, encodeText } from "../../../lib/base/text.ts";

const NAMES = [
  "12",
  "stable@previous",
  "stable/old@2024-02-29",
  "stable@20260301T120000Z",
  "a@b@2026-03-01T12:00:59.5Z",
  "2026-03-01T23:59Z",
  "a@b/",
];

export const target = {
  seeds: (): Uint8Array[] => NAMES.map(encodeText),
  run(input: Uint8Array): void {
    const text = decodeText(input);
    const { suite, state = parseStateName(text) } = splitState(text);
    assert.ok(text.startsWith(suite));
    const written = state instanceof Date ? formatTime(state) : `${state}`;
    assert.doesNotThrow(() => assert.deepEqual(parseStateName(written), state));
  },
};
