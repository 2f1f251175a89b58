// A folder or a bucket with a short way to run each job on it.
import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import {
  diffSuites,
  exportRepository,
  listSnapshots,
  readLog,
  removeSnapshot,
  rollback,
  takeSnapshot,
} from "../../lib/history/mod.ts";
import { checkRepository, mirror } from "../../lib/mirror/mod.ts";
import {
  listPackages,
  promote,
  prune,
  publish,
  removeComponent,
  removePackages,
  removeSuite,
} from "../../lib/publish/mod.ts";
import { config, publicFiles } from "../mirror/fixtures.ts";
import { httpMock } from "../support/http-mock.ts";
import { mockS3 } from "../support/mock-s3.ts";
import { debs, signingKey, textOf } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { upstreamArchive } from "../support/upstream.ts";

export const ours = await signingKey();
export const theirs = await signingKey();

/** For a test that runs in both: `await using repo = await place()`. */
export const PLACES = Object.entries({ folder, bucket });

export const HOUR = 3600;
export const RELEASE_FILES = ["InRelease", "Release", "Release.gpg"];
export const MODES = {
  upstream: { indexes: "upstream" },
  subset: { indexes: "subset" },
  resign: { indexes: "resign", signer: ours.signer },
};

/** The option that runs a job this many hours from now. */
export const later = (hours) => ({ now: () => new Date(Date.now() + hours * HOUR * 1000) });
export const pooled = (name, version = "1") =>
  `pool/main/${name[0]}/${name}/${name}_${version}_amd64.deb`;

/** What another tool wrote, with the Origin "Example". See `upstreamArchive` for the options. */
export async function archive(packages, { key = theirs, ...options } = {}) {
  const made = await upstreamArchive({ key });
  return await made.write(packages, options);
}

/** `defaults` go to every job but `mirror`. The result can be mirrored, like an `archive`. */
export function folder({ key = ours, ...defaults } = {}) {
  const root = join(scratch(), "repo");
  return {
    ...jobsAt({ repository: root }, () => root, key, defaults),
    root,
    keyring: key.keyring,
    write: (files) => writeTree(root, files),
    copy: (source, below = "") => cpSync(source.root, join(root, below), { recursive: true }),
    delete: (...paths) => paths.forEach((path) => rmSync(join(root, path), { recursive: true })),
    /** Gives a file other bytes of the same size. */
    damage: (path) => writeTree(root, { [path]: readFileSync(join(root, path)).reverse() }),
    [Symbol.asyncDispose]: () => Promise.resolve(),
  };
}

/** Hold it with `await using`. */
export async function bucket() {
  const s3 = await mockS3();
  function asFolder() {
    const files = [...s3.objects].map(([key, { body }]) => [key, body]);
    return writeTree(scratch(), Object.fromEntries(files));
  }
  return {
    ...jobsAt({ repository: "s3://bucket", env: s3.env }, asFolder, ours),
    s3,
    copy({ root }) {
      for (const path of Object.keys(publicFiles(root))) {
        s3.put(path, readFileSync(join(root, path)));
      }
    },
    [Symbol.asyncDispose]: () => Promise.resolve(s3.close()),
  };
}

/** `handle(request, reply, isThere)` may answer instead, by returning something. */
async function served(root, handle = () => {}) {
  const server = await httpMock((request, reply) => {
    const isThere = statSync(join(root, request.path), { throwIfNoEntry: false })?.isFile();
    if (!handle(request, reply, isThere)) reply.file(root);
  });
  return { ...server, [Symbol.asyncDispose]: () => Promise.resolve(server.stop()) };
}

function jobsAt({ repository, env }, asFolder, key, defaults = {}) {
  const warnings = [];
  const notices = [];
  const onEvent = ({ type, message }) =>
    ({ warning: warnings, notice: notices })[type]?.push(message);
  const options = { repository, env, config, onEvent, signer: key.signer, ...defaults };
  const files = () => publicFiles(asFolder());
  return {
    warnings,
    notices,
    /** Serves its present files on loopback. Hold the result with `await using`. */
    serve: (handle) => served(asFolder(), handle),
    /** The hash of each file that a client can fetch, by path. */
    files,
    filesIn: (start) => Object.entries(files()).filter(([path]) => path.startsWith(start)),
    debs: () => Object.keys(files()).filter((path) => path.endsWith(".deb")),
    text: (path) => textOf(asFolder(), path),
    publish: (more) => publish({ ...options, ...more }),
    add: (specs, more) => publish({ ...options, paths: debs(...specs), ...more }),
    remove: (packages, more) => removePackages({ ...options, packages, ...more }),
    removeComponent: (component, more) => removeComponent({ ...options, component, ...more }),
    removeSuite: (suite, more) => removeSuite({ ...options, suite, ...more }),
    promote: (from, to, more) => promote({ ...options, from, to, ...more }),
    prune: (more) => prune({ ...options, grace: 0, ...more }),
    mirror({ root: uri, keyring }, more) {
      const destination = repository;
      return mirror({
        config,
        env,
        onEvent,
        destination,
        uri,
        keyring,
        suites: ["stable"],
        ...more,
      });
    },
    list: (suite) => listPackages({ ...options, suite }),
    /** "NAME VERSION" of each package in a suite. */
    async names(suite = "stable") {
      const packages = await listPackages({ ...options, suite });
      return packages.map(({ name, version }) => `${name} ${version}`);
    },
    log: (more) => readLog({ ...options, ...more }),
    /** Each state of a suite as "NUMBER +NAME=VERSION -NAME=VERSION", newest first. */
    async states(suite = undefined) {
      const marked = (sign, packages) => packages.map((it) => `${sign}${it.name}=${it.version}`);
      return (await readLog({ ...options, suite })).map(({ state, added, removed }) =>
        [state, ...marked("+", added), ...marked("-", removed)].join(" ")
      );
    },
    diff: (from, to, more) => diffSuites({ ...options, from, to, ...more }),
    snapshot: (name, suite, more) => takeSnapshot({ ...options, name, suite, ...more }),
    snapshots: () => listSnapshots(options),
    removeSnapshot: (suite) => removeSnapshot({ ...options, suite }),
    rollback: (more) => rollback({ ...options, ...more }),
    /** Gives the export as something to mirror. */
    async export(more) {
      const file = join(scratch(), "export.tar");
      const result = await exportRepository({ ...options, file, ...more });
      return { ...result, root: file, keyring: more?.keyring ?? key.keyring };
    },
    /** Asserts that an audit finds no fault. Gives the number of packages in each suite. */
    async check({ keyring } = key, suites = undefined) {
      const result = await checkRepository({ config, uri: asFolder(), keyring, suites });
      assert.deepEqual(result.suites.flatMap(({ faults }) => faults), []);
      return Object.fromEntries(result.suites.map(({ suite, packages }) => [suite, packages]));
    },
    /** Asserts that `job` fails with all these words, and changes nothing that a client reads. */
    async refuses(job, ...words) {
      const before = files();
      await assert.rejects(job, (error) => {
        assert.equal(error.name, "AptboxError", error.stack);
        const told = [error, ...error.faults].map(({ message, hint }) => `${message}\n${hint}`);
        for (const pattern of words) assert.match(told.join("\n"), pattern);
        return true;
      });
      assert.deepEqual(files(), before);
    },
  };
}
