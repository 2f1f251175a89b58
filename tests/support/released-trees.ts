// The trees that aptbox 0.1.0 wrote, copied to a folder or a bucket. See testdata/README.md.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { checkRepository } from "../../lib/mirror/mod.ts";
import { createSigner } from "../../lib/pgp/mod.ts";
import { listPackages } from "../../lib/publish/mod.ts";
import { httpMock } from "./http-mock.ts";
import { needs } from "./judges.ts";
import { mockS3 } from "./mock-s3.ts";
import { treeOf } from "./repository.ts";
import { PROJECT, succeed } from "./run.ts";
import { scratch, writeTree } from "./scratch.ts";

const ARCHIVE = join(PROJECT, "testdata/repositories/release-0.1.0.tar.xz");

/** Options for a test that uses these trees. */
export const UNPACKS = needs("tar", "xz");
export const STORAGES = ["folder", "bucket"];

/** What each mirror was made with, besides its suite and keys. Its tree is `mirror-MODE`. */
export const MIRROR_SELECTIONS = {
  upstream: { architectures: ["amd64"] },
  subset: { withSources: true, where: ["Architecture!=arm64"] },
  resign: { withSources: true },
};

/** A fresh copy of one of the archive's folders. */
async function unpack(name) {
  const folder = scratch();
  await succeed("tar", ["-xJf", ARCHIVE, "-C", folder, name]);
  return join(folder, name);
}

/** The signer "own" or "upstream". Its `keyring` verifies the trees. */
export async function releasedSigner(name) {
  const keys = await unpack("keys");
  return await createSigner([{ data: readFileSync(join(keys, `${name}.asc`)) }]);
}

function inFolder(folder) {
  return { location: folder, env: {}, asFolder: () => folder, close() {} };
}

async function inBucket(folder) {
  const s3 = await mockS3();
  const prefix = "apt/";
  for (const path of Object.keys(treeOf(folder))) {
    s3.put(prefix + path, readFileSync(join(folder, path)));
  }
  function asFolder() {
    const files = [...s3.objects].map(([key, { body }]) => [key.slice(prefix.length), body]);
    return writeTree(scratch(), Object.fromEntries(files));
  }
  return { location: "s3://bucket/apt", env: s3.env, s3, asFolder, close: s3.close };
}

/**
 * A copy of a tree in one of the `STORAGES`. Hold it with `await using`. `options` names it to the
 * functions of lib/publish, and `asFolder()` gives a folder with what it holds now.
 */
export async function releasedTree(name, storage = "folder") {
  const folder = await unpack(name);
  const place = storage === "bucket" ? await inBucket(folder) : inFolder(folder);
  const warnings = [];
  const onEvent = (event) => event.type === "warning" && warnings.push(event.message);
  const options = { repository: place.location, env: place.env, onEvent };
  return {
    ...place,
    options,
    warnings,
    /** The hash of each file outside `.aptbox/`, by path. */
    files() {
      const all = Object.entries(treeOf(place.asFolder()));
      return Object.fromEntries(all.filter(([path]) => !path.startsWith(".aptbox/")));
    },
    /** Sorted "SUITE NAME ARCHITECTURE". */
    async listed() {
      const packages = await listPackages(options);
      return packages.map((it) => `${it.suite} ${it.name} ${it.architecture}`).sort();
    },
    /** Asserts that an audit finds no fault. Gives the number of packages in each suite. */
    async check(keyring) {
      const { suites } = await checkRepository({ uri: place.asFolder(), keyring, root: scratch() });
      assert.deepEqual(suites.flatMap(({ faults }) => faults), []);
      return Object.fromEntries(suites.map(({ suite, packages }) => [suite, packages]));
    },
    [Symbol.asyncDispose]: () => Promise.resolve(place.close()),
  };
}

/**
 * The mirrors' upstream, at another host name, port and path than they were made from. Hold it with
 * `await using`. `asked()` gives the paths requested since the last call.
 */
export async function releasedUpstream() {
  const folder = await unpack("upstream");
  const signer = await releasedSigner("upstream");
  const server = await httpMock((_, reply) => reply.file(folder));
  return {
    folder,
    signer,
    url: server.url,
    asked: () => server.requests.splice(0).map(({ path }) => path.slice(1)).sort(),
    [Symbol.asyncDispose]: server.stop,
  };
}

/** The options with which `mirror` refreshes `tree`, a copy of `mirror-MODE`. */
export async function refreshOptions(mode, tree, upstream) {
  return {
    ...MIRROR_SELECTIONS[mode],
    indexes: mode,
    signer: mode === "resign" ? await releasedSigner("own") : undefined,
    uri: upstream.url,
    suites: ["stable"],
    keyring: upstream.signer.keyring,
    destination: tree.location,
    env: tree.env,
    onEvent: tree.options.onEvent,
    root: scratch(),
  };
}
