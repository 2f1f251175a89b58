// What a release wrote must open in every later one. Never remake these archives: add another.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { promote } from "../../lib/publish/promote.ts";
import { prune } from "../../lib/publish/prune.ts";
import { removePackages } from "../../lib/publish/remove.ts";
import { serveFolder } from "../../lib/serve/serve.ts";
import { needs } from "../support/judges.ts";
import { clientView } from "../support/repository.ts";
import { PROJECT, succeed } from "../support/run.ts";
import { writeTree } from "../support/scratch.ts";
import { key, newRepository } from "./fixtures.ts";

const SAMPLES = ["hello-aptbox 1.0-1", "hello-aptbox-data 1.0-1"];
const ARM64 = "pool/main/h/hello-aptbox/hello-aptbox_1.0-1_arm64.deb";

async function unpacked(name) {
  const repo = newRepository({ signer: "unsigned" });
  writeTree(repo.path, { CNAME: "" });
  await succeed("tar", ["-xzf", join(PROJECT, "testdata/repositories", name), "-C", repo.path]);
  return repo;
}

test(
  "a repository of format 1 is extended, promoted, pruned and signed",
  needs("tar"),
  async () => {
    const repo = await unpacked("format-1.tar.gz");
    assert.ok((await prune({ ...repo.options, dryRun: true })).deleted.includes(ARM64));

    await repo.add(["aa 1 all", "aa 2 all", "aa 3 all"]);
    assert.deepEqual((await repo.names("stable")).slice(0, 2), ["aa 2", "aa 3"]);
    assert.match(repo.text("dists/stable/Release"), /^Origin: Example\n[^]*Packages\.xz$/m);
    const patches = repo.text("dists/stable/main/binary-arm64/Packages.diff/Index");
    assert.equal(patches.match(/\.gz$/gm).length, 2);
    assert.match(repo.text("index.html"), /aa_3_all/);

    await prune(repo.options);
    await repo.publish({ signer: key.signer, adopt: true });
    assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 2", "aa 3", ...SAMPLES]);
    assert.deepEqual(repo.messages.filter((message) => !/not among the newest/.test(message)), []);
  },
);

test("the file lists of format 1 stand in for the packages", needs("tar"), async () => {
  const repo = await unpacked("format-1.tar.gz");
  const tasks = new Set();
  const onEvent = (event) => tasks.add(event.task ?? event.message);
  await promote({ ...repo.options, from: "stable", to: "next", onEvent });
  assert.deepEqual([...tasks], ["Checking packages", "Writing indexes"]);
  const contents = (suite) => repo.text(`dists/${suite}/main/Contents-amd64.gz`);
  assert.deepEqual([contents("next"), repo.messages], [contents("stable"), []]);
});

test("a live repository of format 1 is restored", needs("tar"), async () => {
  const server = await serveFolder({ folder: (await unpacked("format-1.tar.gz")).path, port: 0 });
  const job = newRepository({ signer: "unsigned", restoreFrom: server.url });
  await job.add(["aa 1"]).finally(() => server.close());
  assert.deepEqual(await job.names("2026-01"), ["hello-aptbox-data 1.0-1"]);
});

test("a flat repository of format 1 is extended", needs("tar"), async () => {
  const repo = await unpacked("format-1-flat.tar.gz");
  await repo.add(["aa 1"]);
  await removePackages({ ...repo.options, packages: ["hello-aptbox"] });
  assert.deepEqual([await repo.names(), repo.messages], [["aa 1", SAMPLES[1]], []]);
  assert.deepEqual([...new Set(repo.text("Contents-amd64.gz").match(/[^/\n]+$/gm))].sort(), [
    "aa",
    "hello-aptbox-data",
  ]);
});
