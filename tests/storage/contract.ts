import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readAll } from "../../lib/base/bytes.ts";
import { scratch } from "../support/scratch.ts";

export const MiB = 2 ** 20;

export function fingerprint(content) {
  return {
    size: Buffer.byteLength(content),
    sha256: createHash("sha256").update(content).digest("hex"),
  };
}

export function localFile(content) {
  const file = join(scratch(), "file");
  writeFileSync(file, content);
  return { file, ...fingerprint(content) };
}

export async function textAt(storage, path) {
  const source = await storage.read(path);
  return source && Buffer.from(await readAll(source)).toString();
}

/** A commit of `{ path: text }`, where undefined deletes. */
export function commitTexts(storage, files) {
  return storage.commit(
    Object.entries(files).map(([path, text]) => ({ path, content: text && Buffer.from(text) })),
  );
}

export async function pathsIn(storage, folder = "") {
  return (await Array.fromAsync(storage.list(folder))).map(({ path }) => path).sort();
}

/** What every storage must do, by title. `open()` gives a new handle on one empty storage. */
export const CONTRACT = {
  async "a missing storage reads as empty"(open) {
    const storage = open();
    assert.deepEqual(
      [
        await storage.read("a"),
        await storage.stat("a/b"),
        await pathsIn(storage),
        await Array.fromAsync(storage.walk("dists/", () => true)),
      ],
      [undefined, undefined, [], []],
    );
    assert.equal(await storage.probe("a", fingerprint("")), "absent");
  },

  async "odd names and empty files come back as they went in"(open) {
    const storage = open();
    const names = [
      "pool/g++/g++_1~rc1+b1.deb",
      "pool/a b/é%2B&<'(x)'>*!.deb",
      "pool/1%3a2:@=?#;",
      "empty",
    ];
    await storage.exclusive(async () => {
      for (const name of names) {
        assert.ok(await storage.add(name, Buffer.from(name === "empty" ? "" : name)));
      }
    });
    assert.deepEqual(await pathsIn(storage), names.toSorted());
    assert.deepEqual(await pathsIn(storage, "pool/g++/"), [names[0]]);
    const walked = await Array.fromAsync(storage.walk("pool/", (folder) => folder === "pool/g++/"));
    const direct = names.filter((name) => /^pool\/(g\+\+\/)?[^/]+$/.test(name));
    assert.deepEqual(walked.map(({ path }) => path).sort(), direct.toSorted());
    for (const name of names) {
      assert.equal(await textAt(storage, name), name === "empty" ? "" : name);
    }
  },

  async "add never overwrites, at any size"(open) {
    const storage = open();
    await storage.exclusive(async () => {
      for (const size of [5, 2 * MiB, 16 * MiB + 1]) {
        const first = randomBytes(size), second = Buffer.alloc(size), path = `pool/${size}`;
        assert.equal(await storage.add(path, localFile(first)), true);
        assert.equal(await storage.add(path, [second.subarray(0, 3), second.subarray(3)]), false);
        assert.equal(await storage.probe(path, fingerprint(first)), "same");
        assert.equal(await storage.probe(path, fingerprint(second)), "other");
        assert.equal((await storage.stat(path)).size, size);
        assert.ok(first.equals(await readAll(await storage.read(path))));
      }
    });
  },

  async "a commit replaces, copies and deletes, and moves the time on by a whole second"(open) {
    const storage = open(),
      second = async () => Math.floor((await storage.stat("d/Release")).modified / 1000);
    const large = randomBytes(9 * MiB);
    await storage.exclusive(async () => {
      await commitTexts(storage, { "d/Release": "one", "d/old": "old", "d/Contents": "small" });
      const before = await second();
      await storage.commit([
        { path: "d/copy", content: { copyOf: "d/old" } },
        { path: "d/Contents", content: large },
        { path: "d/Release", content: Buffer.from("two") },
      ]);
      assert.ok(await second() > before);
      await commitTexts(storage, { "d/old": undefined, "d/never": undefined });
    });
    assert.deepEqual(await pathsIn(storage), ["d/Contents", "d/Release", "d/copy"]);
    assert.deepEqual([await textAt(storage, "d/Release"), await textAt(storage, "d/copy")], [
      "two",
      "old",
    ]);
    assert.ok(large.equals(await readAll(await storage.read("d/Contents"))));
  },

  async "a commit that cannot be prepared changes nothing"(open) {
    const storage = open();
    const files = [{ path: "first", content: Buffer.from("1") }, {
      path: "last",
      content: { copyOf: "missing" },
    }];
    await assert.rejects(storage.exclusive(() => storage.commit(files)), { code: "not-found" });
    assert.deepEqual(await pathsIn(storage), []);
  },

  async "a file that changed since it was hashed is not stored"(open) {
    const storage = open(), local = localFile("before");
    writeFileSync(local.file, "afterwards");
    await assert.rejects(storage.exclusive(() => storage.add("a", local)), {
      code: "mismatch",
      file: local.file,
    });
    assert.deepEqual(await pathsIn(storage), []);
  },

  async "delete takes missing files, and leaves no empty folder"(open) {
    const storage = open();
    await storage.exclusive(async () => {
      await commitTexts(storage, { "pool/a+/b/c~": "1", "pool/d/e": "2" });
      await storage.delete(["pool/a+/b/c~", "pool/missing/file"]);
    });
    assert.deepEqual(await pathsIn(storage, "pool/"), ["pool/d/e"]);
  },

  async "paths outside the root, and the storage's own, are refused"(open) {
    const storage = open(), refused = { code: "unsafe-path" };
    await storage.exclusive(async () => {
      for (const path of ["../x", "a/../../x", "/x", "a\\b", "", ".aptbox/lock", ".aptbox/lease"]) {
        await assert.rejects(storage.read(path), refused);
        await assert.rejects(storage.add(path, Buffer.from("x")), refused);
        await assert.rejects(storage.add("copy", { copyOf: path }), refused);
        await assert.rejects(commitTexts(storage, { [path]: "x" }), refused);
        await assert.rejects(storage.delete([path]), refused);
      }
    });
    await assert.rejects(pathsIn(storage, "../"), refused);
  },

  async "racing writers run one at a time"(open) {
    let inside = 0;
    await Promise.all(
      Array.from({ length: 6 }, open).map((storage) =>
        storage.exclusive(async () => {
          assert.equal(++inside, 1);
          await storage.add(`writer-${(await pathsIn(storage)).length}`, Buffer.from("x"));
          inside--;
        })
      ),
    );
    assert.equal((await pathsIn(open())).length, 6);
  },
};
