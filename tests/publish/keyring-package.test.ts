import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { compareVersions } from "../../lib/deb822/version.ts";
import { renewKey } from "../../lib/pgp/mod.ts";
import { folder, later, ours, PLACES, theirs } from "../repository/place.ts";
import { needs } from "../support/judges.ts";
import { sha256, signingKey, together } from "../support/repository.ts";
import { run, succeed } from "../support/run.ts";
import { scratch } from "../support/scratch.ts";

const NAME = "example-archive-keyring";
const keyringPackage = "example";

/** The suite's keyring package, of which it has exactly one. */
async function packageIn(repo, suite = "stable") {
  const found = (await repo.list(suite)).filter(({ name }) => name === NAME);
  assert.equal(found.length, 1);
  return found[0];
}

for (const [where, place] of PLACES) {
  test(`in a ${where}, the version rises in every suite when the keyring changes, and only then`, async () => {
    await using repo = await place();
    await repo.add(["aa 1"], { keyringPackage, suites: ["stable", "testing"] });
    const versions = [(await packageIn(repo)).version];
    const renewed = await renewKey({ data: ours.secretKey, now: new Date("2021-02-03T04:05:06Z") });
    for (const keys of [[renewed], [renewed, theirs], [theirs]]) {
      const signer = await together(...keys);
      await repo.add([`aa ${versions.length + 1}`], { signer, suite: "testing" });
      const { version, sha256 } = await packageIn(repo);
      assert.equal((await packageIn(repo, "testing")).sha256, sha256);
      await repo.publish({ signer: await together(...keys.toReversed()), ...later(50) });
      assert.equal((await packageIn(repo)).sha256, sha256);
      versions.push(version);
    }
    const dated = "20210203.040506";
    assert.deepEqual(versions, ["20200101.000000", dated, `${dated}+1`, `${dated}+2`]);
    await repo.add(["aa 1"], { keyringPackage, suite: "new", signer: theirs.signer });
    assert.equal((await packageIn(repo, "new")).version, `${dated}+2`);
  });
}

test("the same keys give the same bytes, in any repository and at any time", async () => {
  const [one, two] = [folder(), folder()];
  await one.publish({ keyringPackage, create: true });
  await two.add(["aa 1"], { keyringPackage, flat: true, origin: "Other", ...later(999) });
  assert.equal((await packageIn(two, "./")).sha256, (await packageIn(one)).sha256);
  await one.check();
});

test(
  "it holds the published keyring and its documents, and no sources file",
  needs("dpkg-deb"),
  async () => {
    const repo = folder();
    await repo.add(["aa 1"], { keyringPackage, signer: await together(ours, theirs) });
    const deb = join(repo.root, (await packageIn(repo)).filename);
    const root = scratch();
    const { stdout } = await succeed("dpkg-deb", ["--vextract", deb, root]);
    const docs = ["README", "changelog.gz", "copyright"].map((name) =>
      `./usr/share/doc/${NAME}/${name}`
    );
    assert.deepEqual(stdout.match(/^.*[^/\n]$/gm), [...docs, `./usr/share/keyrings/${NAME}.gpg`]);
    const installed = readFileSync(join(root, `usr/share/keyrings/${NAME}.gpg`));
    assert.equal(sha256(installed), repo.files()["archive-keyring.gpg"]);
    assert.match(repo.text("dists/stable/main/Contents-amd64.gz"), /usr\/share\/keyrings\/example/);
  },
);

test("lintian finds no error, whoever owns the key", needs("lintian"), async () => {
  const users = [
    "Zoë O'Example (release key) <packages+apt@example.org>",
    "APT repository signing key",
    "root <root@localhost>",
    'Example, Inc. "apt" <a@b@c>',
  ];
  const debs = [];
  for (const [index, user] of users.entries()) {
    const repo = folder({ key: await signingKey({ user }) });
    await repo.publish({
      keyringPackage: `${index}.a+-`.padEnd(index * 16 + 2, "x"),
      create: true,
    });
    debs.push(join(repo.root, repo.debs()[0]));
  }
  const { status, stdout } = await run("lintian", ["--allow-root", "--fail-on", "error", ...debs]);
  assert.equal(status, 0, stdout);
  assert.doesNotMatch(stdout, /^E:/m);
});

test("no removal, retention or rollback takes it away or back", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { keyringPackage, keep: 1 });
  await repo.promote("stable", "snapshot");
  await repo.publish({ suite: "snapshot", keyringPackage: "" });
  const signer = await together(ours, theirs);
  await repo.add(["aa 2"], { signer });
  const current = await packageIn(repo);
  assert.notEqual((await packageIn(repo, "snapshot")).version, current.version);
  await repo.promote("snapshot", "stable", { signer, exact: true });
  assert.deepEqual(await repo.names(), ["aa 1", `${NAME} ${current.version}`]);
  await repo.remove(["*"], { signer, suite: "stable" });
  assert.deepEqual(await repo.list("stable"), [current]);
  assert.match(repo.notices.join(), /stays, as the keyring package of stable/);

  await repo.publish({ signer, suite: "stable", keyringPackage: "" });
  await repo.remove([NAME], { signer, suite: "stable" });
  await repo.publish({ keyringPackage, suite: "stable" });
  assert.equal(compareVersions((await packageIn(repo)).version, current.version), 1);
  await repo.prune();
  await repo.check();
});

test("it goes into a component that the suite has, and outlives that", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { keyringPackage, component: "tools" });
  await repo.add(["bb 1"], { component: "extra" });
  assert.equal((await packageIn(repo)).component, "tools");
  await repo.removeComponent("tools");
  assert.equal((await packageIn(repo)).component, "extra");
  await repo.check();
});

test("once promoted, it follows the keys in its new suite too", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.add(["aa 2"], { keyringPackage, suite: "testing" });
  await repo.promote("testing", "stable", { packages: ["aa"] });
  assert.deepEqual(await repo.names(), ["aa 1", "aa 2"]);
  const { suites: [promoted] } = await repo.promote("testing", "stable");
  assert.deepEqual([promoted.keyringPackage, promoted.clientsMustMove], [NAME, true]);
  await repo.add(["aa 3"], { suite: "testing", signer: await together(ours, theirs) });
  assert.equal((await packageIn(repo)).version, "20200101.000000+1");
});

test("it upgrades a package of that name that the user published, and refuses a new one", async () => {
  const repo = folder();
  await repo.add([`${NAME} 1:2024.1-3 all`]);
  await repo.publish({ keyringPackage });
  assert.equal((await packageIn(repo)).version, "1:2024.1-3+1");
  await repo.refuses(() => repo.add([`${NAME} 9:1 all`]), /has the name of suite stable's keyring/);
});

test("a dry run shows it and writes nothing; unfit names and unsigned suites are refused", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  const files = repo.files();
  const { suites: [{ added }] } = await repo.publish({ keyringPackage, dryRun: true });
  assert.deepEqual([added.map(({ name }) => name), repo.files()], [[NAME], files]);
  for (const name of ["Example", "../x", "a b", "a\n", "x".repeat(51), NAME, "debian"]) {
    await repo.refuses(() => repo.publish({ keyringPackage: name }), /keyring/);
  }
  await repo.refuses(
    () => repo.publish({ keyringPackage, signer: "unsigned", adopt: true }),
    /no keys/,
  );
});

test("the landing page gives each suite its own lines, and tells earlier clients how to move", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { keyringPackage });
  await repo.add(["aa 1"], { suite: "testing" });
  const [stable, testing] = repo.text("index.html").split('class="card setup"').slice(1);
  assert.match(
    stable,
    new RegExp(`Signed-By: /usr/share/keyrings/${NAME}.gpg\n[^]*install ${NAME}`),
  );
  assert.match(stable, /must change the Signed-By/);
  assert.doesNotMatch(testing.split("<h2>")[0], new RegExp(NAME));
});
