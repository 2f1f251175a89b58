import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { aptRoot } from "../support/apt.ts";
import { gnupg } from "../support/gnupg.ts";
import { needs } from "../support/judges.ts";
import { writeDeb, writeSource } from "../support/packages.ts";
import { clientView, debs, sha256, signingKey, textOf, treeOf } from "../support/repository.ts";
import { aptbox, aptboxOk, PROJECT, succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { nginx } from "../support/servers.ts";

const SAMPLES = join(PROJECT, "testdata/debs");
const key = await signingKey();
const publish = (...args) => aptboxOk(["publish", ...args, "--key", key.secretFile]);
const sources = (url, keyring = key.publicFile) =>
  ["deb", "deb-src"].map((type) => `${type} [signed-by=${keyring}] ${url} stable main`).join("\n");

const inPool = (paths) => paths.filter((path) => path.startsWith("pool/")).sort();

/** Runs `prune`, and asserts that just the files that it names have left the pool. */
async function pruned(repo, grace) {
  const pool = () => inPool(Object.keys(treeOf(repo)));
  const before = pool();
  const { stdout } = await aptboxOk(["prune", repo, "--grace", grace, "--json"]);
  const result = JSON.parse(stdout);
  assert.deepEqual(pool(), before.filter((path) => !result.deleted.includes(path)));
  return result;
}

const CONTENTS_TARGET = `Acquire::IndexTargets::deb::Contents-deb {
  MetaKey "$(COMPONENT)/Contents-$(ARCHITECTURE)"; ShortDescription "Contents"; Description "Contents";
  DefaultEnabled "true"; KeepCompressed "false";
};`;

/** Binary and source packages whose text does not compress, so that patches are worth fetching. */
function bulk(prefix, count) {
  const folder = scratch();
  for (let i = 0; i < count; i++) {
    const name = `${prefix}${i}`;
    writeDeb(folder, { name, files: { [sha256(name)]: "", [sha256(`${name}+`)]: "" } });
    writeSource(folder, { name });
  }
  return folder;
}

test(
  "apt takes one merged patch for each index, and never the whole",
  needs("apt-get", "nginx"),
  async () => {
    const repo = scratch();
    await publish(repo, bulk("base", 60), "--pdiffs", "3");
    await using server = await nginx(repo);
    const apt = aptRoot(sources(server.url), { config: CONTENTS_TARGET });
    await apt.clean("update");
    for (const steps of [["aa"], ["bb", "cc", "dd"]]) {
      for (const prefix of steps) await publish(repo, bulk(prefix, 1));
      await server.requests();
      await apt.clean("update");
      const paths = (await server.requests()).map(({ path }) => path.replace("/dists/stable/", ""));
      assert.deepEqual(paths.filter((path) => !path.includes(".diff/")), ["InRelease"]);
      assert.equal(paths.filter((path) => /\.diff\/T-.*\.gz$/.test(path)).length, 3);
      for (const index of ["binary-amd64/Packages", "source/Sources", "Contents-amd64"]) {
        const list = readdirSync(apt.lists).find((name) => name.endsWith(index.replace("/", "_")));
        assert.equal(
          readFileSync(join(apt.lists, list), "utf8"),
          textOf(repo, `dists/stable/main/${index}.gz`),
        );
      }
    }
  },
);

test("clients of the old key and of the new both go on working", needs("apt-get"), async () => {
  const repo = scratch(), next = await signingKey();
  await publish(repo, SAMPLES, "--valid-for", "14d");
  await publish(repo, "--key", next.secretFile);
  for (const { publicFile } of [key, next]) {
    const { status, stderr } = await aptRoot(sources(`copy:${repo}`, publicFile)).get("update");
    assert.deepEqual([status, stderr], [0, ""]);
  }
  assert.match(textOf(repo, "dists/stable/Release"), /^Valid-Until: /m);
});

test("ten publishers at once lose no package", async () => {
  const repo = join(scratch(), "new"), names = Array.from({ length: 10 }, (_, i) => `p${i} 1`);
  await Promise.all(names.map((name) => publish(repo, ...debs(name))));
  assert.deepEqual(await clientView(repo, key.keyring), names);
});

test(
  "apt meets no error while it updates and downloads through 50 publishes and 5 prunes",
  needs("apt-get", "nginx"),
  async () => {
    const repo = scratch();
    await publish(repo, bulk("base", 20), ...debs("aa 0"), "--keep", "1", "--pdiffs", "2");
    await using server = await nginx(repo);
    const apt = aptRoot(sources(server.url)), seen = new Set();
    let publishing = true;
    let fetching;
    let deletedUpTo = 0;
    async function fetchNewest() {
      await apt.clean("update");
      await apt.clean("download", "aa");
      for (const name of readdirSync(apt.downloads)) {
        seen.add(name);
        rmSync(join(apt.downloads, name));
      }
    }
    async function client() {
      while (publishing) {
        fetching = fetchNewest();
        await fetching;
      }
    }
    async function pruneBelow(version) {
      const early = await pruned(repo, "24h");
      assert.deepEqual(early.deleted, []);
      // The grace period is there to outlast a client that began on an older index. Wait for it.
      await fetching;
      const { deleted } = await pruned(repo, "0s");
      const superseded = [];
      while (deletedUpTo < version) superseded.push(`pool/main/a/aa/aa_${deletedUpTo++}_amd64.deb`);
      assert.deepEqual(inPool(deleted), superseded.sort());
      for (const kind of ["/by-hash/", ".diff/T-"]) {
        assert.ok(deleted.some((path) => path.includes(kind)), `no ${kind} file was deleted`);
      }
    }
    async function publisher() {
      for (let version = 1; version <= 50; version++) {
        await publish(repo, ...debs(`aa ${version}`));
        if (version % 10 === 0) await pruneBelow(version);
      }
    }
    await Promise.all([client(), publisher().finally(() => publishing = false)]);
    await fetchNewest();
    assert.ok(seen.has("aa_50_amd64.deb") && seen.size > 3);
  },
);

const GONE = "pool/main/g/gone/gone_1_amd64.deb";

/** Gives `prune` one package to delete in an adopted tree. Returns the pool files that it deleted. */
async function publishRemoveAndPrune(repo, suite) {
  await publish(repo, ...debs("gone 1"), "--suite", suite, "--component", "main");
  await aptboxOk(["remove", repo, "gone", "--suite", suite, "--key", key.secretFile]);
  const { deleted } = await pruned(repo, "0s");
  return inPool(deleted);
}

const PEERS = {
  async reprepro(files) {
    const repo = writeTree(scratch(), {
      "conf/distributions":
        "Codename: stable\nSuite: current\nOrigin: Example\nComponents: main\nArchitectures: amd64 arm64 source\n",
    });
    const include = (kind, file) =>
      succeed("reprepro", [
        "-b",
        repo,
        "-S",
        "misc",
        "-P",
        "optional",
        `include${kind}`,
        "stable",
        file,
      ]);
    for (const file of files) await include(file.slice(-3), file);
    return repo;
  },
  async aptly(files) {
    const env = { HOME: scratch() }, aptly = (...args) => succeed("aptly", args, { env });
    await aptly("repo", "create", "-distribution=stable", "local");
    await aptly("repo", "add", "local", ...files);
    await aptly("publish", "repo", "-skip-signing", "-origin=Example", "local");
    return join(env.HOME, ".aptly/public");
  },
};

for (const [peer, write] of Object.entries(PEERS)) {
  test(
    `--adopt keeps every package of a tree written by ${peer}`,
    needs(peer, "apt-get"),
    async () => {
      const repo = await write(
        readdirSync(SAMPLES).filter((name) => /\.(deb|dsc)$/.test(name)).map((name) =>
          join(SAMPLES, name)
        ),
      );
      const apt = aptRoot(sources(`copy:${repo}`).replaceAll("[", "[trusted=yes "));
      await apt.clean("update");
      const refusal = await aptbox(["publish", repo, "--key", key.secretFile]);
      assert.deepEqual([refusal.status, /--adopt/.test(refusal.stderr)], [100, true]);

      assert.doesNotMatch((await publish(repo, ...debs("new 1"), "--adopt")).stderr, /^W:/m);
      await publish(repo, ...debs("newer 1"));
      assert.deepEqual(await publishRemoveAndPrune(repo, "stable"), [GONE]);
      assert.equal(JSON.parse((await aptboxOk(["list", repo, "--json"])).stdout).length, 6);
      assert.match(textOf(repo, "dists/stable/main/Contents-arm64.gz"), /\/hello-aptbox-data$/m);
      writeTree(apt.root, { "etc/apt/sources.list": sources(`copy:${repo}`) });
      await apt.clean("update");
      await apt.clean("download", "hello-aptbox", "hello-aptbox-data", "new");
      await apt.clean("source", "--download-only", "hello-aptbox");
    },
  );
}

const SIGNING_PEERS = {
  async reprepro({ main, contrib, udeb }, gnupgHome) {
    const repo = writeTree(scratch(), {
      "conf/distributions": "Codename: trixie\nSuite: stable\nComponents: main contrib\n" +
        "UDebComponents: main\nArchitectures: amd64\nContents: .gz\nSignWith: yes\n",
    });
    const reprepro = (...args) => succeed("reprepro", ["-b", repo, ...args], { env: gnupgHome });
    await reprepro("-C", "main", "includedeb", "trixie", main);
    await reprepro("-C", "contrib", "includedeb", "trixie", contrib);
    await reprepro("includeudeb", "trixie", udeb);
    await reprepro("createsymlinks");
    return { repo, suite: "stable" };
  },
  async aptly({ main, contrib, udeb }, gnupgHome) {
    const env = { HOME: scratch(), ...gnupgHome };
    const aptly = (...args) => succeed("aptly", args, { env });
    for (const [component, files] of Object.entries({ main: [main, udeb], contrib: [contrib] })) {
      await aptly("repo", "create", `-component=${component}`, component);
      await aptly("repo", "add", component, ...files);
    }
    const flags = ["-batch", "-acquire-by-hash", "-distribution=trixie", "-component=,"];
    await aptly("publish", "repo", ...flags, "main", "contrib");
    return { repo: join(env.HOME, ".aptly/public"), suite: "trixie" };
  },
};

for (const [peer, write] of Object.entries(SIGNING_PEERS)) {
  test(
    `clients notice nothing when a signed ${peer} tree with udebs and two components is adopted`,
    needs(peer, "apt-get", "gpg"),
    async () => {
      const [main, contrib, udeb] = debs("aa 1", "bb 1 all", { name: "uu", fileName: "uu.udeb" });
      const gpg = gnupg();
      const { repo, suite } = await gpg.gpg(["--import", key.secretFile])
        .then(() => write({ main, contrib, udeb }, gpg.env)).finally(() => gpg.stop());
      const apt = aptRoot(
        `deb [signed-by=${key.publicFile}] copy:${repo} ${suite} main contrib main/debian-installer`,
      );
      await apt.clean("update");
      assert.doesNotMatch((await publish(repo, "--adopt")).stderr, /^W:/m);
      assert.equal((await aptboxOk(["prune", repo])).stdout, "");
      await publish(repo, ...debs("cc 1"), "--suite", "trixie", "--component", "contrib");
      assert.deepEqual(await publishRemoveAndPrune(repo, "trixie"), [GONE]);
      await apt.clean("update");
      await apt.clean("download", "aa", "bb", "cc", "uu");
    },
  );
}

test("remove --whole-suite ends a snapshot, and only when asked plainly", async () => {
  const repo = scratch(), signer = ["--key", key.secretFile];
  await publish(repo, ...debs("aa 1"));
  await aptboxOk(["promote", repo, "--from", "stable", "--to", "old", ...signer]);
  for (const vague of [[], ["aa", "--suite", "old"], ["--suite", "old", "--arch", "amd64"]]) {
    assert.equal(
      (await aptbox(["remove", repo, "--whole-suite", ...vague, ...signer])).status,
      100,
    );
  }
  const { stderr } = await aptboxOk(["remove", repo, "--suite", "old", "--whole-suite", ...signer]);
  assert.equal(stderr, "Removed the suite old, with 1 package\n");
  assert.equal((await aptboxOk(["list", repo])).stdout, "aa  1  amd64  stable  main\n");
});
