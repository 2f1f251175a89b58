// Someone who can write to the storage must not get an earlier state of their own making signed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { checkRepository } from "../../lib/mirror/mod.ts";
import { importPackages } from "../../lib/publish/mod.ts";
import { config } from "../mirror/fixtures.ts";
import { folder, MODES, ours, pooled, theirs } from "../repository/place.ts";
import { mirrorEach, withPage } from "./fixtures.ts";

const RECORD = "dists/stable/aptbox/state-1.json";

async function faultsOf(uri) {
  const { suites } = await checkRepository({ config, uri, keyring: ours.keyring });
  return suites.flatMap(({ faults }) => faults.map(({ message }) => message)).join("\n");
}

async function twoStates(options, first = "aa 1") {
  const repo = folder(options);
  await repo.add([first], { keep: 1 });
  await repo.remove([first.split(" ")[0]]);
  return repo;
}

/** Copies what `forged` has under by-hash names and in its pool, and the files named. */
function plant(repo, forged, ...paths) {
  const extra = Object.keys(forged.files()).filter((path) => /by-hash|^pool/.test(path));
  repo.copy({ root: `${forged.root}/pool` }, "pool");
  for (const path of [...extra.filter((it) => it.includes("by-hash")), ...paths]) {
    repo.copy({ root: `${forged.root}/${path}` }, path);
  }
}

for (const [whose, key] of [["another key", theirs], ["the same key", ours]]) {
  test(`a record of a state that ${whose} signed elsewhere is refused, and found`, async () => {
    const repo = await twoStates();
    plant(repo, await twoStates({ key }, "evil 1"), RECORD);
    await repo.refuses(repo.rollback, /chain is broken/);
    await repo.refuses(() => repo.promote("stable@1", "other"), /chain is broken/);
    await repo.refuses(() => repo.snapshot("old", "stable@1"), /chain is broken/);
    assert.match(await faultsOf(repo.root), /state-1\.json: the chain is broken/);
  });
}

test("a forged log, index or package of an earlier state is refused", async () => {
  const copiesOf = (repo, pattern) =>
    Object.keys(repo.files()).filter((path) => pattern.test(path));
  for (const pattern of [/log\.json$|aptbox\/by-hash/, /binary-amd64\/by-hash/, /\.deb$/]) {
    const repo = await twoStates();
    for (const path of copiesOf(repo, pattern)) repo.damage(path);
    await repo.refuses(repo.rollback, /altered|other bytes|not the file/);
    if (!pattern.test(pooled("aa"))) {
      assert.match(await faultsOf(repo.root), /chain is broken|mismatch/i);
    }
  }
});

for (const harm of ["damage", "delete"]) {
  test(`after a page's ${harm}, check finds the break, here and by URL, and --adopt goes on`, async () => {
    const repo = await withPage();
    const pageOf = () => JSON.parse(repo.text("dists/stable/aptbox/log.json")).pages[0].sha256;
    repo[harm](`dists/stable/aptbox/log-${pageOf()}.json.gz`);
    await using server = await repo.serve();
    for (const uri of [repo.root, server.url]) assert.match(await faultsOf(uri), /chain is broken/);
    await repo.refuses(() => repo.rollback({ to: 1 }), /chain is broken/);
    await repo.add(["cc 1"]);
    await repo.publish({ adopt: true });
    assert.match(repo.warnings.join("\n"), /lost its log before state 3/);
    assert.equal((await repo.log()).at(-1).state, 3);
    await repo.check();
  });
}

test("a lost head stops a change and a prune, until --adopt starts a new log", async () => {
  const repo = await twoStates();
  const head = repo.files()["dists/stable/aptbox/log.json"];
  repo.delete("dists/stable/aptbox/log.json", `dists/stable/aptbox/by-hash/SHA256/${head}`);
  assert.match(await faultsOf(repo.root), /chain is broken/);
  await repo.refuses(() => repo.add(["bb 1"]), /chain is broken/, /--adopt/);
  await repo.refuses(repo.prune, /chain is broken/);
  await repo.add(["bb 1"], { adopt: true });
  assert.deepEqual(await repo.states(), ["2 +bb=1", "1"]);
  await repo.check();
});

test("signing an unsigned suite vouches for what it has, and not for its past", async () => {
  const date = new Date("2024-06-01T00:00:00Z");
  const repo = await twoStates({ signer: "unsigned", date }, "evil 1");
  await repo.publish({ signer: ours.signer, adopt: true });
  const options = { signer: ours.signer, to: 1 };
  await repo.refuses(() => repo.rollback(options), /no signature vouches for state 1/, /--adopt/);
  await repo.rollback({ ...options, adopt: true });
  assert.deepEqual(await repo.names(), ["evil 1"]);
});

test("a resigned mirror's unsigned log cannot get another Release signed", async () => {
  const FOLDER = ".aptbox/history/%2Fdists%2Fstable%2F";
  const forgeries = [
    [{ indexes: "resign", signer: theirs.signer }, {}, /does not vouch/],
    [{ indexes: "resign", signer: "unsigned" }, {}, /does not vouch/],
    [MODES.resign, { fields: { Origin: "Other" } }, /another Origin/],
  ];
  for (const [options, upstream, refusal] of forgeries) {
    const [repo, forged] = [folder(), folder()];
    await mirrorEach(repo, [["aa 1"], ["aa 2"]], MODES.resign);
    await mirrorEach(forged, [["evil 1"], ["aa 2"]], options, upstream);
    plant(repo, forged, FOLDER);
    await repo.refuses(() => repo.rollback({ to: 1 }), refusal);
  }
});

test("a later format of a state's record is refused", async () => {
  const repo = await twoStates();
  repo.write({ [RECORD]: repo.text(RECORD).replace('"format":1', '"format":2') });
  await repo.refuses(repo.rollback, /format 2/, /Upgrade/);
});

test("neither an import nor a restore takes anything from before an adoption", async () => {
  const repo = await twoStates({ signer: "unsigned" }, "evil 1");
  await repo.add(["aa 1"], { signer: ours.signer, adopt: true });
  await using server = await repo.serve();
  const copy = folder();
  const from = { config, uri: server.url, keyring: ours.keyring, signer: ours.signer };
  const importing = () => importPackages({ ...from, repository: copy.root, from: "stable@1" });
  await copy.refuses(importing, /no signature vouches for state 1/);
  await copy.publish({ restoreFrom: server.url });
  assert.deepEqual(copy.debs(), [pooled("aa")]);
});

test("an import takes an earlier state that the signed log vouches for", async () => {
  const [repo, copy] = [await twoStates(), folder()];
  const from = { config, uri: repo.root, keyring: ours.keyring, signer: ours.signer };
  await importPackages({ ...from, repository: copy.root, from: "stable@previous" });
  assert.deepEqual(await copy.names(), ["aa 1"]);
});

test("an unsigned holding takes nothing from a published state", async () => {
  const repo = await twoStates();
  const holding = { scopes: [], files: [], pool: "" };
  repo.write({ [RECORD]: JSON.stringify({ ...JSON.parse(repo.text(RECORD)), holding }) });
  await repo.snapshot("old", "stable@1");
  assert.deepEqual(await repo.check(), { "stable": 0, "stable/old": 1 });
});
