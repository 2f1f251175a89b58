// Reads a tree as a client would, with nothing from lib/repository.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { VerifiedRelease } from "../../../lib/index/verified-release.ts";
import { sha256 } from "../../support/repository.ts";
import { ATTACHMENTS, FLAT, KEYS, SNAPSHOT_NAMES } from "./world.ts";

export const RELEASES = ["InRelease", "Release", "Release.gpg"];
const ALIAS_FIELD = "X-Aptbox-Alias-Of";
const FAR_AHEAD = new Date("2030-01-01T00:00:00Z");

const HIDDEN_COPIES = ".aptbox/by-hash/";
const MIRROR_LOGS = ".aptbox/history/";
const FLAT_FILE = /^((In)?Release|Packages|Sources|Contents|aptbox-(log|state|settings|files))/;

export const folderOf = (suite) => suite === FLAT ? "" : `dists/${suite}/`;

/** Whether a file is in a suite's folder, and not in that of one of its snapshots. */
export function isIn(path, suite) {
  if (suite === FLAT) return FLAT_FILE.test(path);
  const folder = folderOf(suite);
  return path.startsWith(folder) &&
    !SNAPSHOT_NAMES.includes(path.slice(folder.length).split("/")[0]);
}

/**
 * The bytes and hash of every file that a client could fetch, by path. Its `hidden` are the logs and
 * copies that aptbox keeps to itself.
 */
export function readTree(root, below = "") {
  const hidden = new Map();
  for (const folder of below ? [] : [HIDDEN_COPIES, MIRROR_LOGS]) readFiles(root, folder, hidden);
  return Object.assign(readFiles(root, below, new Map()), { hidden });
}

function readFiles(root, below, tree) {
  if (!existsSync(join(root, below))) return tree;
  for (const entry of readdirSync(join(root, below), { withFileTypes: true })) {
    const path = below + entry.name;
    if (path === ".aptbox") continue;
    if (entry.isDirectory()) readFiles(root, `${path}/`, tree);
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

export function releaseText(tree, suite) {
  const folder = folderOf(suite);
  const signed = `${(tree.get(`${folder}InRelease`) ?? tree.get(`${folder}Release`)).bytes}`;
  return signed.replace(/^-----BEGIN[^]*?\n\n|-----BEGIN PGP SIGNATURE[^]*/g, "").trim();
}

const unpacked = (path, bytes) => path.endsWith(".gz") ? gunzipSync(bytes) : bytes;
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
export function readSuite(tree, suite, architectures, form = "Packages.gz") {
  const folder = folderOf(suite);
  const text = releaseText(tree, suite);
  const lists = new Map();
  const indexes = new Map();
  const attached = new Map();
  const paths = RELEASES.map((name) => folder + name);
  for (const [, hash, path] of text.matchAll(/^ ([0-9a-f]{64}) +\d+ (\S+)$/gm)) {
    const copy = join(folder, dirname(path), "by-hash/SHA256", hash);
    // A flat suite has no by-hash names. If a change to it is killed, the hidden copies repair it.
    const stored = suite === FLAT
      ? [tree.get(path), tree.hidden.get(HIDDEN_COPIES + hash)].find((it) => it?.hash === hash)
      : tree.get(copy);
    const architecture = /binary-(\w+)\//.exec(path)?.[1];
    if (architecture && !architectures.includes(architecture)) continue;
    paths.push(copy, folder + path);
    if (stored && /Packages|Contents/.test(path) || ATTACHMENTS.has(path)) indexes.set(path, hash);
    if (!path.endsWith(form) && !ATTACHMENTS.has(path)) continue;
    assert.equal(stored?.hash, hash, `${folder}${path} is not there by its hash`);
    if (ATTACHMENTS.has(path)) attached.set(path, hash);
    else lists.set(architecture, packagesIn(`${unpacked(path, stored.bytes)}`));
  }
  return {
    id: sha256(text),
    release: releaseHash(tree, suite),
    gist: sha256(text.replace(/^(Date: .*| .* aptbox[/-]log\.json)$\n?/gm, "").trim()),
    shared: sha256(text.match(/^ (?!.* aptbox\/).*/gm)?.join() ?? ""),
    origin: fieldOf(text, "Origin"),
    date: Date.parse(fieldOf(text, "Date")),
    aliasOf: fieldOf(text, ALIAS_FIELD),
    changelogs: fieldOf(text, "Changelogs") !== undefined,
    lists,
    indexes,
    attached,
    paths: paths.filter((path) => tree.has(path)),
  };
}

/** What precedes the name of each file of a suite's history. */
export function historyPrefix(suite, owner) {
  if (owner === "mirror") return `${MIRROR_LOGS}${encodeURIComponent(`/${folderOf(suite)}`)}/`;
  return suite === FLAT ? "aptbox-" : `${folderOf(suite)}aptbox/`;
}

const bytesAt = (tree, path) => (tree.get(path) ?? tree.hidden.get(path))?.bytes;

/** A suite's `history` and all its `entries`. A published suite's log is the one that it lists. */
export function readStoredLog(tree, suite, owner) {
  const prefix = historyPrefix(suite, owner);
  let path = `${prefix}log.json`;
  if (owner !== "mirror") {
    const hash = /^ (\w{64}) +\d+ aptbox[/-]log\.json$/m.exec(releaseText(tree, suite))?.[1];
    if (!hash) return undefined;
    path = suite === FLAT ? HIDDEN_COPIES + hash : `${prefix}by-hash/SHA256/${hash}`;
  }
  const bytes = bytesAt(tree, path);
  if (!bytes) return undefined;
  const { history, pages, entries } = JSON.parse(`${bytes}`);
  const earlier = pages.map(({ sha256 }) => bytesAt(tree, `${prefix}log-${sha256}.json.gz`))
    .flatMap((page) => JSON.parse(`${gunzipSync(page)}`).entries);
  return { history, entries: [...earlier, ...entries] };
}

/** The hashes of an ended state's Release, and of the files that its record has within it. */
export function readEndedState(tree, suite, owner, number) {
  const bytes = bytesAt(tree, `${historyPrefix(suite, owner)}state-${number}.json`);
  if (!bytes) return undefined;
  const { release, embedded = {} } = JSON.parse(`${bytes}`);
  return {
    release: sha256((release.InRelease ?? release.Release).text),
    embedded: Object.values(embedded).map((text) => sha256(Buffer.from(text, "base64"))),
  };
}

/** The packages in each index that lies in a suite's folder, whether a Release lists it or not. */
export function packagesLyingIn(tree, suite) {
  return [...tree]
    .filter(([path]) => isIn(path, suite) && path.endsWith("/Packages.gz"))
    .flatMap(([, { bytes }]) => packagesIn(`${gunzipSync(bytes)}`));
}
