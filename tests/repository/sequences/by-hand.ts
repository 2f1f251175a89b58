// What happens to a repository between aptbox's commands. Each entry's `act` changes the world and
// the model alike, and says what it did, or gives undefined if there was nothing to do it to.

import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { stanza } from "../../../scripts/archives.ts";
import { writeTree } from "../../support/scratch.ts";
import { HOUR, index, oneOf, packageId, packageIds, pickSuite, suite } from "./choices.ts";
import { checkSuite } from "./invariants.ts";
import { isTrusted, newModel, packagesOf } from "./model.ts";
import {
  folderOf,
  historyPrefix,
  isIn,
  readTree,
  releaseHash,
  RELEASES,
  releaseText,
} from "./reading.ts";
import { markUsed } from "./step.ts";
import { KEYS, packageOf, SNAPSHOT_NAMES } from "./world.ts";

const remove = (...path) => rmSync(join(...path), { recursive: true, force: true });

/** A published suite that is as its last command left it. */
function soundSuite(model, at) {
  return pickSuite(model, at, (suite, name) => {
    return suite.owner === "published" && isTrusted(suite) && !model.interrupted.has(name);
  });
}

/** Takes a suite's files as they are now. */
function reread(world, suite) {
  const tree = readTree(world.root);
  const paths = [...suite.files.keys()].filter((path) => tree.has(path));
  suite.files = new Map(paths.map((path) => [path, tree.get(path).hash]));
}

async function sign(world, folder, text, key) {
  const now = new Date(world.time);
  writeTree(folder, {
    "InRelease": await KEYS[key].signer.clearsign(text, now),
    "Release.gpg": await KEYS[key].signer.signDetached(text, now),
  });
}

/** Writes a file that is not aptbox's, unless the path is taken. */
function plantFile(model, world, path, bytes) {
  if (existsSync(join(world.root, path))) return false;
  writeTree(world.root, { [path]: bytes });
  // With the bytes that aptbox once wrote there, it cannot be told from aptbox's.
  if (model.written.has(path)) model.adopted.set(path, model.written.get(path));
  model.written.delete(path);
  model.lastUsed.delete(path);
  return true;
}

export function deleteSuite(model, world, name) {
  markUsed(model, world);
  remove(world.root, folderOf(name));
  if (model.suites.get(name).owner === "foreign") model.dates.delete(name);
  model.suites.delete(name);
  model.logs.delete(name);
  for (const snapshot of SNAPSHOT_NAMES) model.snapshots.delete(`${name}/${snapshot}`);
  model.interrupted.delete(name);
  return `rm -r dists/${name}`;
}

/** Goes on in an empty folder, or in one that an earlier job left. */
export function useCopy(model, world, which) {
  const copy = which === "earlier" ? world.earlier : { model: newModel() };
  if (!copy) return;
  remove(world.root);
  if (copy.root) cpSync(copy.root, world.root, { recursive: true });
  Object.assign(model, structuredClone(copy.model));
  return `go on in the ${which} folder`;
}

export const BY_HAND = {
  wait: {
    args: { hours: oneOf(0.5, 1, 23, 25) },
    act(_model, world, { hours }) {
      world.time += hours * HOUR * 1000;
      return `wait ${hours} h`;
    },
  },

  changeUpstream: {
    args: { upstream: oneOf("north", "north", "south"), ids: packageIds, kept: oneOf(1, 0, 2) },
    async act(_model, world, { upstream, ids, kept }) {
      const archive = world.archives[upstream];
      const lists = [];
      for (const [name, packages] of archive.suites) {
        const all = [...ids, ...packages.slice(lists.length).slice(0, kept).map(({ id }) => id)];
        await archive.write(name, all);
        lists.push(`${name}: ${all.join(", ")}`);
      }
      return `${upstream} now has ${lists.join("; ")}`;
    },
  },

  /** Another tool's own suite, or its copy of an upstream. */
  plantSuite: {
    args: { suite, ids: packageIds, signer: oneOf("stranger", "nobody", "north") },
    async act(model, world, { suite, ids, signer }) {
      if (existsSync(join(world.root, folderOf(suite)))) return;
      const upstream = signer === "north" ? "north" : "stranger";
      const archive = world.archives[upstream];
      // A copy of the very Release that aptbox mirrored here cannot be told from the mirror.
      if (archive.mirrored.has(suite)) return;
      const tree = readTree(world.root);
      const fits = ({ path, hash }) => (tree.get(path)?.hash ?? hash) === hash;
      if (upstream === "stranger") {
        await archive.write(suite, ids.filter((id) => fits(archive.packageOf(id))));
      }
      const packages = archive.suites.get(suite);
      if (!packages.every(fits)) return;
      for (const { path, bytes } of packages) plantFile(model, world, path, bytes);
      for (const [path, { bytes }] of readTree(archive.root, folderOf(suite))) {
        const isSignature = /(InRelease|\.gpg)$/.test(path);
        if (signer !== "nobody" || !isSignature) plantFile(model, world, path, bytes);
      }
      const wanted = { owner: "foreign", signer, upstream, packages: packagesOf(packages) };
      const planted = await checkSuite(readTree(world.root), suite, wanted);
      model.suites.set(suite, planted);
      model.dates.set(suite, planted.date);
      return `another tool writes ${suite}, signed by ${signer}: ${[...planted.packages.keys()]}`;
    },
  },

  plantFile: {
    args: { id: packageId },
    act(model, world, { id }) {
      const { path } = packageOf(id);
      return plantFile(model, world, path, "the user's own")
        ? `the user writes ${path}`
        : undefined;
    },
  },

  forgeSignature: {
    args: { at: index, signer: oneOf("nobody", "stranger") },
    async act(model, world, { at, signer }) {
      const name = soundSuite(model, at);
      if (!name) return;
      const folder = join(world.root, folderOf(name));
      const text = readFileSync(join(folder, "Release"));
      remove(folder, "InRelease");
      remove(folder, "Release.gpg");
      if (signer !== "nobody") {
        await sign(world, folder, text, signer);
      }
      const release = releaseHash(readTree(world.root), name);
      reread(world, Object.assign(model.suites.get(name), { signer, release }));
      Object.assign(model.logs.get(name)?.at(-1) ?? {}, { signer, release });
      return `${name} is now signed by ${signer}`;
    },
  },

  /** Smuggles a package into the indexes: under their names, or in their by-hash copies too. */
  tamper: {
    args: { at: index, where: oneOf("names", "copies too") },
    act(model, world, { at, where }) {
      const name = soundSuite(model, at);
      const suite = model.suites.get(name);
      if (!suite?.packages.size) return;
      const { path, bytes, hash } = packageOf("smuggled 1 all");
      plantFile(model, world, path, bytes);
      const fields = { Package: "smuggled", Version: "1", Architecture: "all" };
      const text = `${stanza({ ...fields, Filename: path, Size: bytes.length, SHA256: hash })}\n`;
      const tree = readTree(world.root);
      // An `all` suite has one index under 22 more names, any of which aptbox may rightly read.
      const hashes = new Set(suite.files.values());
      for (const [index, { hash }] of readTree(world.root, folderOf(name))) {
        if (!/\/Packages[.\w]*$/.test(index) || !hashes.has(hash) || !isIn(index, name)) continue;
        // A command that was killed may have taken the plain form away.
        const forged = `${tree.get(index.replace(/\.\w+$/, ""))?.bytes ?? ""}${text}`;
        const copy = index.replace(/[^/]+$/, `by-hash/SHA256/${hash}`);
        for (const target of where === "names" ? [index] : [index, copy]) {
          // A snapshot may have a hard link to it.
          remove(world.root, target);
          writeTree(world.root, { [target]: index.endsWith(".gz") ? gzipSync(forged) : forged });
          model.written.set(target, readTree(world.root).get(target).hash);
        }
      }
      // Clients go by hash, so for them the first kind is no worse than an interrupted commit.
      if (where === "names") model.interrupted.add(name);
      else suite.damage = "tampered";
      for (const state of suite.damage ? model.logs.get(name) ?? [] : []) state.mayBeGone = true;
      reread(world, suite);
      return `a package is smuggled into the indexes of ${name} (${where})`;
    },
  },

  deleteRelease: {
    args: { at: index },
    act(model, world, { at }) {
      const name = pickSuite(model, at, (it, name) => !it.damage && !model.interrupted.has(name));
      if (!name) return;
      const suite = model.suites.get(name);
      // With no Release, what an earlier change left behind would count as the suite's.
      const isStray = (path) =>
        (/\/Packages[.\w]*$/.test(path) && !suite.files.has(path)) ||
        (suite.aliasOf && path.endsWith("/settings.json"));
      const paths = [...readTree(world.root, folderOf(name)).keys()];
      const hasStrays = paths.some((path) => isIn(path, name) && isStray(path));
      if (hasStrays && suite.owner !== "mirror") return;
      // Nor could another tool's index be told from the same bytes that aptbox once wrote there.
      const isTwin = ([path, hash]) => /^dists\//.test(path) && model.adopted.get(path) === hash;
      if (suite.owner === "foreign" && [...suite.files].some(isTwin)) return;
      markUsed(model, world);
      for (const file of RELEASES) remove(world.root, folderOf(name), file);
      // Only the Release said what was attached, whose alias this was, and that changelogs are used.
      if (suite.aliasOf) Object.assign(suite, { changelogs: false, history: 0 });
      model.logs.delete(name);
      Object.assign(suite, { damage: "bare", aliasOf: undefined, attached: undefined });
      suite.files = new Map([...suite.files].filter(([path]) => !path.startsWith("changelogs/")));
      if (suite.owner === "mirror") suite.files.clear();
      if (suite.owner === "foreign") model.dates.delete(name);
      reread(world, suite);
      return `rm dists/${name}/*Release*`;
    },
  },

  /** Makes a suite as a version without history would have left it. */
  dropLog: {
    args: { at: index },
    async act(model, world, { at }) {
      const name = pickSuite(model, at, (it, name) => {
        const isSound = it.owner === "mirror" ? !it.damage && !it.isHeld : isTrusted(it);
        return isSound && !it.history && model.logs.has(name) && !model.interrupted.has(name);
      });
      if (!name) return;
      const suite = model.suites.get(name);
      const tree = readTree(world.root);
      const prefix = historyPrefix(name, suite.owner);
      for (const path of [...tree.keys(), ...tree.hidden.keys()]) {
        const isHistory = path.startsWith(prefix) && /(log|state-\d+)\.json$/.test(path);
        if (isHistory) remove(world.root, path);
      }
      model.logs.delete(name);
      if (suite.owner === "published") {
        const text = `${releaseText(tree, name).replace(/\n .* aptbox[/-]log\.json$/gm, "")}\n`;
        const folder = join(world.root, folderOf(name));
        writeTree(folder, { Release: text });
        await sign(world, folder, new TextEncoder().encode(text), "ours");
        const rewritten = await checkSuite(readTree(world.root), name, suite);
        model.suites.set(name, rewritten);
        for (const path of RELEASES.map((file) => folderOf(name) + file)) {
          model.written.set(path, rewritten.files.get(path));
        }
      }
      return `${name} is from before there were logs`;
    },
  },

  /** A damaged suite first, as it holds up much else. */
  deleteSuite: {
    args: { at: index },
    act(model, world, { at }) {
      const name = pickSuite(model, at, ({ damage }) => damage) ?? pickSuite(model, at);
      return name && deleteSuite(model, world, name);
    },
  },

  upload: {
    args: {},
    act(model, world) {
      const list = join(world.root, "aptbox-suites.json");
      if (!existsSync(list)) return;
      const root = mkdtempSync(join(world.folder, "upload"));
      cpSync(world.root, root, { recursive: true });
      const { suites: names, snapshots = [] } = JSON.parse(readFileSync(list, "utf8"));
      world.earlier = world.live;
      world.live = { root, names, snapshots, tree: readTree(root), model: structuredClone(model) };
      return "the folder goes live";
    },
  },

  goBack: { args: {}, act: (model, world) => useCopy(model, world, "earlier") },
};
