import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { gunzipSync } from "node:zlib";
import { parseStanzas } from "../../lib/deb822/read.ts";
import { VerifiedRelease } from "../../lib/index/verified-release.ts";
import { generateKey } from "../../lib/pgp/generate-key.ts";
import { createSigner } from "../../lib/pgp/key-signer.ts";
import { writeDeb } from "./packages.ts";
import { scratch, writeTree } from "./scratch.ts";

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** A signing key, also saved as `secretFile` and `publicFile`. */
export async function signingKey(options = {}) {
  const user = "Example Archive <packages@example.org>";
  const key = await generateKey({ user, now: new Date("2020-01-01T00:00:00Z"), ...options });
  const signer = await createSigner([{ data: key.secretKey }]);
  const folder = writeTree(scratch(), {
    "secret.asc": key.secretKey,
    "public.gpg": signer.keyring.toBytes(),
  });
  return {
    ...key,
    signer,
    keyring: signer.keyring,
    secretFile: join(folder, "secret.asc"),
    publicFile: join(folder, "public.gpg"),
  };
}

/** A signer with all of these keys. */
export const together = (...keys) =>
  createSigner(keys.map(({ secretKey }) => ({ data: secretKey })));

/** Writes packages, each a `deb` spec or "NAME VERSION ARCH", and returns their paths. */
export function debs(...specs) {
  return specs.map((spec) => {
    if (typeof spec !== "string") return writeDeb(scratch(), spec);
    const [name, version, arch] = spec.split(" ");
    return writeDeb(scratch(), { name, version, arch });
  });
}

/** The hash of every file below a folder, by path, but for aptbox's lock. */
export function treeOf(folder) {
  if (!existsSync(folder)) return {};
  const files = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile()).map((entry) =>
      relative(folder, join(entry.parentPath, entry.name))
    );
  return Object.fromEntries(
    files.filter((path) => path !== ".aptbox/lock").sort().map((
      path,
    ) => [path, sha256(readFileSync(join(folder, path)))]),
  );
}

/** A stored file's text, unpacked if it is gzip. */
export function textOf(...path) {
  const bytes = readFileSync(join(...path));
  return `${path.at(-1).endsWith(".gz") ? gunzipSync(bytes) : bytes}`;
}

/**
 * What a by-hash client finds in a suite, as sorted "NAME VERSION"; undefined if there is no suite.
 * Asserts the chain from the signature down to each package file.
 */
export async function clientView(repository, keyring, suite = "stable") {
  const base = join(repository, "dists", suite);
  if (!existsSync(join(base, "InRelease"))) return undefined;
  const { release } = await VerifiedRelease.fromInRelease(
    readFileSync(join(base, "InRelease")),
    keyring,
    { now: new Date() },
  );
  const found = new Set();
  for (const { path, digests } of release.files.values()) {
    if (/Contents-[^.]*$/.test(path)) continue;
    const bytes = readFileSync(join(base, path, "../by-hash/SHA256", digests.sha256));
    assert.equal(sha256(bytes), digests.sha256, path);
    for (const stanza of path.endsWith("/Packages") ? parseStanzas(bytes) : []) {
      assert.equal(
        sha256(readFileSync(join(repository, stanza.get("Filename")))),
        stanza.get("SHA256"),
      );
      found.add(`${stanza.get("Package")} ${stanza.get("Version")}`);
    }
  }
  return [...found].sort();
}

/**
 * What a client finds in a flat repository, as `clientView` gives it. With no by-hash copies, an
 * index may be other than the signed Release says: those are named in `mismatched`. Every package
 * that the Packages file lists must be there even so.
 */
export async function flatClientView(repository, keyring) {
  const read = (path) => readFileSync(join(repository, path));
  const has = (path) => existsSync(join(repository, path));
  if (!has("InRelease")) return undefined;
  const { release } = await VerifiedRelease.fromInRelease(read("InRelease"), keyring, {
    now: new Date(),
  });
  const mismatched = [];
  for (const { path, digests } of release.files.values()) {
    if (/Contents-[^.]*$/.test(path)) continue;
    // An empty index is listed plain, but stored only compressed.
    const bytes = has(path) ? read(path) : "";
    if (sha256(bytes) !== digests.sha256) mismatched.push(path);
  }
  const index = textOf(repository, has("Packages") ? "Packages" : "Packages.gz");
  const packages = parseStanzas(index).map((stanza) => {
    assert.equal(sha256(read(stanza.get("Filename"))), stanza.get("SHA256"));
    return `${stanza.get("Package")} ${stanza.get("Version")}`;
  });
  return { packages: packages.sort(), mismatched };
}
