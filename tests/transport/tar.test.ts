import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { readAll } from "../../lib/base/bytes.ts";
import { writeTar } from "../../lib/deb/write-tar.ts";
import { isTransient } from "../../lib/transport/fetch-error.ts";
import { redirectTarget } from "../../lib/transport/http/redirect.ts";
import { parseMirrorList } from "../../lib/transport/mirror-list.ts";
import { parseUri, tarUri } from "../../lib/transport/uri.ts";
import { needs } from "../support/judges.ts";
import { succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { BODY, fetcher, get, release, site, wanted } from "./support.ts";

const LONG = `${"folder/".repeat(20)}g++_1%3a2~é?#.deb`;
const member = (path, content = BODY) => ({ path, size: content.length, content });
const packed = async (...members) => Buffer.from(await readAll(writeTar(members)));

function saved(bytes, name = "export.tar") {
  return join(writeTree(scratch(), { [name]: bytes }), name);
}

test("members and their hard links are read in place, whatever the archive's name", async () => {
  const links = [{ path: "dists/file", linkTo: LONG }, { path: "file", linkTo: "dists/file" }];
  const bytes = await packed(member("empty", Buffer.of()), member(LONG), ...links);
  const file = saved(bytes, "a.tar/é +%41@?#"), base = tarUri(file);
  await get(base);
  await get(`${base}/dists/`);
  await using client = fetcher();
  assert.equal((await client.verify(wanted(base, LONG))).status, "fetched");
  assert.equal((await client.unverified(release(base, "empty"))).bytes.length, 0);
  for (const request of [wanted(base, "gone"), wanted(base, "dists"), wanted(`${base}.gone`)]) {
    assert.equal((await client.verify(request)).status, "missing");
  }
});

for (const format of ["gnu", "posix"]) {
  test(`an archive that GNU tar repacked as ${format} is read`, needs("tar"), async () => {
    const root = site({ [LONG]: BODY }), file = join(scratch(), "repacked");
    fs.linkSync(join(root, LONG), join(root, `${LONG}.link`));
    fs.symlinkSync(LONG, join(root, "symlink"));
    await succeed("mkfifo", [join(root, "pipe")]);
    await succeed("tar", ["-cf", file, `--format=${format}`, "-C", root, "."]);
    await using client = fetcher();
    const status = async (path) => (await client.verify(wanted(tarUri(file), path))).status;
    for (const path of ["file", LONG, `${LONG}.link`]) assert.equal(await status(path), "fetched");
    for (const path of ["symlink", "pipe", "folder"]) assert.equal(await status(path), "missing");
  });
}

test("a download from an archive continues from its part", async () => {
  const base = tarUri(saved(await packed(member("file"))));
  const path = saved(BODY.subarray(0, 1000), "part");
  await using client = fetcher();
  const { transferred } = await client.toFile(wanted(base), { path, resume: true });
  assert.equal(transferred, BODY.length - 1000);
  assert.ok(BODY.equals(fs.readFileSync(path)));
});

test("an archive that is not whole is refused, even for a member that is", async () => {
  const small = member("small", Buffer.from("x"));
  const whole = await packed(small, member("file"), member(LONG));
  const changed = (change) => {
    const copy = Buffer.from(whole);
    change(copy);
    return copy;
  };
  const cuts = [512, 1024, 1100, 5000, -1024, -512, -1, whole.indexOf("PaxHeader") + 1024];
  const cases = [
    ...cuts.map((end) => [whole.subarray(0, end), /archive is cut off/]),
    [changed((bytes) => bytes[1030]++), /wrong checksum/],
    [changed((bytes) => bytes.fill(0, 1024, 1536)), /data after an end marker/],
    [Buffer.concat([whole, whole]), /data after an end marker/],
    [await packed(small, member("./small")), /names "small" twice/],
    [await packed(small, { path: "a", linkTo: "b" }), /"a" links to "b"/],
    [gzipSync(whole), /compressed with gzip/],
    [BODY, /no tar archive/],
    [Buffer.of(), /no tar archive/],
  ];
  for (const [bytes, cause] of cases) {
    const file = saved(bytes);
    await using client = fetcher();
    const error = await client.unverified(release(tarUri(file), "small")).catch((error) => error);
    assert.deepEqual([error.code, error.file, isTransient(error)], ["corrupt", file, false]);
    assert.match(error.reason, cause);
  }
});

test("the headers are read once, and an archive that shrinks later is cut off", async () => {
  const file = saved(await packed(member("a"), member("b"))), base = tarUri(file);
  await using client = fetcher();
  await client.verify(wanted(base, "b"));
  fs.truncateSync(file, BODY.length + 2000);
  assert.equal((await client.verify(wanted(base, "a"))).status, "fetched");
  await assert.rejects(client.verify(wanted(base, "b")), { code: "corrupt", file });
});

test("no server can lead to a local archive", () => {
  const list = Buffer.from("tar:/export.tar\nhttp://127.0.0.1/\n"), skipped = [];
  assert.equal(parseMirrorList(list, "http://127.0.0.1/list", (it) => skipped.push(it)).length, 1);
  assert.match(skipped.join(), /cannot name local files/);
  for (const location of ["tar:/export.tar/file", "TAR://localhost/export.tar/file"]) {
    assert.throws(() => redirectTarget(parseUri("http://127.0.0.1/"), location), /refused/);
  }
});
