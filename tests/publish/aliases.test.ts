import assert from "node:assert/strict";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { archive, folder, HOUR, later, ours, PLACES, pooled, theirs } from "../repository/place.ts";
import { atEveryFault, withFaultyFolders } from "../support/faulty-storage.ts";
import { clientView, debs } from "../support/repository.ts";

const TRIXIE = { suite: "trixie", aliases: ["stable"] };
const head = (repo, name) => repo.text(`dists/${name}/Release`).split("SHA256:")[0];

for (const [kind, place] of PLACES) {
  test(`${kind}: an alias follows every change to its suite`, async () => {
    await using repo = await place();
    const { suites } = await repo.add(["aa 1"], {
      ...TRIXIE,
      aliases: ["stable", "13"],
      pdiffs: 2,
    });
    assert.deepEqual(suites[0].aliases, ["13", "stable"]);
    assert.match(head(repo, "stable"), /^Suite: stable\nCodename: stable\n/);
    await repo.add(["bb 1"], { suite: "trixie" });
    await repo.add(["cc 1"], { suite: "testing" });
    await repo.promote("testing", "stable");
    await repo.remove(["aa"], { suite: "13" });
    await repo.prune();
    assert.deepEqual(await repo.check(), { 13: 2, stable: 2, testing: 1, trixie: 2 });
    const patches = (name) => repo.filesIn(`dists/${name}/main/binary-amd64/Packages.diff/T-`);
    assert.deepEqual(
      patches("stable").map(([, hash]) => hash),
      patches("trixie").map(([, it]) => it),
    );
    assert.equal(patches("stable").length, 2);
    assert.deepEqual((await repo.list()).map(({ suite }) => suite), [
      "testing",
      "trixie",
      "trixie",
    ]);
    assert.deepEqual([await repo.names("stable"), repo.warnings], [["bb 1", "cc 1"], []]);
  });

  test(`${kind}: an alias moves, is restored, and ends`, async () => {
    await using live = await place();
    await live.add(["aa 1 arm64"], TRIXIE);
    await live.add(["bb 1"], { suite: "forky" });
    await live.publish({ suite: "forky", aliases: ["stable"] });
    await live.add(["cc 1 arm64"], { suite: "trixie" });
    assert.deepEqual(await live.names("stable"), ["bb 1"]);
    await live.prune();
    assert.deepEqual(live.filesIn("dists/stable/main/binary-arm64"), []);

    await using server = await live.serve();
    await using job = await place();
    await job.add(["dd 1"], { suite: "forky", restoreFrom: server.url });
    assert.deepEqual(await job.check(), { forky: 2, stable: 2, trixie: 2 });
    await job.removeSuite("stable");
    await job.publish({ suite: "trixie", aliases: ["oldstable"] });
    await job.removeSuite("trixie");
    await job.prune();
    assert.deepEqual(await job.check(), { forky: 2 });
    const left = Object.keys(job.files()).filter((path) => /^dists\/(?!forky)/.test(path));
    assert.deepEqual([left, job.debs()], [[], [pooled("bb"), pooled("dd")]]);
    assert.deepEqual([...live.warnings, ...job.warnings], []);
  });
}

test("the same publish again leaves an alias alone, and re-signing renews it", async () => {
  const repo = folder();
  const paths = debs("aa 1");
  await repo.publish({ paths, ...TRIXIE });
  const before = repo.files();
  const again = await repo.publish({ paths, ...TRIXIE, ...later(1) });
  assert.deepEqual([again.suites[0].written, repo.files()], [false, before]);
  const named = await repo.publish({ paths, ...TRIXIE, aliases: ["13"] });
  assert.equal(named.suites[0].written, true);
  await repo.publish({ signer: theirs.signer, oldKeyring: ours.keyring, validFor: 86400 });
  assert.deepEqual(await repo.check(theirs), { 13: 1, stable: 1, trixie: 1 });
  assert.match(head(repo, "stable"), /^Valid-Until: /m);
});

test("an alias that the Release names keeps the suite's Codename, and moving it warns", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { ...TRIXIE, fields: { Suite: "stable" } });
  assert.match(head(repo, "stable"), /^Suite: stable\nCodename: trixie\n/);
  await repo.add(["aa 1"], { suite: "forky", aliases: ["stable"], fields: { Suite: "stable" } });
  assert.match(repo.warnings.join(), /suite stable: its Codename changes from "trixie" to "forky"/);
});

test("an alias takes the place of no suite, and stands for one", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suites: ["trixie", "forky"] });
  const name = (aliases, more) => () => repo.add(["bb 1"], { suite: "trixie", aliases, ...more });
  await repo.refuses(name(["forky"]), /forky is a suite/);
  await repo.refuses(name(["trixie"]), /trixie is a suite/);
  await repo.refuses(name(["../x"]), /cannot name a suite/);
  await repo.refuses(name(["stable"], { suites: ["forky"] }), /stands for one suite/);
  await repo.refuses(() => repo.publish({ aliases: ["stable"] }), /stands for one suite/);
  symlinkSync("forky", join(repo.root, "dists/testing"));
  await repo.refuses(name(["testing"]), /testing is a link to suite forky/);
  const flat = folder();
  await flat.add(["aa 1"], { flat: true });
  await flat.refuses(() => flat.publish({ aliases: ["stable"] }), /flat repository/);
});

test("an alias that someone else planted or renamed gets nothing signed", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suite: "trixie", aliases: ["13"] });
  const forged = folder({ key: theirs });
  await forged.add(["evil 1"], TRIXIE);
  for (const from of [join(forged.root, "dists/stable"), join(repo.root, "dists/13")]) {
    cpSync(from, join(repo.root, "dists/stable"), { recursive: true });
    for (const suite of ["trixie", "stable"]) {
      await repo.refuses(() => repo.add(["bb 1"], { suite }), /does not vouch|as suite "13"/);
    }
    repo.delete("dists/stable");
  }
});

test("an alias whose suite was deleted by hand keeps its packages, as a suite", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { ...TRIXIE, origin: "Example" });
  repo.delete("dists/trixie");
  await repo.prune();
  await repo.add(["bb 1"]);
  assert.deepEqual([await repo.check(), repo.warnings], [{ stable: 2 }, []]);
  assert.doesNotMatch(head(repo, "stable"), /Alias/);
});

test("a fault at any step leaves an alias whole, and the next run brings it up", async () => {
  const start = folder();
  await start.add(["aa 1"], { ...TRIXIE, keep: 1, contents: false });
  const paths = debs("aa 2");
  await atEveryFault(async (wrap) => {
    const repo = folder();
    repo.copy(start);
    await withFaultyFolders(wrap, () => repo.publish({ paths }).catch(() => {}));
    await repo.prune();
    assert.match((await clientView(repo.root, ours.keyring)).join(), /^aa [12]$/);
    await repo.publish({ paths });
    assert.deepEqual(await clientView(repo.root, ours.keyring), ["aa 2"]);
  });
});

test("a link to an adopted suite names it for clients, and is restored as an alias", async () => {
  const fields = { Suite: "stable", Codename: "otter" };
  const live = folder();
  live.copy(await archive(["aa 1"], { suite: "otter-2024", fields }));
  for (const link of ["otter", "current"]) {
    symlinkSync("otter-2024", join(live.root, "dists", link));
  }
  const [adopted] = (await live.publish({ adopt: true })).suites;
  assert.deepEqual([adopted.suite, adopted.clientName], ["otter-2024", "otter"]);
  assert.match(live.text("index.html"), /Suites: otter\n/);
  // A link that the list of suites lacks is found by the name in the Release.
  symlinkSync("otter-2024", join(live.root, "dists/stable"));
  await using server = await live.serve();
  const job = folder();
  const restoreFrom = server.url;
  await job.refuses(() => job.add(["bb 1"], { restoreFrom }), /nobody signed/, /--alias current/);
  await job.add(["bb 1"], { restoreFrom, suite: "otter-2024", aliases: ["current"] });
  const names = ["current", "otter", "stable"];
  assert.deepEqual(await job.check(ours, names), { current: 2, otter: 2, stable: 2 });
  assert.match(head(job, "stable"), /^Suite: stable\nCodename: otter\n/m);
});

test("a name that is planted on the host is not restored as an alias", async () => {
  const live = folder();
  await live.add(["aa 1"], { suite: "nightly" });
  cpSync(join(live.root, "dists/nightly"), join(live.root, "dists/stable"), { recursive: true });
  await using server = await live.serve();
  const job = folder();
  const restore = () => job.add(["bb 1"], { restoreFrom: server.url });
  await job.refuses(restore, /serves suite nightly as stable too/);
});

test("a removal that is run again brings up an alias that a fault left behind", async () => {
  const start = folder();
  await start.add(["aa 1"], { ...TRIXIE, contents: false });
  await start.add(["bb 1"], { suite: "trixie", component: "extra" });
  for (const remove of [(it) => it.remove(["bb"]), (it) => it.removeComponent("extra")]) {
    const repo = folder();
    repo.copy(start);
    await remove(repo);
    repo.copy({ root: join(start.root, "dists/stable") }, "dists/stable");
    assert.deepEqual(await repo.check(), { stable: 2, trixie: 1 });
    await remove(repo);
    assert.deepEqual(await repo.check(), { stable: 1, trixie: 1 });
    await repo.refuses(() => remove(repo), /has no (package bb|component extra)/);
  }
});

test("the grace period of a package starts when a lagging alias lets go of it", async () => {
  const start = folder();
  await start.add(["aa 1", "bb 1"], { ...TRIXIE, contents: false });
  await start.add(["cc 1"], { suite: "forky" });
  const endings = [
    (it) => it.publish({ suite: "trixie", ...later(2) }),
    (it) => it.publish({ suite: "forky", aliases: ["stable"], ...later(2) }),
    (it) => it.removeSuite("stable", later(2)),
    (it) => it.removeSuite("trixie", later(2)),
  ];
  for (const end of endings) {
    const repo = folder();
    repo.copy(start);
    await repo.remove(["bb"], { suite: "trixie" });
    repo.copy({ root: join(start.root, "dists/stable") }, "dists/stable");
    await end(repo);
    await repo.prune({ grace: HOUR, ...later(2.5) });
    assert.ok(repo.debs().includes(pooled("bb")), `${end}`);
    await repo.prune({ grace: HOUR, ...later(3.5) });
    assert.ok(!repo.debs().includes(pooled("bb")), `${end}`);
  }
});

test("an alias writes over no file of a suite that is nested in its folder", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suite: "stable/updates" });
  await repo.add(["bb 1"], { suite: "trixie", component: "updates/main" });
  await repo.refuses(() => repo.publish(TRIXIE), /stable\/updates/);
  await repo.add(["bb 1"], { suite: "forky", attach: { "updates/notes": debs("cc 1")[0] } });
  await repo.refuses(
    () => repo.publish({ suite: "forky", aliases: ["stable"] }),
    /holds suite stable\/updates/,
  );
});

test("an alias that outlived its suite follows a new suite of that name", async () => {
  const repo = folder();
  await repo.add(["aa 1"], TRIXIE);
  repo.delete("dists/trixie");
  await repo.add(["bb 1"], { suite: "trixie" });
  assert.deepEqual(await clientView(repo.root, ours.keyring), ["bb 1"]);
});
