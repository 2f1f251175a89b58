// The commands of aptbox. To add one, add an entry: `args` are its random choices, and `plan` says
// what the model expects of them (see `Plan`), or gives undefined if there is nothing to run it on.

import { mirror } from "../../../lib/mirror/mod.ts";
import {
  importPackages,
  promote,
  prune,
  publish,
  removePackages,
  removeSuite,
} from "../../../lib/publish/mod.ts";
import { config } from "../../mirror/fixtures.ts";
import {
  flags,
  history,
  HOUR,
  index,
  oneIn,
  oneOf,
  packageIds,
  pick,
  pickSuite,
  suite,
} from "./choices.ts";
import {
  aliasesOf,
  behind,
  draftOf,
  follow,
  hasForeign,
  isFor,
  isTrusted,
  isVague,
  mayChange,
  mayMirror,
  nameOf,
  packagesOf,
  resolve,
  retain,
} from "./model.ts";
import { isIn, packagesLyingIn, readTree, releaseHash } from "./reading.ts";
import { contentsOf } from "./states.ts";
import { ARCHITECTURES, FIXED_DATE, FLAT, KEYS, NAMES, packageOf, SUITES } from "./world.ts";

const changeArgs = { adopt: oneIn(3), fixedDate: oneIn(3) };
const grace = oneOf(0, HOUR, 24 * HOUR);

export const clock = (world) => ({ now: () => new Date(world.time) });
export const dated = (world, { fixedDate }) => ({
  ...clock(world),
  date: fixedDate ? FIXED_DATE : undefined,
});
const retention = (keep) => keep === undefined ? {} : { keep, architectures: ARCHITECTURES };

/** Every file in a suite's folder, and those of its packages. */
function filesOf(model, world, name) {
  const tree = readTree(world.root);
  const inFolder = [...tree.keys()].filter((it) => isIn(it, name));
  const suite = model.suites.get(name);
  // A mirror with no record of its choice holds whatever it lists that is there.
  const hashes = isVague(model, name)
    ? [...(suite.listed ?? suite.packages).values(), ...suite.mayList ?? []]
    : [];
  const listed = [...tree].filter(([, { hash }]) => hashes.includes(hash));
  return [...inFolder, ...suite?.files.keys() ?? [], ...listed.map(([path]) => path)];
}

/**
 * The plan of a command that signs. It changes the suites in `next` and their aliases, and reads
 * those in `from`.
 */
export function change(model, world, args, command) {
  const { text, call, options, next, from = [], isValid = true } = command;
  const { adopt, fixedDate } = args;
  const involved = [...next.keys(), ...from];
  const isOpen = involved.some((name) =>
    isVague(model, name) || (model.suites.get(name)?.damage && model.interrupted.has(name))
  );
  const known = involved.flatMap((name) => model.suites.get(name) ?? [])
    .flatMap((it) => [...(it.listed ?? it.packages).values(), ...it.mayList ?? []]);
  // An ended mirror is adopted as it lies, with any index that an earlier owner left in its folder.
  const ended = involved.filter((name) => isVague(model, name) && model.suites.get(name).damage);
  const lying = ended.flatMap((name) => packagesLyingIn(readTree(world.root), name));
  known.push(...lying.map(({ hash }) => hash));
  for (const suite of next.values()) {
    if (suite && isOpen) suite.anyOf = new Set([...known, ...suite.packages.values()]);
  }
  follow(model, next, options.aliases);
  // Nothing is read from an alias's indexes, so only its signature counts.
  const mayOwn = [...next.keys()].every((name) =>
    behind(model.suites, name)
      ? adopt || model.suites.get(name).signer === "ours"
      : mayChange(model.suites.get(name), adopt)
  );
  const signing = { ...dated(world, args), signer: KEYS.ours.signer, adopt };
  return {
    text: text + flags({ adopt, "fixed-date": fixedDate }),
    run: (repository) => call({ repository, ...signing, ...options }),
    succeeds: mayOwn && isOpen ? undefined : mayOwn && isValid,
    next,
    adopts: adopt ? [...next.keys()].flatMap((name) => filesOf(model, world, name)) : [],
  };
}

/** Adds packages to a draft. False if one would take the place of other bytes. */
export function add(draft, packages) {
  const clashes = [...packages].some(([id, hash]) => (draft.packages.get(id) ?? hash) !== hash);
  for (const [id, hash] of packages) draft.packages.set(id, hash);
  return !clashes;
}

/** What `promote` makes of the suite `to`, whichever suite, snapshot or state is its source. */
export function promoted(model, source, to, args) {
  const { exact, replace } = args;
  const name = args.isNamed && nameOf(pick(source.packages.keys(), args.which) ?? "a");
  const isMeant = (id) => !name || nameOf(id) === name;
  const packages = [...source.packages].filter(([id]) => isMeant(id));
  const draft = draftOf(model.suites.get(to) ?? { ...source, packages: undefined });
  for (const [path, hash] of name ? [] : source.attached ?? []) {
    if (exact || !draft.attached.has(path)) draft.attached.set(path, hash);
  }
  for (const id of exact ? [...draft.packages.keys()].filter(isMeant) : []) {
    draft.packages.delete(id);
  }
  const fits = add(draft, packages) || replace;
  return {
    words: (name ? ` ${name}` : "") + flags({ exact, replace }),
    options: { exact, replace, packages: name ? [name] : [] },
    next: new Map([[to, exact ? draft : retain(draft)]]),
    isValid: fits && (!name || packages.length > 0),
  };
}

export const COMMANDS = {
  publish: {
    args: {
      ...changeArgs,
      suite,
      ids: packageIds,
      rebuilt: oneIn(3),
      replace: oneIn(2),
      keep: oneOf(undefined, undefined, undefined, 1, 2, 0),
      history,
    },
    plan(model, world, args) {
      const { ids, rebuilt, replace, keep, history } = args;
      const suite = world.isFlat ? FLAT : args.suite;
      const inputs = ids.map((id) => packageOf(id, Number(rebuilt)));
      const real = resolve(model, suite);
      const draft = { ...draftOf(model.suites.get(real)), ...keep !== undefined && { keep } };
      draft.history = history ?? draft.history;
      const isValid = add(draft, packagesOf(inputs)) || replace;
      return change(model, world, args, {
        text: `publish ${ids.join(", ")}${rebuilt ? " (rebuilt)" : ""}` +
          flags({ suite, replace, keep, history }),
        call: publish,
        options: {
          ...world.isFlat ? { flat: true } : { suite },
          ...{ replace, history, paths: inputs.map(({ file }) => file), ...retention(keep) },
        },
        next: new Map([[real, retain(draft)]]),
        isValid,
      });
    },
  },

  resign: {
    args: { ...changeArgs, keep: oneOf(undefined, undefined, 1) },
    plan(model, world, args) {
      const { adopt, keep } = args;
      const all = [...model.suites].filter(([name]) => !behind(model.suites, name));
      const ours = all.filter(([, { owner }]) =>
        owner === "published" || (adopt && owner === "foreign")
      );
      const next = new Map((ours.length > 0 ? ours : all).map(([name, suite]) => {
        return [name, retain({ ...draftOf(suite), ...keep && { keep } })];
      }));
      return change(model, world, args, {
        text: `publish${flags({ keep })}`,
        call: publish,
        options: retention(keep),
        next,
        isValid: next.size > 0,
      });
    },
  },

  remove: {
    args: { ...changeArgs, at: index, which: index, withVersion: oneIn(2) },
    plan(model, world, args) {
      const suite = pickSuite(model, args.at);
      if (!suite) return;
      const real = resolve(model, suite);
      const draft = draftOf(model.suites.get(real));
      const words = (pick(draft.packages.keys(), args.which) ?? "a 1").split(" ");
      const spec = words.slice(0, args.withVersion ? 2 : 1);
      const ids = [...draft.packages.keys()].filter((id) => id.startsWith(`${spec.join(" ")} `));
      for (const id of ids) draft.packages.delete(id);
      return change(model, world, args, {
        text: `remove ${spec.join("=")}${flags({ suite })}`,
        call: removePackages,
        options: { suite, packages: [spec.join("=")] },
        next: new Map([[real, draft]]),
        isValid: ids.length > 0,
      });
    },
  },

  removeSuite: {
    args: { ...changeArgs, at: index },
    plan(model, world, args) {
      const suite = pickSuite(model, args.at);
      return suite && change(model, world, args, {
        text: `remove --whole-suite${flags({ suite })}`,
        call: removeSuite,
        options: { suite },
        next: new Map([[suite, undefined]]),
        isValid:
          model.suites.size + model.snapshots.size > 1 + aliasesOf(model.suites, suite).length,
      });
    },
  },

  promote: {
    args: {
      ...changeArgs,
      at: index,
      target: index,
      which: index,
      isNamed: oneIn(2),
      exact: oneIn(3),
      replace: oneIn(3),
    },
    plan(model, world, args) {
      const { adopt } = args;
      const from = pickSuite(model, args.at);
      if (!from) return;
      const to = pick(SUITES.filter((name) => name !== from), args.target);
      const [realFrom, realTo] = [from, to].map((name) => resolve(model, name));
      const source = model.suites.get(realFrom);
      const { words, options, next, isValid } = promoted(model, source, realTo, args);
      const isReadable = isTrusted(source) || (adopt && source.damage !== "tampered");
      const isResolved = from === realFrom || adopt || model.suites.get(from).signer === "ours";
      return change(model, world, args, {
        text: `promote${words}${flags({ from, to })}`,
        call: promote,
        options: { ...options, from, to },
        next,
        from: [realFrom],
        isValid: isResolved && realFrom !== realTo && isReadable && isValid,
      });
    },
  },

  import: {
    args: {
      ...changeArgs,
      from: suite,
      to: suite,
      upstream: oneOf("north", "south"),
      include: oneOf(undefined, undefined, ...NAMES),
      existing: oneOf("refuse", "refuse", "replace", "skip-existing"),
      wrongKey: oneIn(12),
    },
    plan(model, world, args) {
      const { from, to, upstream, include, existing, wrongKey } = args;
      const archive = world.archives[upstream];
      const chosen = archive.suites.get(from).filter(({ name }) => name === (include ?? name));
      const real = resolve(model, to);
      const before = draftOf(model.suites.get(real));
      const draft = draftOf(model.suites.get(real));
      const isSkipped = ({ id }) => existing === "skip-existing" && before.packages.has(id);
      add(draft, packagesOf(chosen.filter((it) => !isSkipped(it))));
      retain(draft);
      // Other bytes are no obstacle in a version that the suite drops.
      const clashes = [...draft.packages].some(([id, hash]) =>
        (before.packages.get(id) ?? hash) !== hash
      );
      return change(model, world, args, {
        text: `import ${upstream}` + flags({ from, to, include, existing, "wrong-key": wrongKey }),
        call: importPackages,
        options: {
          ...{ config, from, to },
          uri: archive.root,
          keyring: KEYS[wrongKey ? "stranger" : upstream].keyring,
          include: include && [include],
          replace: existing === "replace",
          skipExisting: existing === "skip-existing",
        },
        next: new Map([[real, draft]]),
        isValid: chosen.length > 0 && !wrongKey && (!clashes || existing === "replace"),
      });
    },
  },

  prune: {
    args: { grace },
    plan(model, world, { grace }) {
      const suites = [...model.suites.values()];
      const hasOurs = suites.some(({ owner }) => owner !== "foreign");
      // A mirror that died before it saved its state may not be readable until it runs again.
      const isUnreadable = suites.some(({ damage }) => damage === "tampered") ||
        [...model.interrupted].some((name) => isVague(model, name));
      return {
        text: `prune${flags({ grace })}`,
        run: (repository) => prune({ repository, grace, ...clock(world) }),
        succeeds: hasOurs && !isUnreadable ? true : undefined,
        next: new Map(),
        grace,
      };
    },
  },

  mirror: {
    args: {
      ...changeArgs,
      suite,
      withSecond: oneIn(4),
      upstream: oneOf("north", "north", "south"),
      indexes: oneOf("upstream", "subset", "resign"),
      include: oneOf(undefined, undefined, undefined, ...NAMES),
      oneArchitecture: oneIn(4),
      otherHost: oneIn(4),
      wrongKey: oneIn(12),
      grace,
      history,
      at: index,
      repeats: oneOf("nothing", "nothing", "the run", "the run", "all but the filter"),
    },
    plan(model, world, drawn) {
      const { adopt, grace, history, otherHost, wrongKey, repeats } = drawn;
      const last = model.suites.get(pickSuite(model, drawn.at, (it) => it.request))?.request.args;
      const args = { ...drawn, ...repeats !== "nothing" && last };
      if (repeats !== "the run") args.include = drawn.include;
      const { upstream, indexes, include } = args;
      const archive = world.archives[upstream];
      const second = SUITES.find((name) => name !== args.suite);
      const suites = args.withSecond ? [args.suite, second] : [args.suite];
      for (const name of suites) archive.mirrored.add(name);
      const architectures = ARCHITECTURES.slice(0, args.oneArchitecture ? 1 : 2);
      const offered = (name) =>
        archive.suites.get(name).filter(({ id }) => architectures.some((it) => isFor(id, it)));
      const chosen = (name) => offered(name).filter((it) => it.name === (include ?? it.name));
      const { suite, withSecond, oneArchitecture } = args;
      const published = readTree(archive.root);
      function mirrored(name) {
        const old = model.suites.get(name);
        const request = {
          args: { suite, withSecond, upstream, indexes, include, oneArchitecture },
          flags: [upstream, indexes, include, architectures].join(),
          // A filter chooses among all the suites of a run.
          edition: (include ? suites : [name]).map((it) => it + releaseHash(published, it)).join(),
        };
        const isRepeated = ["flags", "edition"].every((it) => old?.request?.[it] === request[it]);
        const isContinued = old?.owner === "mirror" && !old.damage;
        const kept = {
          request,
          givenHistory: history,
          history: history ?? (isContinued ? old.history : 0),
        };
        const isHeld = isContinued && old.isHeld && isRepeated;
        if (isHeld) return { ...contentsOf(old), ...kept, isHeld };
        return {
          owner: "mirror",
          signer: indexes === "resign" ? "ours" : upstream,
          packages: packagesOf(chosen(name)),
          listed: indexes === "resign" ? undefined : packagesOf(offered(name)),
          ...{ architectures, upstream, ...kept },
        };
      }
      const next = new Map(suites.map((name) => [name, mirrored(name)]));
      // Whether a run that died has ended a rollback depends on how far it got.
      if (suites.some((name) => next.get(name).isHeld && model.interrupted.has(name))) return;

      const tree = readTree(world.root);
      const files = suites.filter((name) => !next.get(name).isHeld).flatMap(chosen);
      const replaces = files.filter(({ path, hash }) => (tree.get(path)?.hash ?? hash) !== hash)
        .map(({ path }) => path);
      const others = [...model.suites, ...model.snapshots].filter(([name]) => !next.has(name)).map((
        [, it],
      ) => it);
      const isInUse = others.some((other) => replaces.some((path) => other.files.has(path)));
      const isEmpty = suites.flatMap(chosen).length === 0 && suites.flatMap(offered).length > 0;
      // Once its Release is gone, only its packages tell whose copy a suite was.
      const isUnknown = (name) => {
        const { owner, damage } = model.suites.get(name) ?? {};
        return damage === "bare" && owner !== "published";
      };
      const isFree = (name) =>
        isUnknown(name) || isVague(model, name) ||
        mayMirror(model.suites.get(name), upstream, adopt);
      const isAllowed = suites.every(isFree) && !isInUse && !isEmpty && !wrongKey;
      // Before it writes over a file, it has to read the other suites.
      const overwrites = replaces.length > 0 ||
        suites.some((name) => filesOf(model, world, name).length > 0);
      const isOpen = SUITES.some((name) =>
        (next.has(name) || overwrites) &&
        (model.suites.get(name)?.damage === "tampered" || isVague(model, name) || isUnknown(name))
      );
      const takesOver = suites.some((name) => model.suites.get(name)?.owner === "foreign");
      // Beside another tool's suite, it replaces only the files that it knows to be its own.
      const mayRefuse = isOpen || (replaces.length > 0 && hasForeign(model) && !adopt);
      const mayTake = takesOver || !hasForeign(model);
      const options = {
        ...dated(world, args),
        config,
        uri: otherHost ? archive.otherHost : archive.root,
        keyring: KEYS[wrongKey ? "stranger" : upstream].keyring,
        signer: indexes === "resign" ? KEYS.ours.signer : undefined,
        include: include && [include],
        ...{ suites, architectures, indexes, adopt, grace, history },
      };
      return {
        text: `mirror ${upstream} ${suites}` +
          flags({ indexes, include, architectures, grace, adopt, "fixed-date": args.fixedDate }) +
          flags({ history, "other-host": otherHost, "wrong-key": wrongKey }),
        run: (destination) => mirror({ destination, ...options }),
        succeeds: isAllowed && mayRefuse ? undefined : isAllowed,
        next,
        grace,
        replaces,
        adopts: [
          ...mayTake ? files.map(({ path }) => path).filter((it) => !replaces.includes(it)) : [],
          ...suites.flatMap((name) => filesOf(model, world, name))
            .filter((path) => !path.startsWith("pool/")),
        ],
      };
    },
  },
};
