import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { stanza } from "../../scripts/archives.ts";
import { folder, PLACES } from "../repository/place.ts";
import { checksumFields, deb, writeDeb, writeSource } from "../support/packages.ts";
import { debs } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const ORIGINAL = "hello_1.orig.tar.gz";

function revision(number, { original = "upstream", withOriginal = false } = {}) {
  const out = scratch();
  const files = { [ORIGINAL]: original, [`hello_1-${number}.debian.tar.xz`]: `${number}` };
  const dsc = writeSource(out, { version: `1-${number}`, files });
  if (!withOriginal) rmSync(join(out, ORIGINAL));
  return dsc;
}

function writeChanges(out, Distribution, paths) {
  const files = Object.fromEntries(paths.map((path) => [basename(path), readFileSync(path)]));
  const text = stanza({ Source: "hello", Distribution, ...checksumFields(files) });
  return join(writeTree(out, { "hello_1.0_amd64.changes": text }), "hello_1.0_amd64.changes");
}

for (const [kind, place] of PLACES) {
  test(`${kind}: a later revision finds its upstream tarball in the pool`, async () => {
    await using repo = await place();
    await repo.refuses(() => repo.publish({ paths: [revision(2)] }), /neither beside it nor/);
    await repo.publish({ paths: [revision(2), revision(1, { withOriginal: true })], keep: 1 });
    await repo.publish({ paths: [revision(3)] });
    await repo.publish({ paths: [revision(3)] });
    await repo.publish({ paths: [revision(4)], suite: "testing", component: "contrib" });
    const changed = () => repo.publish({ paths: [revision(5, { original: "changed!" })] });
    await repo.refuses(changed, /hello_1.orig.tar.gz, which is neither/);
    await repo.prune();
    assert.deepEqual([await repo.check(), repo.warnings], [{ stable: 1, testing: 1 }, []]);
  });
}

test("a build folder is taken as it is, by its name or by all that is in it", async () => {
  const out = scratch();
  writeChanges(out, "stable", [writeDeb(out), writeSource(out)]);
  writeTree(out, {
    "hello_1.0_amd64.buildinfo": "x",
    "hello_1.0_amd64.build": "x",
    "SHA256SUMS": "x",
    "logs/lintian.txt": "x",
    "hello-1.0/debian/changelog": "x",
    "hello-1.0/tests/sample.deb": deb({ name: "sample" }),
    "hello-1.0/tests/broken.dsc": "x",
  });
  for (const paths of [[out], readdirSync(out).map((name) => join(out, name))]) {
    const repo = folder();
    await repo.publish({ paths, strict: true });
    assert.deepEqual(await repo.names(), ["hello 1.0", "hello 1.0"]);
    assert.match(repo.notices.join(), /sample.deb is part of the source tree hello-1.0/);
  }
  const repo = folder();
  const only = (...paths) => () => repo.publish({ paths });
  await repo.refuses(only(join(out, "hello_1.0_amd64.buildinfo")), /not named like a package/);
  await repo.refuses(only(...debs("aa 1"), join(out, "SHA256SUMS")), /not named like a package/);
  await repo.refuses(only(out, join(out, "absent.buildinfo")), /no such file/);
});

test("a .changes for another distribution is a warning, and with strict an error", async () => {
  const out = scratch();
  const changes = (name) => [writeChanges(out, name, [writeDeb(out)])];
  const repo = folder();
  await repo.add(["aa 1"], { suite: "trixie", aliases: ["stable"], fields: { Suite: "current" } });
  const strictly = (name, more) => repo.publish({ paths: changes(name), strict: true, ...more });
  await repo.refuses(() => strictly("UNRELEASED"), /meant for UNRELEASED, not for trixie/);
  for (const name of ["trixie", "stable", "current", "sid trixie"]) await strictly(name);
  await strictly("sid", { suites: ["trixie", "sid"] });
  await repo.publish({ paths: changes("experimental") });
  assert.deepEqual(repo.warnings.map((it) => /meant for (\w+)/.exec(it)[1]), ["experimental"]);
});

test("what dpkg rejects, or no Debian runs, is a warning, and with strict an error", async () => {
  const repo = folder();
  const doubtful = [{ arch: "x86_64" }, { name: "aa", fields: { Essential: "false" } }];
  await repo.refuses(() => repo.add(doubtful, { strict: true }), /x86_64/, /Essential/);
  await repo.add(doubtful);
  assert.deepEqual([repo.warnings.length, (await repo.names()).length], [2, 2]);
  await repo.add([{ arch: "aarch64" }], { strict: true, architectures: ["aarch64"] });
});
