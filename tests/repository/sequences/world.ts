// The real side of a sequence: a repository's folder, the archives around it, and a clock.

import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { deb } from "../../support/packages.ts";
import { sha256, signingKey } from "../../support/repository.ts";
import { scratch, writeTree } from "../../support/scratch.ts";
import { upstreamArchive } from "../../support/upstream.ts";

export const SUITES = ["stable", "testing", "old"];
/** A flat suite has a repository to itself. */
export const FLAT = "./";
export const SNAPSHOT_NAMES = ["monday", "friday"];
export const SNAPSHOTS = SUITES.flatMap((suite) => SNAPSHOT_NAMES.map((it) => `${suite}/${it}`));
export const NAMES = ["a", "b", "c"];
export const ARCHITECTURES = ["amd64", "arm64"];
/** What SOURCE_DATE_EPOCH would give: after the upstreams' Dates, and before the clock. */
export const FIXED_DATE = new Date("2024-03-01T00:00:00Z");

export const KEYS = {
  ours: await signingKey(),
  north: await signingKey(),
  south: await signingKey(),
  stranger: await signingKey(),
};

/** Two editions of each file that may be attached, by its path in a suite. */
export const ATTACHMENTS = new Map(["NOTES", "main/dep11/icons.tar.gz"].map((path) => [
  path,
  ["first", "second"].map((edition) => {
    const bytes = path.endsWith(".gz") ? gzipSync(`${edition} icons`) : `${edition} notes`;
    const file = join(writeTree(scratch(), { [edition]: bytes }), edition);
    return { edition, file, hash: sha256(bytes) };
  }),
]));

/** All builds of a version share one. */
export function changelogOf(id) {
  const [name, version] = id.split(" ");
  const path = `changelogs/main/${name[0]}/${name}/${name}_${version}_changelog`;
  return { path, text: `${name} (${version})` };
}

const built = new Map();

/** A package by its id, "NAME VERSION ARCH". Each `build` of it has other bytes. */
export function packageOf(id, build = 0) {
  const key = `${id} ${build}`;
  if (!built.has(key)) {
    const [name, version, arch] = id.split(" ");
    const files = {
      [`usr/share/${name}/build`]: key,
      [`usr/share/doc/${name}/changelog.Debian.gz`]: gzipSync(changelogOf(id).text),
    };
    const bytes = deb({ name, version, arch, files });
    const fileName = `${name}_${version}_${arch}.deb`;
    const file = join(writeTree(scratch(), { [fileName]: bytes }), fileName);
    const path = `pool/main/${name[0]}/${name}/${fileName}`;
    built.set(key, { id, name, version, arch, bytes, file, path, hash: sha256(bytes) });
  }
  return built.get(key);
}

/** An archive that shares suite names and pool paths with the repository, not always with its bytes. */
async function archiveOf(name, rebuilt) {
  const { root, write } = await upstreamArchive({ key: KEYS[name] });
  const otherHost = join(scratch(), "host");
  symlinkSync(root, otherHost);
  const archive = {
    root,
    otherHost,
    /** The packages of each suite. */
    suites: new Map(),
    /** The suites whose present Release a mirror has asked for. */
    mirrored: new Set(),
    packageOf: (id) => packageOf(id, Number(id.startsWith(rebuilt))),
    async write(suite, ids, more = {}) {
      const packages = [...new Set(ids)].map(archive.packageOf);
      const fields = { Origin: name };
      await write(packages, { suite, architectures: ARCHITECTURES, fields, ...more });
      archive.suites.set(suite, packages);
      archive.mirrored.delete(suite);
    },
  };
  return archive;
}

export async function newWorld(isFlat) {
  const north = await archiveOf("north", "c 2");
  const south = await archiveOf("south", "a");
  for (const suite of SUITES) {
    await north.write(suite, ["a 1 amd64", "b 1 all", "c 2 arm64"]);
    await south.write(suite, ["a 1 amd64", "b 2 amd64", "c 1 all"]);
  }
  const folder = scratch();
  return {
    folder,
    isFlat,
    root: join(folder, "repository"),
    archives: { north, south, stranger: await archiveOf("stranger", "b 2") },
    time: Date.parse("2024-06-01T00:00:00Z"),
    /** The last upload, and the folder that the one before it was made from, each with its model. */
    live: undefined,
    earlier: undefined,
    /** For each suite, the mirror that its exports go to. */
    far: new Map(),
    /** What has happened, for people. */
    log: [],
  };
}
