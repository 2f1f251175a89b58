// The commands that freeze, restore and read a suite's states.

import assert from "node:assert/strict";
import fc from "fast-check";
import {
  diffSuites,
  readLog,
  removeSnapshot,
  rollback,
  takeSnapshot,
} from "../../../lib/history/mod.ts";
import { listPackages, promote } from "../../../lib/publish/mod.ts";
import { flags, index, oneIn, oneOf, pick, pickState, pickSuite, suite } from "./choices.ts";
import { change, clock, dated, promoted } from "./commands.ts";
import { draftOf, isTrusted, isVague, resolve } from "./model.ts";
import { readTree } from "./reading.ts";
import { allOf, canBeHad, contentsOf, hasSamePackages, needsAdoption, numberIn } from "./states.ts";
import { FLAT, KEYS, SNAPSHOT_NAMES, SNAPSHOTS } from "./world.ts";

const signing = { adopt: oneIn(4), fixedDate: oneIn(3) };
/** See `pickState`. */
export const state = fc.oneof(fc.constant("previous"), index, index);
export const stateOrPresent = fc.oneof(fc.constant(undefined), state);

export const withState = (suite, name) => name === undefined ? suite : `${suite}@${name}`;

/** Mostly a suite that has more than one state. */
export function pickLogged(model, at) {
  const hasPast = (_suite, name) => at === 0 || model.logs.get(name)?.length > 1;
  return pickSuite(model, at, hasPast) ?? pickSuite(model, at);
}

/** A mirror died before it had a log, or while it took over another tool's copy. */
function isUnsettled(model, name) {
  const { owner, isUnlogged } = model.suites.get(name);
  return isUnlogged || (owner === "foreign" && model.interrupted.has(name));
}

/** The state that `SUITE@STATE` names, and whether it can be had. With no name, what is served. */
export function stateAt(model, world, suite, name) {
  const served = model.suites.get(suite);
  const log = model.logs.get(suite);
  if (served.damage === "bare") return { isThere: false };
  if (isUnsettled(model, suite)) return { state: { isUnknown: true } };
  // A mirror that died under an unchanged Release has the selection that its log says.
  const isLogged = isVague(model, suite) && log?.at(-1).id === served.id;
  const number = name === undefined ? undefined : numberIn(log, name);
  if (name !== undefined && !number) return { isThere: false };
  const state = number ? log[number - 1] : isLogged ? log.at(-1) : served;
  // The log of an adopted mirror does not say which indexes that had.
  const isNarrow = served.owner === "published" && state.architectures?.length === 1;
  const isOpen = served.damage || isNarrow || (isVague(model, suite) && !state.ended);
  const isThere = allOf(canBeHad(readTree(world.root), state), isOpen ? undefined : true);
  return { state, number, isThere };
}

export function publishedRollback(model, world, args, suite, to, restoreFrom?) {
  const real = resolve(model, suite);
  const present = model.suites.get(real);
  const log = model.logs.get(real);
  let name = to;
  let isValid = present.owner === "published" && !present.damage;
  let expected;
  if (real !== suite) {
    const own = model.logs.get(suite);
    const asked = own?.[numberIn(own, to) - 1];
    if (!own || (!asked && to !== "previous")) isValid = false;
    if (asked?.aliasOf && asked.aliasOf !== real) isValid = false;
    if (to !== "previous") [name, expected] = [asked?.standsFor ?? 1, asked];
  }
  const isLagging = [...model.suites].some(([, it]) =>
    it.aliasOf === real && it.shared !== present.shared
  );
  // One that was killed between a suite and its aliases is finished, not undone.
  if (to === "previous" && isLagging) name = log?.at(-1).rollbackTo ?? name;
  const { state, number, isThere } = stateAt(model, world, real, name);
  if (state?.isUnknown) return;
  const settings = state?.owner === "published" ? state : present;
  const next = {
    ...draftOf(expected ?? state),
    ...{ keep: settings.keep, changelogs: settings.changelogs, history: draftOf(present).history },
  };
  const isVouched = !number || args.adopt || !needsAdoption(log, number);
  const plan = change(model, world, args, {
    text: `rollback${flags({ suite, to, "restore-from": restoreFrom && "live" })}`,
    call: rollback,
    options: { suite, to, restoreFrom },
    next: new Map([[real, next]]),
  });
  // The suite's log may have started anew since its alias noted a number in it.
  const isFound = !expected || !state || hasSamePackages(expected, state) || undefined;
  const succeeds = allOf(plan.succeeds, isValid, isVouched, isThere, isFound);
  return { ...plan, succeeds, rollbackTo: number };
}

function mirrorRollback(model, world, args, suite, to) {
  const present = model.suites.get(suite);
  const { state, number, isThere } = stateAt(model, world, suite, to);
  if (state?.isUnknown) return;
  const isResigned = [present, state].every((it) => it?.signer === "ours");
  const isOneUpstream = state?.upstream === present.upstream;
  const { history, request } = present;
  const options = { suite, to, signer: KEYS.ours.signer, ...dated(world, args) };
  return {
    text: `rollback${flags({ suite, to, "fixed-date": args.fixedDate })}`,
    run: (repository) => rollback({ repository, ...options }),
    succeeds: allOf(isResigned, isOneUpstream, isThere, isVague(model, suite) ? undefined : true),
    next: new Map([[suite, { ...contentsOf(state ?? present), history, request, isHeld: true }]]),
    rollbackTo: number,
  };
}

const described = (packages) =>
  packages.map((it) => `${it.name} ${it.version} ${it.architecture} ${it.sha256}`).sort();
const only = (one, other?) =>
  [...one.packages].filter(([id, hash]) => other?.packages.get(id) !== hash)
    .map((pair) => pair.join(" ")).sort();

/** The plan of a command that only reads. */
function reading(text, succeeds, run, verify) {
  return { text, succeeds, run, verify, next: new Map() };
}

/** A state's packages follow from the log, so they can be read long after its files are gone. */
function readable(model, world, suite, name) {
  if (model.snapshots.has(suite)) return { state: model.snapshots.get(suite), isThere: true };
  const { damage } = model.suites.get(suite);
  const isUnknown = isUnsettled(model, suite) || model.logs.get(suite)?.some((it) => it.isUnknown);
  if (damage || isUnknown || (isVague(model, suite) && name === undefined)) return;
  const { state } = stateAt(model, world, suite, name);
  return { state, isThere: Boolean(state) };
}

export const HISTORY_COMMANDS = {
  snapshot: {
    args: {
      at: index,
      state: stateOrPresent,
      name: oneOf(...SNAPSHOT_NAMES, ...SNAPSHOT_NAMES, ...SNAPSHOT_NAMES, "main"),
    },
    plan(model, world, args) {
      const suite = args.state === undefined
        ? pickSuite(model, args.at)
        : pickLogged(model, args.at);
      if (!suite) return;
      const asked = pickState(model, suite, args.state);
      const { state, isThere } = stateAt(model, world, suite, asked);
      if (state?.isUnknown) return;
      const name = `${suite}/${args.name}`;
      const old = model.snapshots.get(name);
      const isAlike = old && old.id === state?.id && hasSamePackages(old, state);
      const isRepeated = isAlike && old.request?.flags === state.request?.flags;
      const isFree = !old || isRepeated || (isAlike ? undefined : false);
      const mayFreeze = model.suites.get(suite).owner !== "foreign" && suite !== FLAT;
      const options = { name: args.name, suite: withState(suite, asked), ...clock(world) };
      return {
        text: `snapshot ${args.name}${flags({ suite: options.suite })}`,
        run: (repository) => takeSnapshot({ repository, ...options }),
        succeeds: allOf(mayFreeze, args.name !== "main", isFree, isThere),
        next: new Map(),
        frozen: new Map([[name, state && { ...contentsOf(state), indexes: state.indexes }]]),
      };
    },
  },

  removeSnapshot: {
    args: { at: index, isAny: oneIn(4) },
    plan(model, world, { at, isAny }) {
      const suite = pick(isAny ? SNAPSHOTS : model.snapshots.keys(), at);
      if (!suite) return;
      const isLeftOver = [...readTree(world.root).keys()].some((it) => it.includes(`/${suite}/`));
      return {
        text: `remove --whole-suite${flags({ suite })}`,
        run: (repository) => removeSnapshot({ repository, suite, ...clock(world) }),
        succeeds: model.snapshots.has(suite) || (isLeftOver ? undefined : false),
        next: new Map(),
        frozen: new Map([[suite, undefined]]),
      };
    },
  },

  rollback: {
    args: { ...signing, at: index, to: state },
    plan(model, world, args) {
      const suite = pickLogged(model, args.at);
      if (!suite) return;
      // By the real clock, a rollback waits for the next second.
      world.time += 1000;
      const isMirror = model.suites.get(suite).owner === "mirror";
      const to = pickState(model, suite, args.to);
      return (isMirror ? mirrorRollback : publishedRollback)(model, world, args, suite, to);
    },
  },

  /** From a snapshot or an earlier state. */
  promoteEarlier: {
    args: {
      ...{ ...signing, at: index, state: stateOrPresent, to: suite, which: index },
      ...{ isNamed: oneIn(3), exact: oneIn(2), replace: oneIn(3) },
    },
    plan(model, world, args) {
      const { to, adopt } = args;
      const snapshot = args.state === undefined && pick(model.snapshots.keys(), args.at);
      const suite = pickLogged(model, args.at);
      if (!snapshot && !suite) return;
      const asked = !snapshot && pickState(model, suite, args.state ?? "previous");
      const { state, number, isThere } = snapshot
        ? { state: model.snapshots.get(snapshot), isThere: true }
        : stateAt(model, world, suite, asked);
      if (state?.isUnknown) return;
      const present = model.suites.get(suite);
      const isChained = !snapshot && present.owner === "published";
      const isVouched = isChained
        ? isTrusted(present) && state?.owner === "published" &&
          !needsAdoption(model.logs.get(suite), number)
        : state?.signer === "ours";
      const source = state ? contentsOf(state) : draftOf(undefined);
      const { options, next, isValid, words } = promoted(model, source, resolve(model, to), args);
      const from = snapshot || withState(suite, asked);
      const plan = change(model, world, args, {
        text: `promote${words}${flags({ from, to })}`,
        call: promote,
        options: { ...options, from, to },
        next,
        isValid,
      });
      return { ...plan, succeeds: allOf(plan.succeeds, isThere, Boolean(isVouched || adopt)) };
    },
  },

  log: {
    args: { at: index, last: stateOrPresent },
    plan(model, world, { at, last }) {
      const name = pickLogged(model, at);
      if (!name || !readable(model, world, name, 1)) return;
      const asked = pickState(model, name, last);
      const suite = withState(name, asked);
      const number = numberIn(model.logs.get(name), asked);
      const log = model.logs.get(name)?.slice(0, number) ?? [];
      const expected = log.map((state, at) => ({
        state: at + 1,
        added: only(state, log[at - 1]),
        removed: at > 0 ? only(log[at - 1], state) : [],
      }));
      return reading(
        `log${flags({ suite })}`,
        model.suites.get(name).owner !== "foreign" && (asked === undefined || number > 0),
        (repository) => readLog({ repository, suite, ...clock(world) }),
        (states) => {
          const found = states.map(({ state, added, removed }) => {
            return { state, added: described(added), removed: described(removed) };
          });
          assert.deepEqual(found, expected.toReversed());
        },
      );
    },
  },

  list: {
    args: { at: index, state },
    plan(model, world, args) {
      const name = pickLogged(model, args.at);
      const asked = pickState(model, name, args.state);
      const { state, isThere } = (name && readable(model, world, name, asked)) ?? {};
      if (isThere === undefined) return;
      const suite = withState(name, asked);
      return reading(
        `list${flags({ suite })}`,
        isThere,
        (repository) => listPackages({ repository, suite, ...clock(world) }),
        (packages) => assert.deepEqual(described(packages), only(state)),
      );
    },
  },

  diff: {
    args: { at: index, from: state, other: index, to: stateOrPresent, isOneSuite: oneIn(2) },
    plan(model, world, args) {
      const first = pickLogged(model, args.at);
      if (!first) return;
      const names = [...model.suites.keys(), ...model.snapshots.keys()];
      const second = args.isOneSuite ? first : pick(names, args.other);
      const sides = [[first, args.from], [second, args.to]].map(([suite, choice]) => {
        const asked = model.suites.has(suite) ? pickState(model, suite, choice) : undefined;
        return { name: withState(suite, asked), ...readable(model, world, suite, asked) };
      });
      if (sides.some(({ isThere }) => isThere === undefined)) return;
      const [from, to] = sides;
      const options = { from: from.name, to: to.name };
      const ids = (lines) => lines.map((line) => line.split(" ").slice(0, 3).join(" ")).sort();
      return reading(
        `diff${flags(options)}`,
        from.isThere && to.isThere,
        (repository) => diffSuites({ repository, ...options, ...clock(world) }),
        ({ added, removed, changed }) => {
          const at = (side) => changed.map((it) => `${it.name} ${it[side]} ${it.architecture}`);
          assert.deepEqual(
            ids([...described(added), ...at("to")]),
            ids(only(to.state, from.state)),
          );
          const gone = ids([...described(removed), ...at("from")]);
          assert.deepEqual(gone, ids(only(from.state, to.state)));
        },
      );
    },
  },
};
