// `publish` and `rollback` with `--restore-from`, which first bring in what the last upload has.

import { pathToFileURL } from "node:url";
import { publish } from "../../../lib/publish/mod.ts";
import { BY_HAND, useCopy } from "./by-hand.ts";
import { flags, HOUR, index, oneIn, oneOf, pickState, pickSuite } from "./choices.ts";
import { change } from "./commands.ts";
import { publishedRollback } from "./history-commands.ts";
import { draftOf, isTrusted, resolve, retain } from "./model.ts";
import { readTree, releaseHash } from "./reading.ts";
import { allOf, contentsOf, hasSamePackages, numberIn, previousIn } from "./states.ts";

const isOurs = (it) => it.owner === "published" && isTrusted(it);

/** "ahead" also if both are the same. Undefined if one has no log to tell by. */
function lineage(here, there, log, liveLog) {
  if (here.id === there.id) return "ahead";
  const has = (states, id) => states?.some((state) => state.id === id);
  if (here.owner === "published" && has(log, there.id)) return "ahead";
  // Signing it again here has not made it another suite.
  const unchanged = here.owner === "published" &&
    log?.slice(log.findLastIndex(({ isRenewal }) => !isRenewal));
  if ((unchanged || [here]).some(({ id }) => has(liveLog, id))) return "behind";
  const areLogged = log && liveLog && [here, there].every(({ owner }) => owner === "published");
  const mayDescend = hasSamePackages(here, there) || has(log, there.id) || !liveLog || !log;
  return areLogged || !mayDescend ? "apart" : undefined;
}

/**
 * The live log. Of its ended states, those come along that are within the history or a day, and the
 * previous one and the one to go back `to`, as far back as none is missing.
 */
function restoredLog(log, { history = 0, to }, isBlocked, now) {
  const earliest = Math.min(previousIn(log), numberIn(log, to) ?? Infinity);
  const copy = structuredClone(log);
  let isCut = false;
  for (let number = copy.length - 1; number > 0; number--) {
    const state = copy[number - 1];
    const isRecent = now - state.ended < Math.max(history, 24 * HOUR) * 1000;
    isCut ||= state.mayBeGone || isBlocked(state) || !(isRecent || number >= earliest);
    state.mayBeGone = isCut;
  }
  return copy;
}

export const RESTORE_COMMANDS = {
  restore: {
    args: {
      fixedDate: oneIn(2),
      at: index,
      /** The state to roll back to, in place of publishing. */
      to: oneOf(undefined, undefined, undefined, undefined, "previous", "previous", 0, 1),
      uploadsFirst: oneIn(2),
      into: oneOf("here", "empty", "earlier", "earlier"),
    },
    plan(model, world, args) {
      const uploaded = args.uploadsFirst && BY_HAND.upload.act(model, world);
      if (uploaded) world.log.push(uploaded);
      const { live } = world;
      if (!live) return;
      const move = args.into !== "here" && useCopy(model, world, args.into);
      if (move) world.log.push(move);
      const suite = pickSuite(live.model, args.at, (there, name) => {
        return isOurs(there) && isOurs(model.suites.get(name) ?? there);
      });
      if (!suite) return;
      // As before any rollback.
      if (args.to !== undefined) world.time += 1000;
      const tree = readTree(world.root);
      const isBlocked = ({ files }) =>
        [...files].some(([path, hash]) =>
          path.startsWith("pool/") && (tree.get(path)?.hash ?? hash) !== hash
        );
      const asLive = new Map();
      const verdicts = [...new Set([...live.names, suite])].map((name) => {
        const there = live.model.suites.get(name);
        const here = model.suites.get(name);
        if (there?.signer !== "ours" || there.damage === "bare") return false;
        if (here && here.damage !== "bare") {
          const standing = lineage(here, there, model.logs.get(name), live.model.logs.get(name));
          if (standing !== "behind") return standing && standing === "ahead";
          if (here.owner !== "published") return false;
        }
        asLive.set(name, { ...draftOf(there), aliasOf: there.aliasOf, history: there.history });
        return isOurs(there) && !isBlocked(there) && (here?.damage ? undefined : true);
      });
      const frozen = new Map();
      for (const name of live.snapshots.filter((name) => !model.snapshots.has(name))) {
        const there = live.model.snapshots.get(name);
        if (there) frozen.set(name, { ...contentsOf(there), indexes: there.indexes });
        verdicts.push(there && isBlocked(there) ? false : there && isOurs(there) || undefined);
      }
      const to = args.to === undefined ? undefined : pickState(live.model, suite, args.to);
      const logs = new Map([...asLive.keys()].map((name) => {
        const { history } = asLive.get(name);
        const log = live.model.logs.get(name);
        return [name, log && restoredLog(log, { history, to }, isBlocked, world.time)];
      }));
      // What follows the restore is an ordinary change to what is then here.
      const arrived = [...asLive.keys()].map((name) => [name, live.model.suites.get(name)]);
      const then = {
        ...model,
        suites: new Map([...model.suites, ...arrived]),
        logs: new Map([...model.logs, ...logs]),
      };
      const real = resolve(then, suite);
      const restoreFrom = pathToFileURL(live.root).href;
      const republish = () =>
        change(then, world, args, {
          text: `publish --restore-from live${flags({ suite })}`,
          call: publish,
          options: { suite, restoreFrom },
          next: new Map([[real, retain(draftOf(then.suites.get(real)))]]),
        });
      const holder = asLive.has(real) ? { ...world, root: live.root } : world;
      const plan = to === undefined
        ? republish()
        : publishedRollback(then, holder, args, suite, to, restoreFrom);
      // A refusal of that change would rightly leave the restored suites.
      if (plan?.succeeds !== true) return;
      const next = new Map([...asLive, ...plan.next]);
      const copied = [
        ...[...asLive.keys()].map((name) => live.model.suites.get(name)),
        ...[...frozen.keys()].map((name) => live.model.snapshots.get(name)),
        ...[...asLive.keys()].flatMap((name) => live.model.logs.get(name) ?? []),
      ];
      const bases = new Map();
      return {
        ...plan,
        ...{ next, frozen, bases },
        succeeds: allOf(...verdicts),
        adopts: copied.flatMap(({ files }) => [...files?.keys() ?? []]),
        unlessRefused(after) {
          for (const name of asLive.keys()) {
            const release = releaseHash(after, name);
            const there = live.model.suites.get(name);
            if (release === releaseHash(tree, name)) continue;
            // A restored Release is the live one's, with the Date that clients have.
            model.dates.set(name, live.model.dates.get(name));
            if (release === there.release) next.set(name, asLive.get(name));
            bases.set(name, { old: there, log: logs.get(name) });
          }
        },
      };
    },
  },
};
