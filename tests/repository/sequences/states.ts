// The model's record of each suite's states, and of how long each has to stay whole.

import type { SuiteModel } from "./model.ts";

export interface State extends SuiteModel {
  /** By the clock. Left out for the latest. */
  ended?: number;
  /** It differs from the state before it only in its Date and signature. */
  isRenewal?: boolean;
  /** It changes more, but nothing that a rollback undoes. */
  isUpkeep?: boolean;
  /** The state before it was taken on the user's word. */
  isAdopted?: boolean;
  rollbackTo?: number;
  /** For an alias: the number that its suite's state had. */
  standsFor?: number;
  /** Nothing promises any longer that its files are there. */
  mayBeGone?: boolean;
  /** A mirror that died left it, and the model cannot know what it held. */
  isUnknown?: boolean;
}

export const unknownState = (): State => ({
  ...{ owner: "mirror", signer: "nobody", packages: new Map(), paths: new Map() },
  ...{ isUnknown: true, mayBeGone: true },
});

export const hasSamePackages = (a, b) =>
  a.packages.size === b.packages.size &&
  [...a.packages].every(([id, hash]) => b.packages.get(id) === hash);

export function withState(log: State[], suite, facts, now): State[] {
  const ended = log.slice(-1).map((state) => ({ ...state, ended: now }));
  return [...log.slice(0, -1), ...ended, { ...suite, ...facts }];
}

/** The log of a suite that has just been published over `old`. Undefined while it has none. */
export function publishedLog(log: State[] | undefined, old, suite, facts, now) {
  if (!old || old.damage === "bare") return withState([], suite, facts, now);
  const isAdopted = old.owner !== "published" || old.signer !== "ours";
  const earlier = old.owner === "published" ? log : undefined;
  if (old.id === suite.id && !isAdopted) return earlier?.with(-1, { ...earlier.at(-1), ...suite });
  const isRenewal = old.owner === "published" && old.gist === suite.gist;
  return withState(earlier ?? [old], suite, { ...facts, isAdopted, isRenewal }, now);
}

/** The number of the state before the last change. With only upkeep, that before the latest. */
export function previousIn(log: State[]) {
  const changed = log.findLastIndex(({ isRenewal, isUpkeep }) => !isRenewal && !isUpkeep);
  return changed || log.length - 1 || undefined;
}

/** The number that `name` stands for. Undefined if there is no such state. */
export function numberIn(log: State[] | undefined, name) {
  if (name === "previous") return log && previousIn(log);
  return log?.[name - 1] && name;
}

/** The adoption itself vouched for the state that it took over, but for none before that. */
export const needsAdoption = (log: State[], number) =>
  log.slice(number + 1).some(({ isAdopted }) => isAdopted);

/** Gives up the states that a command with this grace period may collect. */
export function expire(log: State[], history = 0, grace, now) {
  for (const state of log) {
    if (now - state.ended >= Math.max(history, grace) * 1000) state.mayBeGone = true;
  }
}

/** Gives up the ended states that use one of these paths. */
export function giveWay(model, paths) {
  for (const state of [...model.logs.values()].flatMap((log) => log)) {
    if (paths.some((path) => state.files?.has(path))) state.mayBeGone = true;
  }
}

/** True if a state has to be there, false if it lacks a package, and otherwise undefined. */
export function canBeHad(tree, state: State) {
  const isThere = ([id, path]) => tree.get(path)?.hash === state.packages.get(id);
  if (![...state.paths].every(isThere)) return false;
  return state.mayBeGone ? undefined : true;
}

/** False if any verdict is, and otherwise undefined if any is. */
export const allOf = (...verdicts) =>
  verdicts.includes(false) ? false : verdicts.every(Boolean) || undefined;

/** What a command can make of a state: its contents, without its place in the log. */
export function contentsOf(state: State): SuiteModel {
  const { owner, signer, packages, listed, architectures, upstream, aliasOf, id } = state;
  const { keep, attached, changelogs, history, request } = state;
  return structuredClone({
    ...{ owner, signer, packages, listed, architectures, upstream, aliasOf, id },
    ...{ keep, attached, changelogs, history, request },
  });
}
