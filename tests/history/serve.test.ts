import assert from "node:assert/strict";
import { test } from "node:test";
import { listPackages } from "../../lib/publish/mod.ts";
import { serveFolder } from "../../lib/serve/mod.ts";
import { config } from "../mirror/fixtures.ts";
import { archive, folder, MODES, ours, theirs } from "../repository/place.ts";
import { on, versions } from "./fixtures.ts";

async function served({ root }, { keyring } = ours) {
  const warnings = [];
  const onEvent = ({ type, message }) => type === "warning" && warnings.push(message);
  const server = await serveFolder({ folder: root, port: 0, onEvent });
  const at = (day) => `${server.url}snapshots/202406${day}T120000Z/`;
  async function get(url) {
    const reply = await fetch(url);
    return [reply.status, await reply.text()];
  }
  const names = async (day, suite) =>
    versions(
      await listPackages({ repository: at(day), suite, keyring, config, allowSubset: true }),
    );
  return { ...server, at, get, names, warnings, [Symbol.asyncDispose]: server.close };
}

for (const flat of [false, true]) {
  test(`a ${flat ? "flat " : ""}repository is served as it stood at any time`, async () => {
    const repo = folder({ flat, keep: 1 });
    const [suite, base] = flat ? ["./", ""] : ["stable", "dists/stable/"];
    await repo.add(["aa 1"], on("02"));
    const first = repo.text(`${base}InRelease`);
    await repo.add(["aa 2"], on("04"));
    await using server = await served(repo);
    assert.deepEqual(await server.get(`${server.at("03")}${base}InRelease`), [200, first]);
    assert.deepEqual([await server.names("03", suite), await server.names("04", suite)], [
      ["aa 1"],
      ["aa 2"],
    ]);
    await assert.rejects(server.names("01", suite));
    assert.match(server.warnings.join("\n"), /has no state of that time/);
    await repo.prune();
    await assert.rejects(server.names("03", suite));
    assert.match(server.warnings.join("\n"), /has had state 1 pruned/);
  });
}

for (const [mode, options] of Object.entries(MODES)) {
  test(`a ${mode} mirror is served as it stood, though upstream has no by-hash files`, async () => {
    const repo = folder();
    const upstream = await archive(["aa 1"], { byHash: false });
    await repo.mirror(upstream, { ...options, ...on("02") });
    await repo.mirror(await upstream.write(["aa 2"], { byHash: false }), {
      ...options,
      ...on("04"),
    });
    await using server = await served(repo, mode === "resign" ? ours : theirs);
    assert.deepEqual([await server.names("03"), await server.names("05")], [["aa 1"], ["aa 2"]]);
  });
}

test("an alias is served as the suite that it stood for then", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suite: "one", aliases: ["stable"], ...on("02") });
  await repo.add(["aa 2"], { suite: "two", aliases: ["stable"], ...on("04") });
  await using server = await served(repo);
  assert.deepEqual(await server.names("03", "stable"), ["aa 1"]);
});

test("hidden files stay hidden, a bad ID is not found, and a real folder of that name comes first", async () => {
  const repo = folder();
  await repo.add(["aa 1"], on("02"));
  repo.write({ "snapshots/mine/readme": "mine" });
  await using server = await served(repo);
  const paths = [".aptbox/suites.json", "%2eaptbox/suites.json", "dists/%2e%2e%2f.aptbox/lock"];
  for (const path of paths) assert.equal((await server.get(server.at("03") + path))[0], 404);
  assert.equal((await server.get(`${server.url}snapshots/never/dists/stable/InRelease`))[0], 404);
  assert.deepEqual(await server.get(`${server.url}snapshots/mine/readme`), [200, "mine"]);
});
