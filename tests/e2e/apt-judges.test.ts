// The judges are what other tests take them for.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { aptRoot } from "../support/apt.ts";
import { apt3Root, APTS, needsApt3 } from "../support/apt3.ts";
import { gnupg } from "../support/gnupg.ts";
import { debs, signingKey } from "../support/repository.ts";
import { aptboxOk } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const key = await signingKey();
const publish = (...args) => aptboxOk(["publish", ...args, "--key", key.secretFile]);
const source = (repo, keyring = key.publicFile) =>
  `deb [signed-by=${keyring}] file:${repo} stable main`;

for (const judge of APTS) {
  test(`${judge.name} installs and upgrades in its own root alone`, judge.needs(), async () => {
    const repo = scratch();
    const apt = judge.root(source(repo));
    for (const version of ["1", "2"]) {
      await publish(repo, ...debs(`aptbox-probe ${version}`));
      await apt.clean("update");
      assert.deepEqual(await apt.install("aptbox-probe"), [`aptbox-probe ${version}`]);
      assert.equal(readFileSync(join(apt.root, "usr/share/aptbox-probe/version"), "utf8"), version);
    }
    assert.equal((await apt.tool("test", "-e", "/usr/share/aptbox-probe")).status, 1);
    assert.ok(!existsSync("/usr/share/aptbox-probe"));
    assert.deepEqual(await judge.root("").installed(), []);
  });
}

test("apt 3 verifies with sqv, under Debian 13's policy", needsApt3(), async () => {
  const repo = scratch();
  const [file] = debs("aa 1");
  await publish(repo, file);
  const apt = apt3Root(source(repo));
  assert.match((await apt.get("--version")).stdout, /^apt 3\./);
  assert.match((await apt.tool("cat", "/etc/debian_version")).stdout, /^13\./);
  assert.equal((await apt.tool("dpkg-deb", "--field", file, "Package")).stdout, "aa\n");

  const stranger = await signingKey();
  const refused = await apt3Root(source(repo, stranger.publicFile)).get("update");
  assert.equal(refused.status, 100);
  assert.match(refused.stderr, /\/usr\/bin\/sqv returned an error code.*Missing key/);

  const debug = await apt.get("update", "-o", "Debug::Acquire::sqv=1");
  assert.equal(debug.status, 0);
  assert.match(debug.stderr, /SEQUOIA_CRYPTO_POLICY=\/usr\/share\/apt\/default-sequoia.config/);
  assert.match(debug.stderr, /^sqv succeeded/m);
});

test("apt 3 refuses a weak key that apt 2.6 accepts", needsApt3("apt-get", "gpg"), async () => {
  const repo = scratch();
  await aptboxOk(["publish", repo, ...debs("aa 1"), "--unsigned"]);
  const gpg = gnupg();
  const weak = await gpg.key({ algorithm: "rsa1024" });
  const release = readFileSync(join(repo, "dists/stable/Release"));
  writeTree(repo, {
    "dists/stable/InRelease": await gpg.clearsign(release, [weak]),
    "weak.gpg": await gpg.publicKey(weak),
  });
  await gpg.stop();
  const line = source(repo, join(repo, "weak.gpg"));
  await aptRoot(line).clean("update");
  const refused = await apt3Root(line).get("update");
  assert.equal(refused.status, 100);
  assert.match(refused.stderr, /RSA1024 is not considered secure/);
});
