import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { folder, PLACES } from "../repository/place.ts";

const ON = { changelogs: true, url: "https://example.org/apt/", origin: "Example" };
const logged = (name, version, text, more) => ({
  name,
  version,
  files: { [`usr/share/doc/${name}/changelog.Debian.gz`]: gzipSync(text) },
  ...more,
});
const logsOf = (repo) =>
  Object.fromEntries(
    repo.filesIn("changelogs/").map(([path]) => [path.slice(11), repo.text(path)]),
  );

for (const [kind, place] of PLACES) {
  test(`${kind}: a changelog lives as long as a suite lists its package`, async () => {
    await using live = await place();
    await live.add([logged("aa", "1:1", "aa one")], { suite: "old", origin: "Example" });
    await live.publish({ suite: "old", ...ON });
    await live.promote("old", "stable");
    await live.add([logged("libbb2", "2+b1", "bb", { fields: { Source: "libbb (2)" } })]);
    assert.match(
      live.text("dists/stable/Release"),
      /^Changelogs: https:\/\/example.org\/apt\/changelogs\/@CHANGEPATH@_changelog$/m,
    );
    await live.remove(["aa"], { suite: "old" });
    await live.prune();
    const both = {
      "main/a/aa/aa_1_changelog": "aa one",
      "main/libb/libbb/libbb_2_changelog": "bb",
    };
    assert.deepEqual(logsOf(live), both);

    await using server = await live.serve();
    await using job = await place();
    await job.add([logged("aa", "1:2", "aa two")], { restoreFrom: server.url });
    assert.deepEqual(logsOf(job), { ...both, "main/a/aa/aa_2_changelog": "aa two" });
    await job.remove(["aa"], { suite: "stable" });
    await job.prune();
    assert.deepEqual(Object.values(logsOf(job)), ["bb"]);
    await job.publish({ changelogs: false });
    await job.prune();
    assert.deepEqual([logsOf(job), live.warnings, job.warnings], [{}, [], []]);
  });
}

test("a changelog is Debian's before upstream's, from any package of its source", async () => {
  const repo = folder();
  const files = {
    "usr/share/doc/aa-data/changelog.gz": gzipSync("upstream's"),
    "usr/share/doc/aa-data/changelog.Debian.gz": gzipSync("Debian's"),
  };
  await repo.add(["aa 1", { name: "aa-data", version: "1", fields: { Source: "aa" }, files }], ON);
  assert.deepEqual([logsOf(repo), repo.notices], [{ "main/a/aa/aa_1_changelog": "Debian's" }, []]);
  await repo.add([logged("aa", "1", "rebuilt")], { replace: true });
  assert.deepEqual(Object.values(logsOf(repo)), ["rebuilt"]);
});

test("a package with no changelog, a damaged one or an unsafe source is published without", async () => {
  const repo = folder();
  const cut = { "usr/share/doc/bb/changelog.gz": gzipSync("text").subarray(0, 12) };
  const unsafe = logged("cc", "1", "x", { fields: { Source: "cc (1/../../../../../x)" } });
  await repo.add(["aa 1", { name: "bb", files: cut }, unsafe], ON);
  assert.deepEqual([logsOf(repo), (await repo.names()).length], [{}, 3]);
  assert.match(repo.notices.join(), /2 packages have no changelog.*: aa, bb/);
  assert.match(repo.warnings.join(), /the changelog of .*bb_1.0_amd64.deb is not published/);
});

test("changelogs need an address, and an Origin or Label", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.refuses(() => repo.publish({ ...ON, url: undefined }), /--url/);
  await repo.refuses(
    () => repo.publish({ ...ON, origin: undefined }),
    /--origin. It has no default/,
  );
  await repo.publish({ ...ON, origin: undefined, label: "Example" });
  await repo.refuses(() => repo.publish({ url: "" }), /--url/);
});
