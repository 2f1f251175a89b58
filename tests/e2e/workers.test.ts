// A worker that fails to start costs only time, so nothing but these tests would notice.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { writeLargeDeb } from "../support/packages.ts";
import { aptboxOk, PROJECT, succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const DENO = [join(PROJECT, "node_modules/.bin/deno"), "run", "--allow-all"];
const BUN = [join(PROJECT, "node_modules/.bin/bun"), "--no-env-file"];

const debs = scratch();
const files = ["a", "b", "c"].map((name) => writeLargeDeb(debs, name, 25_000_000));

/** Gives a worker one file, then scans them all. */
function probe(lib, ending) {
  return `
    import { startWorker } from "${lib}/threads/workers${ending}";
    import { scanPackages } from "${lib}/scan/packages${ending}";
    const files = ${JSON.stringify(files)}, query = { hashes: ["sha256"] };
    const records = await scanPackages(files, { ...query, threads: 2 });
    const { promise, resolve } = Promise.withResolvers();
    const worker = startWorker("scan/worker", {
      onMessage: ({ found }) => resolve(found[0][1].digests.sha256 === records[0].digests.sha256),
      onFailure: () => resolve("no worker"),
    });
    const queue = new SharedArrayBuffer(64);
    worker.post({ files: [files[0]], sizes: [records[0].size], query, queue, thread: 0 });
    console.log(String(await promise), records.map(({ control }) => control.get("Package")).join());
    worker.stop();`;
}

function project(files) {
  const folder = writeTree(scratch(), {
    ...files,
    "package.json": readFileSync(join(PROJECT, "package.json")),
  });
  symlinkSync(join(PROJECT, "node_modules"), join(folder, "node_modules"));
  return folder;
}

async function outcome([program, ...args], cwd) {
  return (await succeed(program, [...args, "probe.js"], { cwd, env: { NO_COLOR: "1" } })).stdout;
}

/** lib/ as an npm package holds it. */
function transpiled() {
  const transpiler = new Bun.Transpiler({ loader: "ts" });
  const sources = readdirSync(join(PROJECT, "lib"), { recursive: true }).filter((it) =>
    it.endsWith(".ts")
  );
  return Object.fromEntries(sources.map((path) => [
    join("lib", path.replace(/ts$/, "js")),
    transpiler.transformSync(readFileSync(join(PROJECT, "lib", path), "utf8")).replaceAll(
      '.ts"',
      '.js"',
    ),
  ]));
}

test("workers start from the sources", async () => {
  const folder = project({ "probe.js": probe(join(PROJECT, "lib"), ".ts") });
  for (const runtime of [DENO, BUN]) assert.equal(await outcome(runtime, folder), "true a,b,c\n");
});

test("workers start from transpiled files, and are done without if missing", async () => {
  const folder = project({ ...transpiled(), "probe.js": probe("./lib", ".js") });
  for (const runtime of [DENO, BUN]) assert.equal(await outcome(runtime, folder), "true a,b,c\n");
  rmSync(join(folder, "lib/scan/worker.js"));
  for (const runtime of [DENO, BUN]) {
    assert.equal(await outcome(runtime, folder), "no worker a,b,c\n");
  }
});

test("workers start from modules that Deno loads by URL, as from JSR", async () => {
  const server = createServer((request, response) => {
    response.setHeader("content-type", "application/typescript");
    // JSR, too, writes out the address of each dependency.
    const text = readFileSync(join(PROJECT, request.url), "utf8");
    response.end(text.replaceAll('from "@noble/', 'from "/node_modules/@noble/'));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    const folder = project({
      "probe.js": probe(`http://127.0.0.1:${server.address().port}/lib`, ".ts"),
    });
    assert.equal(await outcome(DENO, folder), "true a,b,c\n");
  } finally {
    server.close();
  }
});

test("workers start in the program", async () => {
  const { stdout, stderr } = await aptboxOk(["packages", debs]);
  assert.equal(stdout.match(/^SHA512: /gm).length, 3);
  assert.doesNotMatch(stderr, /worker thread/);
});
