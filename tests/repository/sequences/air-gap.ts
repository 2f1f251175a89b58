// An export, and then a mirror of its tar file in a second place, which has a model of its own.

import assert from "node:assert/strict";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { exportRepository } from "../../../lib/history/mod.ts";
import { mirror } from "../../../lib/mirror/mod.ts";
import { config } from "../../mirror/fixtures.ts";
import { fault, flags, index, oneIn, pick, pickState } from "./choices.ts";
import { clock } from "./commands.ts";
import { pickLogged, stateAt, stateOrPresent, withState } from "./history-commands.ts";
import { newModel } from "./model.ts";
import { readTree } from "./reading.ts";
import { contentsOf } from "./states.ts";
import { runStep } from "./step.ts";
import { KEYS } from "./world.ts";

/** The far side of a suite, if it has an earlier state that an export of `state` can follow. */
function farSide(model, world, suite, state, number) {
  const far = world.far.get(suite);
  const log = model.logs.get(suite) ?? [];
  const held = log[far?.number - 1];
  const isFollowed = held && held.id === far.id && far.number <= number &&
    ["signer", "upstream", "origin", "aliasOf"].every((it) => held[it] === state[it]) &&
    held.date <= state.date && !log.slice(far.number).some(({ isUnknown }) => isUnknown);
  return isFollowed ? far : undefined;
}

function arrival(world, far, suite, state, file) {
  const tree = readTree(far.root);
  const options = {
    ...{ config, uri: file, suites: [suite], grace: 0, ...clock(world) },
    ...state.signer === "nobody" ? { trusted: true } : { keyring: KEYS[state.signer].keyring },
  };
  const { signer, packages, listed, architectures, aliasOf, attached, changelogs } = contentsOf(
    state,
  );
  const contents = { signer, packages, listed, architectures, aliasOf, attached, changelogs };
  const request = { flags: `${world.log.length}` };
  // A mirror of a subset takes one form of each list.
  const form = state.request?.args.indexes === "subset" ? "Packages" : undefined;
  return {
    text: `on the far side: mirror export.tar ${suite}`,
    run: (destination) => mirror({ destination, ...options }),
    succeeds: true,
    next: new Map([[suite, { owner: "mirror", ...contents, request, form }]]),
    grace: 0,
    replaces: [...state.paths].filter(([id, path]) =>
      tree.has(path) && tree.get(path).hash !== packages.get(id)
    ).map(([, path]) => path),
  };
}

export const AIR_GAP_COMMANDS = {
  export: {
    args: { at: index, state: stateOrPresent, isPresent: oneIn(2), isWhole: oneIn(4), fault },
    plan(model, world, args) {
      const known = [...world.far.keys()].filter((name) => model.suites.has(name));
      const suite = (!args.isWhole && pick(known, args.at)) || pickLogged(model, args.at);
      if (!suite) return;
      const asked = args.isPresent ? undefined : pickState(model, suite, args.state);
      const { state, isThere, ...found } = stateAt(model, world, suite, asked);
      if (state?.isUnknown) return;
      const log = model.logs.get(suite);
      const number = found.number ?? (log?.at(-1).id === state?.id ? log?.length : undefined);
      const followed = state && farSide(model, world, suite, state, number);
      const since = args.isWhole ? undefined : followed?.number;
      const suites = [withState(suite, asked)];
      const file = join(world.folder, "export.tar");
      return {
        text: `export export.tar${flags({ suite: suites, since })}`,
        run(repository) {
          rmSync(file, { force: true });
          return exportRepository({ repository, file, suites, since, ...clock(world) });
        },
        // The packages that it leaves out need not be there.
        succeeds: since && state && !isThere ? undefined : isThere,
        next: new Map(),
        async afterwards(result) {
          assert.equal(existsSync(file), Boolean(result), "an export appears whole or not at all");
          if (!result) return;
          assert.equal(result.suites[0].state, number, "the number of the exported state");
          const far = followed ??
            { root: join(mkdtempSync(join(world.folder, "far")), "mirror"), model: newModel() };
          const there = { ...world, root: far.root };
          const step = (fault?) =>
            runStep(far.model, there, arrival(world, far, suite, state, file), fault);
          const outcome = await step(args.fault.strikes ? args.fault : undefined);
          if (outcome === "died") await step();
          assert.equal(far.model.suites.get(suite).id, state.id, "the far side's Release");
          world.far.set(suite, { ...far, number, id: state.id });
        },
      };
    },
  },
};
