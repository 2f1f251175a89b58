// The few names that commands choose from, so that they meet each other often.

import fc from "fast-check";
import { NAMES, SUITES } from "./world.ts";

export const HOUR = 3600;

/** True about once in `times`.  */
export const oneIn = (times) => fc.nat(times - 1).map((roll) => roll === times - 1);
export const oneOf = (...values) => fc.constantFrom(...values);
export const index = fc.nat(11);
export const suite = oneOf(...SUITES);
export const packageId = fc
  .tuple(oneOf(...NAMES), oneOf(1, 2, 3), oneOf("amd64", "all", "amd64", "arm64"))
  .map((parts) => parts.join(" "));
export const history = oneOf(undefined, undefined, undefined, 0, 2 * HOUR, 48 * HOUR);
export const fault = fc.record({
  strikes: oneIn(4),
  fromEnd: fc.oneof(fc.nat(8), fc.nat(200)),
  atWrite: oneIn(5).map((isAnywhere) => !isAnywhere),
});
export const packageIds = fc.uniqueArray(packageId, { minLength: 1, maxLength: 3 });

/** One of what there is at that point of the sequence. Undefined if there is nothing. */
export function pick(items, at) {
  const all = [...items];
  return all[at % all.length];
}

export function pickSuite(model, at, isFit = (_suite, _name) => true) {
  return pick([...model.suites].filter(([name, it]) => isFit(it, name)), at)?.[0];
}

/** Turns an `index` into the number of a state, or seldom into one past the last. */
export function pickState(model, suite, choice) {
  if (typeof choice !== "number") return choice;
  const count = model.logs.get(suite)?.length ?? 1;
  return choice >= 10 ? count + 1 : count - (choice + 1) % count;
}

/** Options as a command line has them. */
export function flags(options) {
  const given = Object.entries(options).filter(([, value]) =>
    value !== undefined && value !== false
  );
  return given.map(([name, value]) => value === true ? ` --${name}` : ` --${name} ${value}`).join(
    "",
  );
}
