import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import test from "node:test";
import { readAll } from "../../lib/base/bytes.ts";
import { indexTar } from "../../lib/deb/tar-index.ts";
import { writeDeb } from "../../lib/deb/write-deb.ts";
import { writeTar } from "../../lib/deb/write-tar.ts";
import { readInto } from "../../lib/fs/read-chunks.ts";
import { needs } from "../support/judges.ts";
import { succeed } from "../support/run.ts";
import { scratch } from "../support/scratch.ts";

const member = (path, text) => ({
  path,
  size: Buffer.byteLength(text),
  content: Buffer.from(text),
});

test(
  "GNU tar unpacks names and links of every length, without a warning",
  needs("tar"),
  async () => {
    // A PAX record's length gains a digit near 100 and near 1,000 bytes.
    const lengths = [1, 86, 87, 88, 89, 90, 91, 99, 100, 101, 985, 986, 987, 988, 989, 990, 991];
    const plain = lengths.map((length) => "x".repeat(length).replace(/(.{200}).(?=.)/g, "$1/"));
    const paths = [...plain, ...plain.map((path) => `é${path}`), "a b=c\nd"];
    async function* members() {
      for (const [index, path] of paths.entries()) {
        yield member(path, "z".repeat(index * 128));
        yield { path: `links/${index}`, linkTo: path };
      }
    }
    const cwd = scratch(), input = await readAll(writeTar(members()));
    assert.equal((await succeed("tar", ["-xf", "-", "--touch"], { cwd, input })).stderr, "");
    for (const [index, path] of paths.entries()) {
      assert.equal(fs.readFileSync(join(cwd, path), "utf8"), "z".repeat(index * 128));
      assert.equal(fs.statSync(join(cwd, `links/${index}`)).ino, fs.statSync(join(cwd, path)).ino);
    }
  },
);

test("owner and mode are fixed, and the time is 0 unless given", needs("tar"), async () => {
  const members = [member("d/", ""), { ...member("a", "x"), mtime: 86400 }];
  const input = await readAll(writeTar([...members, { ...member("b", ""), mtime: 2 ** 33 }]));
  const { stdout } = await succeed("tar", ["-tvf", "-"], { input });
  assert.deepEqual(stdout.trim().replace(/ +/g, " ").split("\n"), [
    "drwxr-xr-x root/root 0 1970-01-01 00:00 d/",
    "-rw-r--r-- root/root 1 1970-01-02 00:00 a",
    "-rw-r--r-- root/root 0 2242-03-16 12:56 b",
  ]);
});

test("members of 8 GiB are written, and found by seeking", needs("tar"), async () => {
  const zeros = new Uint8Array(2 ** 24), file = join(scratch(), "sparse.tar");
  function* content(size) {
    for (let left = size; left > 0; left -= zeros.length) yield zeros.subarray(0, left);
  }
  const sizes = [2 ** 33 - 1, 2 ** 33];
  const members = sizes.map((size) => ({ path: `${size}`, size, content: content(size) }));
  const descriptor = fs.openSync(file, "w+");
  let position = 0;
  for await (const chunk of writeTar([...members, member("last", "text")])) {
    if (chunk.buffer !== zeros.buffer) fs.writeSync(descriptor, chunk, 0, chunk.length, position);
    position += chunk.length;
  }
  assert.match((await succeed("tar", ["-tvf", file])).stdout, /8589934591 .*\n.* 8589934592 /);
  assert.equal((await succeed("tar", ["-xOf", file, "last"])).stdout, "text");
  let reads = 0;
  const index = await indexTar((at) => (reads++, readInto(new Uint8Array(4096), descriptor, at)));
  fs.closeSync(descriptor);
  assert.deepEqual([...index.values()].map(({ size }) => size), [...sizes, 4]);
  assert.ok(reads < 10, `${reads} reads`);
});

test("content of another length, and what no header can hold, are refused", async () => {
  const write = (changes) => readAll(writeTar([{ ...member("a", "four"), ...changes }]));
  await assert.rejects(write({ size: 5 }), { message: "a: it should have 5 bytes, but has 4" });
  await assert.rejects(write({ size: 3 }), { code: "mismatch", file: "a" });
  const odd = [{ path: "" }, { path: "a\0b" }, { path: "a/" }, { size: -1 }, { linkTo: "" }];
  for (const changes of odd) await assert.rejects(write(changes), { code: "usage" });
});

test("a package keeps its bytes, since a repository may hold it under the same name", async () => {
  const files = new Map([["usr/share/a", Buffer.from("text")], [
    "x".repeat(98),
    Buffer.alloc(512),
  ]]);
  const bytes = await writeDeb("Package: a\n", files, new Date("2026-01-01"));
  assert.equal(
    createHash("sha256").update(bytes).digest("hex"),
    "dbead0bc360812e7793853c2011942599b5a5da0b80358ffe68b878ec83e9873",
  );
});
