// What aptbox 0.1.0 wrote must go on working in every later release, in a folder and in a bucket.
import assert from "node:assert/strict";
import { test } from "node:test";
import { mirror } from "../../lib/mirror/mod.ts";
import { promote, prune, publish, removePackages } from "../../lib/publish/mod.ts";
import {
  refreshOptions,
  releasedSigner,
  releasedTree,
  releasedUpstream,
  STORAGES,
  UNPACKS,
} from "../support/released-trees.ts";
import { debs, textOf } from "../support/repository.ts";
import { scratch } from "../support/scratch.ts";

/** The trees' files were retired in 2024: past the default grace period, and within this one. */
const CENTURY = 100 * 365 * 86400;
const POOL = "pool/main/h/hello-aptbox/";
const AMD64 = "hello-aptbox_1.0-1_amd64.deb";
const ARM64 = "hello-aptbox_1.0-1_arm64.deb";
const DATA = "hello-aptbox-data_1.0-1_all.deb";
const SOURCE = [
  "hello-aptbox_1.0-1.debian.tar.gz",
  "hello-aptbox_1.0-1.dsc",
  "hello-aptbox_1.0.orig.tar.gz",
];
const NEW = "pool/main/n/new/new_1_amd64.deb";

const isPackageFile = (path) => /\.(deb|dsc|tar\.gz)$/.test(path);
const packageFiles = (paths) => paths.filter(isPackageFile).sort();
const storedPackageFiles = (tree) => packageFiles(Object.keys(tree.files()));
const pooled = (...names) => names.map((name) => POOL + name);

/** Runs `job`, asserts that just the files that it reports as deleted are gone, and gives its result. */
async function deleting(tree, job) {
  const before = Object.keys(tree.files());
  const result = await job();
  const after = tree.files();
  const reported = result.deleted.filter((path) => !path.startsWith(".aptbox/"));
  assert.deepEqual(before.filter((path) => !(path in after)), reported.sort());
  return result;
}

async function prunedPackageFiles(tree, grace) {
  const { deleted } = await deleting(tree, () => prune({ ...tree.options, grace }));
  return packageFiles(deleted);
}

for (const storage of STORAGES) {
  test(`a released repository in a ${storage} is listed, pruned and changed`, UNPACKS, async () => {
    await using tree = await releasedTree("repository", storage);
    const signer = await releasedSigner("own");
    const options = { ...tree.options, signer };
    const listed = [
      "stable hello-aptbox amd64",
      "stable hello-aptbox source",
      "stable hello-aptbox-data all",
      "testing hello-aptbox-data all",
    ];
    const original = tree.files();
    assert.deepEqual(await tree.check(signer.keyring), { stable: 3, testing: 1 });
    assert.deepEqual(await tree.listed(), listed);

    await prune({ ...tree.options, grace: CENTURY });
    assert.deepEqual(tree.files(), original);
    const { deleted, waiting } = await deleting(tree, () => prune(tree.options));
    assert.deepEqual(packageFiles(deleted), pooled(ARM64));
    assert.ok(deleted.some((path) => path.includes("binary-arm64/by-hash/")));
    assert.equal(waiting, 0);
    await tree.check(signer.keyring);

    await publish({ ...options, paths: debs("new 1 amd64", "port 1 arm64") });
    const added = ["stable new amd64", "stable port arm64"];
    assert.deepEqual(await tree.listed(), [...listed, ...added].sort());
    const stable = (path) => textOf(tree.asFolder(), "dists/stable", path);
    assert.match(stable("Release"), /^Origin: Example$/m);
    assert.match(stable("main/Contents-amd64.gz"), /^usr\/bin\/hello-aptbox\s/m);
    // The released patch is merged into the history, beside the new one.
    assert.equal(stable("main/binary-arm64/Packages.diff/Index").match(/\.gz$/gm).length, 2);
    const testing = (files) => Object.entries(files).filter(([path]) => path.includes("/testing/"));
    assert.deepEqual(testing(tree.files()), testing(original));

    await promote({ ...options, from: "stable", to: "testing", packages: ["new"] });
    const packages = ["hello-aptbox", "hello-aptbox-data", "port"];
    await removePackages({ ...options, suite: "stable", packages });
    assert.deepEqual(await prunedPackageFiles(tree), []);
    assert.deepEqual(await prunedPackageFiles(tree, 0), [
      ...pooled(AMD64, ...SOURCE).sort(),
      "pool/main/p/port/port_1_arm64.deb",
    ]);
    assert.deepEqual(storedPackageFiles(tree), [POOL + DATA, NEW]);
    assert.deepEqual(await tree.check(signer.keyring), { stable: 1, testing: 2 });
    assert.deepEqual(tree.warnings, []);
  });

  test(
    `a released flat repository in a ${storage} is listed, pruned and changed`,
    UNPACKS,
    async () => {
      await using tree = await releasedTree("flat", storage);
      const signer = await releasedSigner("own");
      const options = { ...tree.options, signer };
      const listed = [
        "./ hello-aptbox amd64",
        "./ hello-aptbox source",
        "./ hello-aptbox-data all",
      ];
      const original = tree.files();
      assert.deepEqual(await tree.check(signer.keyring), { "./": 3 });
      assert.deepEqual(await tree.listed(), listed);

      await prune({ ...tree.options, grace: CENTURY });
      assert.deepEqual(tree.files(), original);
      assert.deepEqual(await prunedPackageFiles(tree), [ARM64]);

      await publish({ ...options, paths: debs("new 1") });
      assert.deepEqual(await tree.listed(), [...listed, "./ new amd64"]);
      assert.match(textOf(tree.asFolder(), "Contents-amd64.gz"), /^usr\/bin\/hello-aptbox\s/m);
      await removePackages({ ...options, packages: ["hello-aptbox-data"] });
      assert.deepEqual(await prunedPackageFiles(tree), []);
      assert.deepEqual(await prunedPackageFiles(tree, 0), [DATA]);
      assert.deepEqual(storedPackageFiles(tree), [AMD64, ...SOURCE, "new_1_amd64.deb"].sort());
      assert.deepEqual(await tree.check(signer.keyring), { "./": 3 });
      assert.deepEqual(tree.warnings, []);
    },
  );
}

const MIRRORS = {
  upstream: { packages: 1, held: pooled(AMD64), retired: [] },
  subset: { packages: 2, held: pooled(AMD64, ...SOURCE), retired: [] },
  resign: { packages: 3, held: pooled(AMD64, ARM64, ...SOURCE), retired: pooled(DATA) },
};

for (const storage of STORAGES) {
  for (const [mode, { packages, held, retired }] of Object.entries(MIRRORS)) {
    test(
      `a released mirror with ${mode} indexes in a ${storage} is refreshed from another address`,
      UNPACKS,
      async () => {
        await using tree = await releasedTree(`mirror-${mode}`, storage);
        await using upstream = await releasedUpstream();
        const options = await refreshOptions(mode, tree, upstream);
        const { keyring } = options.signer ?? upstream.signer;
        const refresh = (grace) => deleting(tree, () => mirror({ ...options, grace }));
        const original = tree.files();
        assert.deepEqual(await tree.check(keyring), { stable: packages });

        const unchanged = await refresh(CENTURY);
        assert.deepEqual(unchanged.fetched, []);
        assert.deepEqual(upstream.asked().filter((path) => !/Release(\.gpg)?$/.test(path)), []);
        assert.deepEqual(packageFiles(unchanged.waiting), retired);
        assert.deepEqual(tree.files(), original);

        const overdue = await refresh();
        assert.deepEqual(packageFiles(overdue.deleted), retired);
        assert.deepEqual(overdue.waiting, []);
        assert.deepEqual(storedPackageFiles(tree), held.toSorted());
        assert.deepEqual(await tree.check(keyring), { stable: packages });

        const upstreams = { repository: upstream.folder, signer: upstream.signer };
        await publish({ ...upstreams, paths: debs("new 1") });
        upstream.asked();
        const grown = await refresh(0);
        const asked = upstream.asked();
        assert.deepEqual(packageFiles(asked), [NEW]);
        assert.deepEqual(asked.filter((path) => /binary-(all|arm64)|\/source\//.test(path)), []);
        assert.ok(grown.deleted.some((path) => path.includes("binary-amd64/by-hash/")));
        assert.deepEqual(storedPackageFiles(tree), [...held, NEW].sort());
        assert.deepEqual(await tree.check(keyring), { stable: packages + 1 });

        // The mirror still knows which files the released version fetched, and so may delete them.
        await removePackages({ ...upstreams, packages: ["hello-aptbox"] });
        const shrunk = await refresh(0);
        assert.deepEqual(packageFiles(shrunk.deleted), held.toSorted());
        assert.deepEqual(await tree.check(keyring), { stable: 1 });
        assert.deepEqual(tree.warnings, []);
      },
    );
  }
}

const HELD_ARCHITECTURES = {
  upstream: ["amd64"],
  subset: ["amd64", "source"],
  resign: ["amd64", "arm64", "source"],
};

/** Asserts that `job` is refused with the owner's name and the flag, and changes no file. */
async function assertRefused(tree, job, owner) {
  const before = tree.files();
  await assert.rejects(job, { code: "conflict", message: owner, hint: /--adopt/ });
  assert.deepEqual(tree.files(), before);
}

for (const storage of STORAGES) {
  for (const [mode, architectures] of Object.entries(HELD_ARCHITECTURES)) {
    test(
      `a released mirror with ${mode} indexes in a ${storage} is a mirror until it is adopted`,
      UNPACKS,
      async () => {
        await using tree = await releasedTree(`mirror-${mode}`, storage);
        await using upstream = await releasedUpstream();
        const signer = await releasedSigner("own");
        const options = { ...tree.options, signer };
        const paths = debs("new 1");
        const listed = architectures.map((name) => `stable hello-aptbox ${name}`);
        assert.deepEqual(await tree.listed(), listed);
        const changes = [
          () => publish({ ...options, paths }),
          () => publish(options),
          () => removePackages({ ...options, packages: ["hello-aptbox"] }),
        ];
        for (const change of changes) await assertRefused(tree, change, /is a mirror/);
        assert.deepEqual(await prunedPackageFiles(tree, 0), MIRRORS[mode].retired);

        await publish({ ...options, paths, adopt: true });
        const refresh = await refreshOptions(mode, tree, upstream);
        await assertRefused(tree, () => mirror(refresh), /was published here/);
        assert.deepEqual(await prunedPackageFiles(tree, 0), []);
        assert.deepEqual(await tree.listed(), [...listed, "stable new amd64"]);
        assert.deepEqual(await tree.check(signer.keyring), { stable: listed.length + 1 });
      },
    );
  }

  test(`a released repository in a ${storage} is not mirrored over`, UNPACKS, async () => {
    await using tree = await releasedTree("repository", storage);
    await using upstream = await releasedUpstream();
    const options = await refreshOptions("upstream", tree, upstream);
    await assertRefused(tree, () => mirror(options), /was published here/);

    // Nor by a repository with its own key and Origin, which lacks its packages.
    const signer = await releasedSigner("own");
    const twin = scratch();
    await publish({ repository: twin, signer, origin: "Example", paths: debs("new 1") });
    const fromTwin = { ...options, uri: twin, keyring: signer.keyring };
    await assertRefused(tree, () => mirror(fromTwin), /was published here/);
  });
}
