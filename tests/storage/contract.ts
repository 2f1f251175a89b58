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

  async "a shared copy has the original's bytes at any size, and outlives it"(open) {
    const storage = open();
    for (const size of [0, 5, 33 * MiB]) {
      const bytes = randomBytes(size), original = `pool/a b+é%41~/${size}`;
      const content = { copyOf: original, shared: true };
      const [added, committed, replaced] = ["a", "c", "r"].map((name) => `${name}/${size}`);
      await storage.exclusive(async () => {
        await storage.add(original, bytes);
        await storage.add(replaced, Buffer.from("old"));
        const before = await storage.stat(original), old = await storage.stat(replaced);
        assert.equal(await storage.add(added, content), true);
        assert.equal(await storage.add(replaced, content), false);
        assert.equal(await textAt(storage, replaced), "old");
        await storage.commit([committed, replaced].map((path) => ({ path, content })));
        const { modified } = await storage.stat(replaced);
        assert.ok(Math.floor(modified / 1000) > Math.floor(old.modified / 1000));
        assert.deepEqual(await storage.stat(original), before);
        await commitTexts(storage, { [original]: "next" });
      });
      for (const path of [added, committed, replaced]) {
        assert.equal(await storage.probe(path, fingerprint(bytes)), "same");
        assert.ok(bytes.equals(await readAll(await storage.read(path))), path);
      }
    }
  },

  async "of shared copies that race for a name one wins, and each needs an original"(open) {
    const storage = open(), names = ["one", "1%3a2:@=?#;", "three"];
    const share = (path, copyOf) => storage.add(path, { copyOf, shared: true });
    await storage.exclusive(async () => {
      for (const name of names) await storage.add(`from/${name}`, Buffer.from(name));
      const added = await Promise.all(names.map((name) => share("copy", `from/${name}`)));
      assert.deepEqual(added.toSorted(), [false, false, true]);
      assert.equal(await textAt(storage, "copy"), names[added.indexOf(true)]);
      await share("odd", `from/${names[1]}`);
      assert.equal(await textAt(storage, "odd"), names[1]);
      for (const source of ["missing", "from"]) {
        await assert.rejects(share("none", source), { code: "not-found" });
      }
    });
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
