import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import test from "node:test";
import { writeFileAtomically } from "../../lib/fs/atomic-file.ts";
import { FolderStorage } from "../../lib/storage/folder/folder-storage.ts";
import { Scratch } from "../../lib/storage/folder/scratch.ts";
import { lockFile } from "../../lib/fs/lock.ts";
import { openStorage } from "../../lib/storage/open.ts";
import { aptRoot } from "../support/apt.ts";
import { atEveryFault } from "../support/faulty-storage.ts";
import { needs } from "../support/judges.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { commitTexts, CONTRACT, localFile, MiB, pathsIn, textAt } from "./contract.ts";

for (const [title, check] of Object.entries(CONTRACT)) {
  test(`folder: ${title}`, { timeout: 60_000 }, () => {
    const folder = join(scratch(), "a new", "dépôt");
    return check(() => new FolderStorage(folder, {}));
  });
}

test("reading creates nothing, and other addresses are refused", async () => {
  const parent = scratch();
  assert.deepEqual(await pathsIn(await openStorage(join(parent, "repo"))), []);
  assert.deepEqual(fs.readdirSync(parent), []);
  for (const location of ["", "gs://bucket"]) {
    await assert.rejects(openStorage(location), { code: "usage" });
  }
});

test("no link leads a read, a write or a deletion outside the root", async () => {
  const outside = writeTree(scratch(), { secret: "kept" }),
    root = writeTree(scratch(), { "real/a": "a" });
  fs.symlinkSync(outside, join(root, "pool"));
  fs.symlinkSync(join(outside, "secret"), join(root, "Release"));
  fs.symlinkSync("real", join(root, "alias"));
  const storage = await openStorage(root), refused = { code: "unsafe-path" };
  await storage.exclusive(async () => {
    await assert.rejects(storage.read("pool/secret"), refused);
    await assert.rejects(storage.read("Release"), refused);
    await assert.rejects(storage.add("pool/new/file", Buffer.from("x")), refused);
    await assert.rejects(commitTexts(storage, { "pool/secret": "x" }), refused);
    await assert.rejects(storage.delete(["pool/secret"]), refused);
    assert.deepEqual(await pathsIn(storage), ["real/a"]);
    await commitTexts(storage, { Release: "in place of the link" });
  });
  assert.equal(await textAt(storage, "alias/a"), "a");
  assert.deepEqual(fs.readdirSync(outside), ["secret"]);
  assert.equal(fs.readFileSync(join(outside, "secret"), "utf8"), "kept");
});

test("links in place of the lock and the scratch folder are not followed", async () => {
  for (const name of [".aptbox", ".aptbox/lock", ".aptbox/tmp"]) {
    const outside = writeTree(scratch(), { kept: "" }), root = scratch();
    if (name !== ".aptbox") fs.mkdirSync(join(root, ".aptbox"));
    fs.symlinkSync(outside, join(root, name));
    const storage = await openStorage(root),
      written = storage.exclusive(() => commitTexts(storage, { a: "a" }));
    await (name === ".aptbox/tmp" ? written : assert.rejects(written, { code: "unsafe-path" }));
    assert.deepEqual(fs.readdirSync(outside), ["kept"]);
  }
});

test("a stored file is no link to its original, and does not take over its permissions", async () => {
  const root = writeTree(scratch(), { usual: "" }), storage = await openStorage(root);
  for (const size of [10, MiB]) {
    for (const disposable of [false, true]) {
      const local = { ...localFile(Buffer.alloc(size)), disposable },
        name = `${size}-${disposable}`;
      fs.chmodSync(local.file, 0o600);
      await storage.exclusive(() => storage.add(name, local));
      const { mode, nlink } = fs.statSync(join(root, name));
      assert.deepEqual([mode, nlink], [fs.statSync(join(root, "usual")).mode, 1]);
      assert.equal(fs.existsSync(local.file), !disposable);
    }
  }
});

test("a shared copy is a hard link, unless it needs a time of its own", async () => {
  const root = writeTree(scratch(), { empty: "", small: "x", large: Buffer.alloc(MiB) });
  const storage = await openStorage(root), stat = (path) => fs.statSync(join(root, path));
  await storage.exclusive(async () => {
    for (const name of ["empty", "small", "large"]) {
      const content = { copyOf: name, shared: true };
      fs.utimesSync(join(root, name), 2000, 2000);
      writeTree(root, { [`${name}.older`]: "old", [`${name}.newer`]: "old" });
      fs.utimesSync(join(root, `${name}.older`), 1000, 1000);
      await storage.add(`${name}.added`, content);
      const paths = ["added", "new", "older", "newer"].map((kind) => `${name}.${kind}`);
      await storage.commit(paths.map((path) => ({ path, content })));
      const areLinks = paths.map((path) => stat(path).ino === stat(name).ino);
      assert.deepEqual(areLinks, [true, true, true, false]);
      assert.deepEqual([stat(name).mtimeMs, stat(name).nlink], [2_000_000, 4]);
      assert.deepEqual(fs.readdirSync(join(root, ".aptbox/tmp")), []);
    }
  });
});

test("a new large file keeps its time in a commit once a copy shares it", async () => {
  const root = writeTree(scratch(), { plain: "old" }), storage = await openStorage(root);
  await storage.exclusive(async () => {
    await storage.add("by-hash", Buffer.alloc(MiB));
    await storage.add("shared", { copyOf: "by-hash", shared: true });
    fs.utimesSync(join(root, "shared"), 1000, 1000);
    await storage.commit([{ path: "plain", content: { copyOf: "by-hash" } }]);
  });
  assert.equal(fs.statSync(join(root, "shared")).mtimeMs, 1_000_000);
});

test("a shared copy is a plain one where no link can be made", async () => {
  const root = writeTree(scratch(), { original: "text" }), storage = await openStorage(root);
  const { link } = Scratch.prototype, content = { copyOf: "original", shared: true };
  // A link fails for real, since its source is not there.
  Scratch.prototype.link = function (file) {
    return link.call(this, `${file}.missing`);
  };
  try {
    await storage.exclusive(async () => {
      await storage.add("added", content);
      await storage.commit([{ path: "committed", content }]);
    });
  } finally {
    Scratch.prototype.link = link;
  }
  for (const path of ["added", "committed"]) assert.equal(await textAt(storage, path), "text");
  assert.equal(fs.statSync(join(root, "original")).nlink, 1);
});

test("a fault at any step leaves the last file of a commit unswitched until the rest is there", async () => {
  const states = new Set();
  const faults = await atEveryFault(async (wrap) => {
    const inner = await openStorage(scratch()), storage = wrap(inner);
    await storage.exclusive(async () => {
      await storage.add("a", Buffer.from("a"));
      await commitTexts(storage, { b: "b", c: "c" });
    }).catch((error) => assert.match(error.message, /injected/));
    states.add((await pathsIn(inner)).join(""));
  });
  assert.deepEqual([faults, ...states], [3, "", "a", "ab", "abc"]);
});

test("a failed atomic write keeps the old file and leaves nothing beside it", async () => {
  const folder = writeTree(scratch(), { file: "old" });
  function* failing() {
    yield Buffer.from("half");
    throw Object.assign(new Error(), { code: "ENOSPC" });
  }
  await assert.rejects(writeFileAtomically(join(folder, "file"), failing()), /file: no space left/);
  assert.deepEqual(fs.readdirSync(folder), ["file"]);
  assert.equal(fs.readFileSync(join(folder, "file"), "utf8"), "old");
});

test(
  "the lock shuts out real apt and this process, and stays empty",
  needs("apt-get"),
  async () => {
    const apt = aptRoot(""), path = join(apt.lists, "lock"), lock = await lockFile(path);
    await assert.rejects(lockFile(path), { code: "locked", file: path });
    assert.match((await apt.get("update")).stderr, /Could not get lock/);
    lock.release();
    await apt.clean("update");
    assert.equal(fs.statSync(path).size, 0);
  },
);

test("thousands of overlapping adds store each name once, and each fault is its own", {
  timeout: 60_000,
}, async () => {
  const outside = writeTree(scratch(), { source: "copied" });
  const root = writeTree(scratch(), { "pool/old": "old", "blocked": "a file" });
  fs.symlinkSync(outside, join(root, "out"));
  const storage = await openStorage(root), expected = new Map();
  const copied = { file: join(outside, "source"), size: 6, sha256: "" };
  async function round(at) {
    const path = `pool/${at % 300}/${at}`, texts = [`first ${at}`, `second ${at}`];
    const added = await Promise.all(texts.map((text) => storage.add(path, Buffer.from(text))));
    assert.deepEqual(added.toSorted(), [false, true]);
    expected.set(path, texts[added.indexOf(true)]);
    if (at % 50 > 0) return;
    assert.equal(await storage.add(`${path}.copy`, copied), true);
    expected.set(`${path}.copy`, "copied");
    assert.equal(await storage.add("pool/old", Buffer.from("new")), false);
    await assert.rejects(storage.add(`out/${at}`, copied), { code: "unsafe-path" });
    await assert.rejects(storage.add(`blocked/${at}`, copied), /not a folder/);
    await assert.rejects(storage.add(`${path}.bad`, { ...copied, size: 5 }), { code: "mismatch" });
  }
  // The second thread takes a moment to start, so the rounds go on until it has been seen at work.
  const helped = () =>
    availableParallelism() < 2 || fs.existsSync(join(root, ".aptbox/tmp/helper"));
  await storage.exclusive(async () => {
    for (let start = 0, left = 3; left > 0; start += 400) {
      assert.ok(start < 40_000, "no second thread");
      if (helped()) left--;
      await Promise.all(Array.from({ length: 400 }, (_, index) => round(start + index)));
    }
  });
  expected.set("pool/old", "old").set("blocked", "a file");
  assert.equal((await pathsIn(storage)).length, expected.size);
  for (const [path, text] of expected) {
    assert.equal(fs.readFileSync(join(root, path), "utf8"), text);
  }
  assert.deepEqual(fs.readdirSync(outside), ["source"]);
  assert.deepEqual(fs.readdirSync(join(root, ".aptbox")), ["lock"]);
});

/** A folder with the given files and links, and a function that walks it. */
function linkedFolder(files, links) {
  const root = writeTree(scratch(), Object.fromEntries(files.map((path) => [path, ""])));
  for (const [path, target] of Object.entries(links)) fs.symlinkSync(target, join(root, path));
  const storage = new FolderStorage(root, {});
  return (folder, enter = () => true) => Array.fromAsync(storage.walk(folder, enter));
}

test("a walk enters links to folders, and gives each file's real path", async () => {
  const walk = linkedFolder(["dists/one/Release", "dists/one/main/Packages"], {
    "dists/stable": "one",
    "dists/one/Alias": "Release",
    "dists/broken": "nowhere",
  });
  const throughLink = [
    { path: "dists/stable/Alias", target: "dists/one/Release" },
    { path: "dists/stable/Release", target: "dists/one/Release" },
    { path: "dists/stable/main/Packages", target: "dists/one/main/Packages" },
  ];
  assert.deepEqual(await walk("dists/stable/"), throughLink);
  assert.deepEqual(await walk(""), [
    { path: "dists/one/Alias", target: "dists/one/Release" },
    { path: "dists/one/Release" },
    { path: "dists/one/main/Packages" },
    ...throughLink,
  ]);
});

test("a walk does not loop through a link to a folder above", async () => {
  const loop = (path, target) => ({ path, target, skipped: "loop" });
  const walk = linkedFolder(["Release", "a/file"], { "debian": ".", "a/up": "..", "a/self": "." });
  assert.deepEqual(await walk(""), [
    { path: "Release" },
    { path: "a/file" },
    loop("a/self", "a"),
    loop("a/up", ""),
    loop("debian", ""),
  ]);
  assert.deepEqual(await walk("a/"), [
    { path: "a/file" },
    loop("a/self", "a"),
    { path: "a/up/Release", target: "Release" },
    loop("a/up/a", "a"),
    loop("a/up/debian", ""),
  ]);
});

test("a walk flags a link to a folder outside, and does not follow it", async () => {
  const outside = writeTree(scratch(), { secret: "" });
  const walk = linkedFolder(["own"], { file: join(outside, "secret"), folder: outside });
  assert.deepEqual(await walk(""), [
    { path: "folder", skipped: "unreachable" },
    { path: "own" },
  ]);
});

test("a walk leaves out the folders that the caller declines, linked or not", async () => {
  const walk = linkedFolder(["a/file", "a/skip/deep/file", "b/file"], { "b/skip": "../a" });
  const asked = [];
  const names = await walk("", (folder) => {
    asked.push(folder);
    return !folder.endsWith("/skip/");
  });
  assert.deepEqual(names, [{ path: "a/file" }, { path: "b/file" }]);
  assert.deepEqual(asked, ["a/", "a/skip/", "b/", "b/skip/"]);
});
