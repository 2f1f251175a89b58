import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { COMMAND_GROUPS } from "../../cmd/registry.ts";
import { PROJECT } from "../support/run.ts";

const FORMAT_AREAS = ["base", "deb822", "config", "compress", "deb", "pgp", "index"];
const LAYERS = [
  [...FORMAT_AREAS, "archive", "solve"],
  ["fs", "threads", "host", "transport", "storage"],
  ["remote", "repository"],
  ["scan", "ftparchive", "publish", "mirror", "check", "acquire", "history", "serve"],
  ["cmd"],
];
const FORMATS = 0;
const JOBS = 3;
const COMMANDS = 4;

/** A public subpath may export what lives in another job, as ./mirror does the audit. */
const isEntryPoint = (file) => /^lib\/\w+\/mod\.ts$/.test(file);

const sources = new Map(
  ["lib", "cmd"].flatMap((top) =>
    readdirSync(join(PROJECT, top), { recursive: true }).filter((path) => path.endsWith(".ts")).map(
      (path) => {
        const code = readFileSync(join(PROJECT, top, path), "utf8").replace(
          /^ *\/\*[^]*?\*\/|^ *\/\/.*/gm,
          "",
        );
        return [`${top}/${path.replaceAll("\\", "/")}`, code];
      },
    )
  ),
);

function layerOf(file) {
  const [top, area] = file.split("/");
  return LAYERS.findIndex((areas) => areas.includes(top === "cmd" ? top : area));
}

/** Static, dynamic and type imports alike. */
function importsOf(file) {
  return [...sources.get(file).matchAll(/(?:\bfrom |\bimport\(\s*|^import )"(\.[^"]+\.ts)"/gm)]
    .map(([, path]) => posix.join(posix.dirname(file), path));
}

function offenders(inLayer, pattern) {
  return [...sources].filter(([file, code]) => inLayer(layerOf(file)) && pattern.test(code)).map((
    [file],
  ) => file);
}

test("imports run one way, from commands down to formats", () => {
  assert.deepEqual([...sources.keys()].filter((file) => layerOf(file) < 0), []);
  const upwards = [...sources.keys()].flatMap((file) =>
    importsOf(file).filter((target) => layerOf(target) > layerOf(file)).map((target) =>
      `${file} -> ${target}`
    )
  );
  assert.deepEqual(upwards, []);
});

test("there is no cycle between files, or between areas", () => {
  const areaOf = (file) => file.split("/", file.startsWith("cmd") ? 1 : 2).join("/");
  for (const nodeOf of [(file) => file, areaOf]) {
    // Nothing in lib imports an entry point, so what one exports closes no circle.
    const files = [...sources.keys()].filter((file) => nodeOf !== areaOf || !isEntryPoint(file));
    const members = Map.groupBy(files, nodeOf), finished = new Set();
    const visit = (node, trail) => {
      assert.ok(!trail.includes(node), [...trail.slice(trail.indexOf(node)), node].join(" -> "));
      if (finished.has(node)) return;
      for (const next of members.get(node).flatMap(importsOf).map(nodeOf)) {
        if (next !== node) visit(next, [...trail, node]);
      }
      finished.add(node);
    };
    for (const node of members.keys()) visit(node, []);
  }
});

test("formats touch no disk, network, clock or process", () => {
  const outside =
    /^import (?!type)[^;]*from "node:|\bDate\.now\(|new Date\(\)|\bfetch\(|\b(process|Deno|Bun)\.\w/m;
  // That file holds the jobs' default clock.
  assert.deepEqual(offenders((layer) => layer === FORMATS, outside), ["lib/base/job.ts"]);
});

test("the library never prints or exits", () => {
  const talks = /\bconsole\.\w|process\.(exit|stdout|stderr)\b/;
  assert.deepEqual(offenders((layer) => layer < COMMANDS, talks), []);
});

const areaOf = (file) => file.split("/")[1];

function crossings(isFrom, isTo) {
  return [...sources.keys()].filter(isFrom).flatMap((file) =>
    importsOf(file).filter((target) => areaOf(target) !== areaOf(file) && isTo(target))
      .map((target) => `${file} -> ${target}`)
  );
}

test("no job imports another, but for scan", () => {
  const isJob = (file) => layerOf(file) === JOBS;
  const isOtherJob = (file) => isJob(file) && areaOf(file) !== "scan";
  assert.deepEqual(crossings((file) => isJob(file) && !isEntryPoint(file), isOtherJob), []);
});

test("the two ways to reach a repository do not import each other", () => {
  const isWay = (file) => layerOf(file) === JOBS - 1;
  assert.deepEqual(crossings(isWay, isWay), []);
});

test("each heading of --help has a folder of its own in cmd", () => {
  const folders = Object.values(COMMAND_GROUPS).map((entries) => {
    const paths = entries.map(({ name, load }) => {
      const [, folder, file] = /"\.\/([\w-]+)\/([\w-]+)\.ts"/.exec(load.toString());
      assert.equal(file, name);
      return folder;
    });
    assert.equal(new Set(paths).size, 1, paths.join());
    return paths[0];
  });
  assert.equal(new Set(folders).size, folders.length);
  const isInGroup = (file) => file.startsWith("cmd/") && folders.includes(areaOf(file));
  const isBelowRegistry = (file) => /^cmd\/.*\//.test(file);
  assert.deepEqual(crossings(isBelowRegistry, isInGroup), []);
});

test("only the repository model commits to a storage, or deletes from one", () => {
  const files = offenders(() => true, /\bstorage\.(commit|delete)\(/);
  assert.deepEqual(files.filter((file) => !file.startsWith("lib/repository/")), []);
  assert.ok(files.includes("lib/repository/writer.ts"));
});
