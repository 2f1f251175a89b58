import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import test from "node:test";
import { lockFile } from "../../lib/fs/lock.ts";
import { openStorage } from "../../lib/storage/open.ts";
import { aptRoot } from "../support/apt.ts";
import { needs } from "../support/judges.ts";
import { PROJECT, start, succeed } from "../support/run.ts";
import { scratch } from "../support/scratch.ts";
import { commitTexts, pathsIn } from "./contract.ts";

const BUN = join(PROJECT, "node_modules/.bin/bun"),
  WRITER = join(PROJECT, "tests/storage/writer.ts");
const timeout = 60_000;

test("a killed holder frees the lock, and the next writer clears up", { timeout }, async () => {
  const root = scratch(), { child, finished } = start(BUN, [WRITER, root, "hold"]);
  await once(child.stdout, "data");
  assert.ok(existsSync(join(root, ".aptbox/tmp")));
  let notices = 0;
  const storage = await openStorage(root, { onEvent: () => (notices++, child.kill("SIGKILL")) });
  await storage.exclusive(() => commitTexts(storage, { next: "next" }));
  assert.deepEqual([notices, (await finished).signal], [1, "SIGKILL"]);
  assert.deepEqual(await pathsIn(storage), ["next", "pool/a/package"]);
  assert.deepEqual(readdirSync(join(root, ".aptbox")), ["lock"]);
});

test("real apt's lock shuts us out", { ...needs("apt-get"), timeout }, async () => {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const apt = aptRoot(`deb http://127.0.0.1:${server.address().port} stable main`);
  const { child, finished } = start("apt-get", ["update"], { env: apt.env });
  const [socket] = await once(server, "connection"), path = join(apt.lists, "lock");
  try {
    await assert.rejects(lockFile(path), { code: "locked" });
  } finally {
    child.kill("SIGKILL");
    server.close();
    socket.destroy();
  }
  await finished;
  (await lockFile(path)).release();
});

test("everything is synced before the renames of a commit, and their folder after", {
  ...needs("strace"),
  timeout,
}, async () => {
  const root = scratch(), log = join(scratch(), "log");
  await succeed("strace", [
    "-fy",
    "-e",
    "trace=fsync,/^rename",
    "-o",
    log,
    BUN,
    WRITER,
    root,
    "commit",
  ]);
  const lines = readFileSync(log, "utf8").replaceAll(root, "").split("\n");
  const synced = (some) => some.flatMap((line) => /fsync\(\d+<(.*?)>/.exec(line)?.[1] ?? []);
  const first = lines.findIndex((line) => line.includes('"/dists/Packages"'));
  const last = lines.findIndex((line) => line.includes('"/dists/InRelease"'));
  assert.ok(0 < first && first < last);
  const staged = [first, last].map((at) => /"(\/\.aptbox\/tmp\/\d+)"/.exec(lines[at])[1]);
  for (const path of ["/pool/a/package", "/pool/a", "/pool", "", ...staged]) {
    assert.ok(synced(lines.slice(0, first)).includes(path), path);
  }
  assert.ok(synced(lines.slice(last)).includes("/dists"));
});
