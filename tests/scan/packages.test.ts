import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { HASH_NAMES } from "../../lib/base/hash.ts";
import { WorkerPool } from "../../lib/scan/worker-pool.ts";
import { findFiles } from "../../lib/scan/find-files.ts";
import { scanPackages } from "../../lib/scan/packages.ts";
import { needs } from "../support/judges.ts";
import { deb, writeDeb, writeLargeDeb } from "../support/packages.ts";
import { succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

test("each file gets its record or its error, in the order given", async () => {
  const folder = writeTree(scratch(), { "bad.deb": "junk" });
  const good = [writeDeb(folder), writeLargeDeb(folder, "large", 700_000)];
  const files = [good[0], join(folder, "bad.deb"), join(folder, "gone.deb"), folder, good[1]];
  const events = [];
  const outcomes = await scanPackages(files, {
    hashes: HASH_NAMES,
    onEvent: (it) => events.push(it),
  });
  assert.deepEqual(outcomes.map(({ file }) => file), files);
  assert.deepEqual(outcomes.slice(1, 4).map(({ code }) => code), ["corrupt", "not-found", "io"]);
  for (const { file, size, digests } of [outcomes[0], outcomes[4]]) {
    const bytes = readFileSync(file);
    assert.equal(size, bytes.length);
    for (const hash of HASH_NAMES) {
      assert.equal(digests[hash], createHash(hash).update(bytes).digest("hex"));
    }
  }
  const { done, total, bytesDone, bytesTotal } = events.at(-1);
  assert.deepEqual([done, total, bytesDone], [5, 5, bytesTotal]);
});

test("damage in the data archive shows when it is decoded", async () => {
  const bytes = deb();
  bytes[bytes.length - 7] ^= 1;
  const file = join(writeTree(scratch(), { "x.deb": bytes }), "x.deb");
  assert.equal((await scanPackages([file], { hashes: [] }))[0].size, bytes.length);
  assert.equal((await scanPackages([file], { hashes: [], verify: true }))[0].code, "corrupt");
});

test("threads change nothing in the outcome", async () => {
  const folder = writeTree(scratch(), { "bad.deb": "junk" });
  for (let n = 0; n < 8; n++) writeLargeDeb(folder, `large${n}`, 6_000_000);
  for (let n = 0; n < 40; n++) writeDeb(folder, { name: `small${n}` });
  const scan = async (threads) =>
    (await scanPackages(findFiles(folder), { hashes: ["sha256"], contents: true, threads }))
      .map((it) => ({ ...it, control: it.control?.text }));
  assert.deepEqual(await scan(3), await scan(1));
  await assert.rejects(scan(0), { code: "usage" });
});

test("a file that grows or shrinks while it is read is an error", async () => {
  const file = writeDeb(scratch()), { length } = readFileSync(file), messages = [];
  const list = { files: [file, file], sizes: [length - 1, length + 1], query: { hashes: [] } };
  await new WorkerPool(1).read(list, (_, outcome) => messages.push(outcome.reason));
  assert.deepEqual(messages, Array(2).fill("the file changed while it was being read"));
});

test("cancelling stops every thread in mid-file", async () => {
  const folder = scratch(), controller = new AbortController(), reason = new Error("stop");
  const files = ["a", "b", "c"].map((name) => writeLargeDeb(folder, name, 9_000_000_000));
  const scan = scanPackages(files, {
    hashes: HASH_NAMES,
    signal: controller.signal,
    onEvent: ({ bytesDone }) => bytesDone > 0 && controller.abort(reason),
  });
  await assert.rejects(scan, reason);
});

test(
  "findFiles lists what apt-ftparchive does, in its order",
  needs("apt-ftparchive"),
  async () => {
    const names = [
      "b/x.deb",
      "b.deb",
      "b-c/x.deb",
      "B.udeb",
      "é.deb",
      "\u{1f600}.deb",
      "\uff41.deb",
    ];
    const root = writeTree(
      scratch(),
      Object.fromEntries([...names, "x.txt"].map((it) => [it, deb()])),
    );
    symlinkSync("..", join(root, "b/loop"));
    const { stdout } = await succeed("apt-ftparchive", ["packages", root]);
    assert.deepEqual(
      findFiles(root, { extensions: [".deb", ".udeb"] }),
      stdout.match(/(?<=^Filename: ).*/gm),
    );
  },
);

test("findFiles follows links, but visits no folder twice", () => {
  const base = writeTree(scratch(), { "in/real/a.deb": "", "out/b.deb": "" }),
    root = join(base, "in");
  const links = { alias: "real", outer: "../out", "c.deb": "real/a.deb", "d.deb": "gone" };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  const find = (options) => findFiles(root, options).map((path) => path.slice(root.length + 1));
  assert.deepEqual(find(), ["c.deb", "d.deb", "outer/b.deb", "real/a.deb"]);
  const events = [];
  assert.equal(find({ skipBrokenLinks: true, onEvent: (it) => events.push(it) }).length, 3);
  assert.match(events[0].message, /d\.deb/);
  assert.throws(() => findFiles(join(base, "none")), { code: "not-found", message: /none/ });
});

test("a name that is not UTF-8 is found and read", { skip: "Deno" in globalThis }, async () => {
  const root = scratch(),
    folder = Buffer.concat([Buffer.from(root), Buffer.from("/\xe9", "latin1")]);
  mkdirSync(folder);
  writeFileSync(Buffer.concat([folder, Buffer.from("/\xe8.deb", "latin1")]), deb());
  const [record] = await scanPackages(findFiles(root), { hashes: [] });
  assert.deepEqual([record.file, record.control.get("Package")], [
    `${root}/\udce9/\udce8.deb`,
    "hello",
  ]);
});
