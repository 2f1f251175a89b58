import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { serveFolder } from "../../lib/serve/mod.ts";
import { apt3Root, APTS, needsApt3 } from "../support/apt3.ts";
import { debs, signingKey } from "../support/repository.ts";
import { aptbox, aptboxOk } from "../support/run.ts";
import { scratch } from "../support/scratch.ts";
import { upstreamArchive } from "../support/upstream.ts";

/** An empty folder that is served, with a short way to run a command on it. */
async function site(keyOptions) {
  const key = await signingKey(keyOptions);
  const root = scratch();
  const server = await serveFolder({ folder: root, port: 0 });
  const signed = (command, args, options) =>
    aptboxOk([command, root, ...args, "--key", key.secretFile], options);
  const source = (suite, keyring = join(root, "archive-keyring.gpg")) =>
    `deb [signed-by=${keyring}] ${server.url} ${suite} main`;
  return { key, root, url: server.url, signed, source, [Symbol.asyncDispose]: server.close };
}

const candidate = async (apt, name) =>
  /Candidate: (.*)/.exec((await apt.cache("policy", name)).stdout)?.[1];

for (const { name, needs, root } of APTS) {
  test(`${name}, having seen a bad release, takes the rollback`, needs(), async () => {
    await using it = await site();
    await it.signed("publish", [...debs("aa 1"), "--pdiffs", "3"]);
    await it.signed("publish", debs("aa 2"));
    const apt = root(it.source("stable"));
    await apt.clean("update");
    assert.equal(await candidate(apt, "aa"), "2");
    const { stderr } = await it.signed("rollback", []);
    assert.match(stderr, /Machines that installed aa 2 keep it/);
    await apt.clean("update");
    assert.deepEqual(await apt.install("aa"), ["aa 1"]);
  });

  test(
    `${name} takes an expired snapshot by its printed lines, after a renewal and a prune`,
    needs(),
    async () => {
      await using it = await site({ now: new Date(Date.now() - 9e8), validFor: 30 * 86400 });
      const env = { SOURCE_DATE_EPOCH: String(Math.floor(Date.now() / 1000) - 7200) };
      await it.signed("publish", [...debs("aa 1"), "--keep", "1", "--valid-for", "1h"], { env });
      const { stdout } = await aptboxOk(["snapshot", it.root, "2026-03", "--url", it.url]);
      const renewed = join(scratch(), "renewed.asc");
      await aptboxOk([
        "keygen",
        "--renew",
        it.key.secretFile,
        "--valid-for",
        "730d",
        "--out",
        renewed,
      ]);
      await aptboxOk(["publish", it.root, ...debs("aa 2"), "--key", renewed]);
      await aptboxOk(["prune", it.root, "--grace", "0"]);
      const lines = /^Types:[^]*?(?=EOF)/m.exec(stdout)[0];
      assert.match(lines, /^Check-Valid-Until: no$/m);
      const apt = root(lines.replace(/\/etc\/apt.*/, join(it.root, "archive-keyring.gpg")));
      await apt.clean("update");
      assert.deepEqual(await apt.install("aa"), ["aa 1"]);
    },
  );

  for (const mode of ["upstream", "subset", "resign"]) {
    test(
      `${name} takes the snapshot of a partial ${mode} mirror, and its export`,
      needs(),
      async () => {
        await using it = await site();
        await using far = await site();
        const shape = { suite: "buster/updates", architectures: ["amd64", "arm64"] };
        const upstream = await (await upstreamArchive()).write(["aa 1", "bb 1"], shape);
        const signer = mode === "resign" ? ["--key", it.key.secretFile] : [];
        const keyring = (mode === "resign" ? it.key : upstream.key).publicFile;
        const suite = ["--suite", shape.suite];
        const mirror = [
          ...["mirror", upstream.root, it.root, ...suite, "--keyring", upstream.key.publicFile],
          ...["--arch", "amd64", "--include", "aa", "--indexes", mode, "--grace", "0", ...signer],
        ];
        await aptboxOk(mirror);
        await aptboxOk(["snapshot", it.root, "one"]);
        await upstream.write(["aa 2", "bb 1"], shape);
        await aptboxOk(mirror);
        const file = join(scratch(), "all.tar");
        await aptboxOk(["export", it.root, file]);
        await aptboxOk(["mirror", file, far.root, ...suite, "--keyring", keyring]);
        for (
          const [source, version] of [[it.source(`${shape.suite}/one`, keyring), 1], [
            far.source(shape.suite, keyring),
            2,
          ]]
        ) {
          const apt = root(source);
          await apt.clean("update");
          assert.deepEqual(await apt.install("aa"), [`aa ${version}`]);
        }
      },
    );
  }
}

test("apt 3 installs with --snapshot from aptbox serve", needsApt3(), async () => {
  await using it = await site();
  const fields = ["--origin", "Example", "--field", `Snapshots=${it.url}snapshots/@SNAPSHOTID@/`];
  const at = (day) => ({ env: { SOURCE_DATE_EPOCH: String(Date.parse(day) / 1000) } });
  await it.signed("publish", [...debs("aa 1"), "--keep", "1", ...fields], at("2024-06-01"));
  await it.signed("publish", debs("aa 2"), at("2024-06-03"));
  const apt = apt3Root(it.source("stable"));
  await apt.clean("update");
  const installed = await apt.install("--update", "--snapshot", "20240602T000000Z", "aa");
  assert.deepEqual(installed, ["aa 1"]);
});

test("diff exits 1 if there is a difference, and log and diff print the JSON that they promise", async () => {
  await using it = await site();
  await it.signed("publish", [...debs("aa 1"), "--keep", "1"]);
  await it.signed("publish", debs("aa 2"));
  const where = [it.url, "--keyring", it.key.publicFile];
  const diff = await aptbox(["diff", ...where, "--from", "stable@1", "--to", "stable", "--json"]);
  const changed = [{ name: "aa", architecture: "amd64", from: "1", to: "2" }];
  assert.deepEqual([diff.status, JSON.parse(diff.stdout)], [1, {
    added: [],
    removed: [],
    changed,
  }]);
  await aptboxOk(["diff", it.root, ...where, "--from", "stable", "--to", "stable"]);
  const [latest] = JSON.parse((await aptboxOk(["log", ...where, "--json"])).stdout);
  assert.deepEqual(Object.keys(latest), ["state", "date", "added", "removed"]);
  const { stdout } = await aptboxOk(["list", it.root, "--suite", `stable@${latest.date}`]);
  assert.match(stdout, /^aa +2 /);
  const keyless = await aptbox(["log", it.url]);
  assert.deepEqual([keyless.status, /--keyring/.test(keyless.stderr)], [100, true]);
});
