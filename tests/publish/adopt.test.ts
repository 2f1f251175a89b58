import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { prune } from "../../lib/publish/prune.ts";
import { deb } from "../support/packages.ts";
import { clientView, sha256 } from "../support/repository.ts";
import { writeTree } from "../support/scratch.ts";
import { key, newRepository } from "./fixtures.ts";

const OLD = deb({ name: "old" });
const PACKAGES = "Package: old\nVersion: 1.0\nArchitecture: amd64\nFilename: pool/old.deb\n" +
  `Size: ${OLD.length}\nSHA256: ${sha256(OLD)}\n`;

/** A tree as a script around apt-ftparchive leaves it: the Release lists all that is below it. */
function foreign(base, files, fields = "") {
  const repo = newRepository();
  const rows = Object.entries(files).map(([path, text]) =>
    ` ${sha256(text)} ${text.length} ${path}\n`
  );
  writeTree(join(repo.path, base), { ...files, Release: `${fields}SHA256:\n${rows.join("")}` });
  writeTree(repo.path, { "pool/old.deb": OLD });
  return repo;
}

test("adopting deletes only indexes, and invents no Suite or Codename", async () => {
  const sums = "main/installer-amd64/1/images/SHA256SUMS";
  const repo = foreign("dists/stable", {
    "main/binary-amd64/Packages": PACKAGES,
    "main/binary-amd64/Release": "Component: main\n",
    "Contents-amd64": "usr/x misc/old\n",
    [sums]: "sums",
    "ChangeLog": "mine",
  }, "Suite: stable\n");
  await repo.refuses(() => prune({ ...repo.options, grace: 0 }), "conflict", /--adopt/);
  await repo.publish({ adopt: true });
  await repo.add(["aa 1"]);
  await prune({ ...repo.options, grace: 0 });
  const kept = [sums, "ChangeLog", "Contents-amd64", "main/binary-amd64/Release"]
    .filter((path) => repo.tree()[`dists/stable/${path}`]);
  assert.deepEqual(kept, [sums, "ChangeLog"]);
  const release = repo.text("dists/stable/Release");
  assert.deepEqual(release.match(/^(Suite|Codename):.*/gm), ["Suite: stable"]);
  assert.ok(release.includes(sums));
  assert.deepEqual(await clientView(repo.path, key.keyring), ["aa 1", "old 1.0"]);
});

test("adopting a flat repository leaves the indexes in its subfolders alone", async () => {
  const repo = foreign(".", { "Packages": PACKAGES, "beta/Packages": PACKAGES });
  await repo.add(["aa 1"], { adopt: true });
  await prune({ ...repo.options, grace: 0 });
  assert.deepEqual(await repo.names(), ["aa 1", "old 1.0"]);
  assert.equal(readFileSync(join(repo.path, "beta/Packages"), "utf8"), PACKAGES);
});

test("an index that has no Release is not overwritten", async () => {
  for (const [path, flat] of [["Packages.gz", true], ["dists/stable/main/binary-amd64/Packages"]]) {
    const repo = newRepository();
    writeTree(repo.path, { [path]: PACKAGES });
    await repo.refuses(() => repo.add(["aa 1"], { flat }), "conflict", /no Release[^]*--adopt/);
  }
});
