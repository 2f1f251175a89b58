// Past a few megabytes, a change copies gzip segments, splices in a thread and links its copies.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { appendFileSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { aptRoot } from "../support/apt.ts";
import { needs } from "../support/judges.ts";
import { debs, signingKey, textOf } from "../support/repository.ts";
import { aptboxOk, succeed } from "../support/run.ts";
import { scratch } from "../support/scratch.ts";

const key = await signingKey();
const hash = (text) => createHash("sha256").update(text).digest("hex");
const LISTS = ["main/Contents-amd64.gz", "main/binary-amd64/Packages.gz"];

function bulky(name, count) {
  const hashes = Array.from({ length: count }, (_, n) => hash(name + n));
  const files = Object.fromEntries(hashes.map((hex) => [`usr/share/${hex}`, ""]));
  return debs({ name, files, fields: { "X-Notes": hashes.slice(0, 8000).join("\n ") } })[0];
}

test(
  "large indexes come out as a first publish writes them, and apt takes them",
  needs("apt-get", "gzip"),
  async () => {
    const old = ["bb", "dd", "ff"].map((name) => bulky(name, 20_000));
    const added = bulky("cc", 3);
    const publish = (repo, ...paths) =>
      aptboxOk(["publish", repo, ...paths, "--key", key.secretFile]);
    const stepwise = scratch();
    const atOnce = scratch();
    await publish(stepwise, ...old);
    assert.ok(textOf(stepwise, "dists/stable", LISTS[0]).length > 4 * 2 ** 20);
    await publish(stepwise, added);
    await publish(atOnce, ...old, added);
    for (const list of LISTS) {
      const [built, expected] = [stepwise, atOnce].map((repo) => join(repo, "dists/stable", list));
      assert.ok(readFileSync(built).equals(readFileSync(expected)), list);
      await succeed("gzip", ["--test", built]);
    }

    const source = `deb [signed-by=${stepwise}/archive-keyring.gpg] copy:${stepwise} stable main`;
    const apt = aptRoot(source, { config: 'Acquire::CompressionTypes::Order { "gz"; };' });
    await apt.clean("update");
    await apt.clean("download", "cc");

    // An edit in place damages the by-hash copy too, so both are made again from the gzip form.
    const plain = join(stepwise, "dists/stable/main/binary-amd64/Packages");
    assert.equal(statSync(plain).nlink, 2);
    appendFileSync(plain, "Package: planted\n");
    await publish(stepwise);
    assert.equal(readFileSync(plain, "utf8"), textOf(atOnce, "dists/stable", LISTS[1]));
    await aptboxOk(["check", stepwise, "--keyring", join(stepwise, "archive-keyring.gpg")]);
  },
);
