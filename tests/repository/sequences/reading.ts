// Reads a tree as a client would, with nothing from lib/repository.

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { VerifiedRelease } from "../../../lib/index/verified-release.ts";
import { sha256 } from "../../support/repository.ts";
import { ATTACHMENTS, KEYS } from "./world.ts";

export const RELEASES = ["InRelease", "Release", "Release.gpg"];
const ALIAS_FIELD = "X-Aptbox-Alias-Of";
const FAR_AHEAD = new Date("2030-01-01T00:00:00Z");

export const folderOf = (suite) => `dists/${suite}/`;

/** The bytes and hash of every file that a client could fetch, by path. */
export function readTree(root, below = "", tree = new Map()) {
  if (!existsSync(root)) return tree;
  for (const entry of readdirSync(join(root, below), { withFileTypes: true })) {
    const path = below + entry.name;
    if (path === ".aptbox") continue;
    if (entry.isDirectory()) readTree(root, `${path}/`, tree);
    else {
      const bytes = readFileSync(join(root, path));
      tree.set(path, { bytes, hash: sha256(bytes) });
    }
  }
  return tree;
}

/** The hash of the Release that a client takes. Undefined if there is no such suite. */
export function releaseHash(tree, suite) {
  const folder = folderOf(suite);
  return (tree.get(`${folder}InRelease`) ?? tree.get(`${folder}Release`))?.hash;
}

const fieldOf = (text, name) => new RegExp(`^${name}: (.*)$`, "m").exec(text)?.[1];

export function packagesIn(text) {
  return text.split("\n\n").filter((stanza) => stanza.trim()).map((stanza) => ({
    id: ["Package", "Version", "Architecture"].map((name) => fieldOf(stanza, name)).join(" "),
    path: fieldOf(stanza, "Filename"),
    hash: fieldOf(stanza, "SHA256"),
  }));
}

/** The name of the key that signed a suite, "nobody", or "a bad signature". */
export async function signerOf(tree, suite, likely = "ours") {
  const [inline, plain, detached] = RELEASES.map((name) => tree.get(folderOf(suite) + name)?.bytes);
  if (!inline && !detached) return "nobody";
  for (const name of new Set([likely, ...Object.keys(KEYS)].filter((name) => name in KEYS))) {
    const { keyring } = KEYS[name];
    const policy = { now: FAR_AHEAD };
    try {
      if (inline) await VerifiedRelease.fromInRelease(inline, keyring, policy);
      else await VerifiedRelease.fromDetached(plain, detached, keyring, policy);
      return name;
    } catch (error) {
      if (error.code !== "signature") throw error;
    }
  }
  return "a bad signature";
}

/**
 * A suite's Release, the packages of each of `architectures` that it has an index for, and the paths
 * of the index files that are there. Asserts that each such index, and each attachment, is there by
 * its hash.
 */
export function readSuite(tree, suite, architectures) {
  const folder = folderOf(suite);
  const signed = `${(tree.get(`${folder}InRelease`) ?? tree.get(`${folder}Release`)).bytes}`;
  const text = signed.replace(/^-----BEGIN[^]*?\n\n|-----BEGIN PGP SIGNATURE[^]*/g, "").trim();
  const indexes = new Map();
  const attached = new Map();
  const paths = RELEASES.map((name) => folder + name);
  for (const [, hash, path] of text.matchAll(/^ ([0-9a-f]{64}) +\d+ (\S+)$/gm)) {
    const copy = join(folder, dirname(path), "by-hash/SHA256", hash);
    const architecture = /binary-(\w+)\//.exec(path)?.[1];
    if (architecture && !architectures.includes(architecture)) continue;
    paths.push(copy, folder + path);
    if (!path.endsWith("/Packages.gz") && !ATTACHMENTS.has(path)) continue;
    assert.equal(tree.get(copy)?.hash, hash, `${folder}${path} is not there by its hash`);
    if (ATTACHMENTS.has(path)) attached.set(path, hash);
    else indexes.set(architecture, packagesIn(`${gunzipSync(tree.get(copy).bytes)}`));
  }
  return {
    id: sha256(text),
    date: Date.parse(fieldOf(text, "Date")),
    aliasOf: fieldOf(text, ALIAS_FIELD),
    changelogs: fieldOf(text, "Changelogs") !== undefined,
    indexes,
    attached,
    paths: paths.filter((path) => tree.has(path)),
  };
}

/** The packages in each index that lies in a suite's folder, whether a Release lists it or not. */
export function packagesLyingIn(tree, suite) {
  return [...tree]
    .filter(([path]) => path.startsWith(folderOf(suite)) && path.endsWith("/Packages.gz"))
    .flatMap(([, { bytes }]) => packagesIn(`${gunzipSync(bytes)}`));
}
