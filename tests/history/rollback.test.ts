import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { readLog, rollback } from "../../lib/history/mod.ts";
import { mirror } from "../../lib/mirror/mod.ts";
import { publish } from "../../lib/publish/mod.ts";
import {
  archive,
  folder,
  later,
  MODES,
  ours,
  PLACES,
  pooled,
  theirs,
} from "../repository/place.ts";
import {
  refreshOptions,
  releasedSigner,
  releasedTree,
  releasedUpstream,
  STORAGES,
  UNPACKS,
} from "../support/released-trees.ts";
import { withFaultyFolders } from "../support/faulty-storage.ts";
import { debs, signingKey, together } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { DAY, mirrorEach, on, versions } from "./fixtures.ts";

const dateOf = (repo) => Date.parse(/^Date: (.*)/m.exec(repo.text("dists/stable/Release"))[1]);

for (const [where, place] of PLACES) {
  test(`in a ${where}, a rollback is a later state with the earlier packages and settings`, async () => {
    await using repo = await place();
    await repo.add(["aa 1", "aa 2", "bb 1"], on("01"));
    const before = repo.text("dists/stable/main/binary-amd64/Packages");
    await repo.add(["aa 3"], { keep: 1, fields: { Version: "2" }, ...on("01") });
    const { suites: [suite] } = await repo.rollback(on("01"));
    assert.deepEqual([suite.state, suite.rollbackTo, versions(suite.removed)], [3, 1, ["aa 3"]]);
    assert.equal(repo.text("dists/stable/main/binary-amd64/Packages"), before);
    assert.ok(dateOf(repo) > on("01").date);
    assert.doesNotMatch(repo.text("dists/stable/Release"), /^Version/m);
    assert.match(repo.notices.join("\n"), /Machines that installed aa 3 keep it/);
    await repo.add(["cc 1"]);
    await repo.prune();
    assert.deepEqual(await repo.names(), ["aa 1", "aa 2", "bb 1", "cc 1"]);
    await repo.check();
  });

  test(`in a ${where}, a rollback names pruned files, and --history keeps them`, async () => {
    await using repo = await place();
    await repo.add(["aa 1"], { keep: 1, history: 10 * DAY });
    await repo.add(["aa 2"]);
    await repo.add(["aa 3"], later(5 * 24));
    await repo.prune(later(9 * 24));
    await repo.rollback({ to: 1, dryRun: true });
    await repo.prune(later(11 * 24));
    await repo.refuses(() => repo.rollback({ to: 1 }), /aa_1_amd64\.deb/, /nothing was changed/);
    await repo.rollback({ to: 2, ...later(11 * 24) });
    assert.deepEqual(await repo.names(), ["aa 2"]);
  });

  test(`in a ${where}, a resigned mirror stays rolled back until upstream changes`, async () => {
    await using repo = await place();
    const options = { ...MODES.resign, grace: 0, history: DAY };
    const upstream = await mirrorEach(repo, [["aa 1", "bb 1"], ["aa 2", "bb 1"]], options);
    const bad = dateOf(repo);
    await repo.rollback();
    assert.ok(dateOf(repo) > bad);
    await repo.mirror(upstream, { ...options, history: 0 });
    await repo.prune();
    assert.deepEqual(repo.debs(), [pooled("aa"), pooled("bb")]);
    assert.deepEqual(await repo.check(), { stable: 2 });
    await repo.mirror(await upstream.write(["aa 3", "bb 1"]), options);
    assert.deepEqual((await repo.states()).slice(0, 2), ["4 +aa=3 -aa=1", "3 +aa=1 -aa=2"]);
  });
}

test("a snapshot lets a suite or a resigned mirror go back to a state that has been pruned", async () => {
  const [repo, copy] = [folder({ keep: 1 }), folder()];
  for (const version of ["1", "2"]) {
    await repo.add([`aa ${version}`]);
    await copy.mirror(repo, MODES.resign);
    for (const each of version === "1" ? [repo, copy] : []) await each.snapshot("one");
  }
  for (const each of [repo, copy]) {
    await each.prune();
    await each.promote("stable@1", "other");
    await each.rollback({ suite: "stable" });
    await each.removeSnapshot("stable/one");
    await each.prune();
    assert.deepEqual([await each.names(), await each.check()], [["aa 1"], { other: 1, stable: 1 }]);
  }
});

for (const mode of ["upstream", "subset"]) {
  test(`a ${mode} mirror is not rolled back, and the error says what works`, async () => {
    const repo = folder();
    await mirrorEach(repo, [["aa 1"], ["aa 2"]], MODES[mode]);
    await repo.refuses(repo.rollback, /apt ignores/, /aptbox snapshot/, /--indexes resign/);
  });
}

test("a flat repository and a flat resigned mirror are rolled back", async () => {
  const [repo, copy] = [folder({ flat: true }), folder()];
  for (const version of ["1", "2"]) {
    await repo.add([`aa ${version}`], { keep: 1 });
    await copy.mirror(repo, { ...MODES.resign, suites: ["./"] });
  }
  for (const each of [repo, copy]) {
    await each.rollback();
    assert.deepEqual([await each.names("./"), await each.check()], [["aa 1"], { "./": 1 }]);
  }
});

test("attachments go back, and a component that clients may name stays", async () => {
  const repo = folder();
  const files = writeTree(scratch(), { good: "good", bad: "bad" });
  await repo.add(["aa 1"], { attach: { "main/notes": join(files, "good") } });
  const attach = { "main/notes": join(files, "bad"), "main/more": join(files, "bad") };
  await repo.add(["bb 1"], { component: "extra", attach });
  await repo.rollback();
  assert.equal(repo.text("dists/stable/main/notes"), "good");
  assert.doesNotMatch(repo.text("dists/stable/Release"), /main\/more/);
  assert.match(repo.text("dists/stable/Release"), /^Components: extra main$/m);
  assert.deepEqual(await repo.check(), { stable: 1 });
});

test("a rollback crosses a change of keys, and leaves the keyring package alone", async () => {
  const next = await signingKey();
  const repo = folder();
  await repo.add(["aa 1"], { keyringPackage: "example" });
  await repo.publish({ signer: await together(ours, next) });
  await repo.add(["bad 1"], { signer: next.signer });
  const keyring = (await repo.names()).at(-1);
  await repo.rollback({ to: 1, signer: next.signer });
  assert.deepEqual(await repo.names(), ["aa 1", keyring]);
  await repo.check(next);
});

test("with no suite named, it is stable only if that changed last", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suites: ["stable", "testing"] });
  await repo.add(["aa 2"], { suite: "stable" });
  await repo.add(["aa 3"], { suite: "testing" });
  await repo.refuses(repo.rollback, /testing changed after stable/, /--suite testing/);
  await repo.add(["aa 4"], { suite: "stable" });
  await repo.rollback();
  assert.deepEqual(await repo.names(), ["aa 1", "aa 2"]);
});

test("through an alias, a number is the alias's own, and a move is not undone", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suite: "one" });
  await repo.add(["aa 2"], { suite: "one", aliases: ["stable"] });
  await repo.add(["aa 3"], { suite: "stable" });
  await repo.rollback({ suite: "stable", to: 1 });
  assert.deepEqual([await repo.names("one"), await repo.names()], Array(2).fill(["aa 1", "aa 2"]));
  await repo.add(["bb 1"], { suite: "two", aliases: ["stable"] });
  await repo.refuses(() => repo.rollback({ suite: "stable" }), /stood for one/, /--alias stable/);
});

test("the change that adopts a suite can be undone", async () => {
  const upstream = await archive(["aa 1", "bb 1"], { byHash: false });
  const [foreign, partial] = [folder(), folder()];
  foreign.copy(upstream);
  await partial.mirror(upstream, { include: ["aa"] });
  for (const [repo, names] of [[foreign, ["aa 1", "bb 1"]], [partial, ["aa 1"]]]) {
    await repo.add(["aa 2"], { adopt: true, keep: 1 });
    await repo.snapshot("before", "stable@1");
    assert.deepEqual(await repo.names("stable/before"), names);
    await repo.removeSnapshot("stable/before");
    await repo.rollback();
    assert.deepEqual(await repo.names(), names);
    await repo.check();
  }
});

for (const storage of STORAGES) {
  for (const name of ["repository", "flat"]) {
    test(
      `the tree "${name}" of 0.1.0 in a ${storage} starts its log at its next change`,
      UNPACKS,
      async () => {
        await using tree = await releasedTree(name, storage);
        const signer = await releasedSigner("own");
        const options = { ...tree.options, signer, suite: name === "flat" ? "./" : "stable" };
        const before = await tree.listed();
        assert.deepEqual(await readLog(options), []);
        await publish({ ...options, paths: debs("bad 1") });
        const [change, first] = await readLog(options);
        assert.deepEqual([change.state, versions(change.added), first.state], [2, ["bad 1"], 1]);
        await rollback(options);
        assert.deepEqual(await tree.listed(), before);
        await tree.check(signer.keyring);
      },
    );
  }
}

for (const mode of Object.keys(MODES)) {
  test(`a ${mode} mirror of 0.1.0 starts its log at its next change`, UNPACKS, async () => {
    await using tree = await releasedTree(`mirror-${mode}`);
    await using upstream = await releasedUpstream();
    const before = await tree.listed();
    await publish({ repository: upstream.folder, signer: upstream.signer, paths: debs("new 1") });
    await mirror(await refreshOptions(mode, tree, upstream));
    const [change, first] = await readLog(tree.options);
    assert.deepEqual([versions(change.added), change.removed], [["new 1"], []]);
    assert.equal(first.added.length, before.length);
  });
}

test("another key cannot roll a suite back", async () => {
  const [repo, copy] = [folder(), folder()];
  await repo.add(["aa 1"]);
  await repo.add(["aa 2"]);
  await mirrorEach(copy, [["aa 1"], ["aa 2"]], MODES.resign);
  for (const each of [repo, copy]) {
    await each.refuses(() => each.rollback({ signer: theirs.signer }), /does not vouch/);
  }
});

test("a mirror that was killed between its switch and its log is not taken for its last state", async () => {
  const repo = folder();
  const upstream = await mirrorEach(repo, [["aa 1"], ["aa 2"]], MODES.resign);
  await upstream.write(["aa 3"]);
  const failing = (storage) => {
    const commit = (steps) =>
      steps.some(({ path }) => path.includes("history/"))
        ? Promise.reject(new Error("killed"))
        : storage.commit(steps);
    return new Proxy(storage, {
      get: (it, name) => name === "commit" ? commit : it[name]?.bind?.(it) ?? it[name],
    });
  };
  await assert.rejects(
    withFaultyFolders(failing, () => repo.mirror(upstream, MODES.resign)),
    /killed/,
  );
  await repo.refuses(() => repo.snapshot("one"), /once more/);
  await repo.refuses(repo.rollback, /cut short/, /--to/);
  const { suites: [{ removed }] } = await repo.rollback({ to: 2 });
  assert.deepEqual([versions(removed), await repo.names()], [["aa 3"], ["aa 2"]]);
  await repo.check();
});

test("upkeep after a bad release does not hide it", async () => {
  const next = await signingKey();
  const signer = await together(ours, next);
  const repo = folder();
  await repo.add(["aa 1"], { keyringPackage: "example", aliases: ["other"] });
  await repo.add(["bad 1"]);
  await repo.publish({ signer });
  await repo.publish({ signer, history: DAY, url: "https://example.org", component: "extra" });
  const { suites: [{ rollbackTo, removed }] } = await repo.rollback({ signer, suite: "other" });
  assert.deepEqual([rollbackTo, versions(removed)], [1, ["bad 1"]]);
});

test("a change that only added packages is undone even after a prune", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  await repo.add(["aa 2"]);
  await repo.prune();
  await repo.rollback();
  assert.deepEqual(await repo.names(), ["aa 1"]);
  await repo.add(["aa 3"], { label: "Bad" });
  await repo.prune();
  await repo.refuses(repo.rollback, /state-3\.json/);
});

test("a mirror of a sources file is named by its top, and its suites by their ends", async () => {
  const repo = folder();
  const upstream = await archive(["aa 1"]);
  const sourcesFile = join(
    writeTree(scratch(), { "a.list": `deb file:${upstream.root} stable main\n` }),
    "a.list",
  );
  const options = {
    ...MODES.resign,
    sourcesFile,
    uri: undefined,
    suites: undefined,
    architectures: ["amd64"],
  };
  await repo.mirror(upstream, options);
  await repo.mirror(await upstream.write(["aa 2"]), options);
  await repo.refuses(
    () => repo.rollback({ repository: repo.root + upstream.root }),
    /part of a mirror/,
    /--suite .*dists\/stable\//,
  );
  const { suite, root } = await repo.snapshot("one", "stable");
  assert.equal(suite, `${root}dists/stable/one/`);
  await repo.rollback({ suite: "stable" });
  assert.deepEqual([await repo.names(), await repo.names("stable/one")], [["aa 1"], ["aa 2"]]);
  const far = folder();
  await far.mirror(await repo.export());
  assert.deepEqual(await far.names(), ["aa 1"]);
  await repo.removeSnapshot(suite);
});

test("with no suite named, all that one run changed goes back", async () => {
  for (const suites of [["testing", "stable"], ["stable", "testing"], ["bookworm", "trixie"]]) {
    const repo = folder(on("01"));
    await repo.add(["aa 1"], { suites });
    await repo.add(["bad 1"], { suites });
    await repo.rollback();
    for (const suite of suites) assert.deepEqual(await repo.names(suite), ["aa 1"]);
  }
});

test("a mirror keeps its log and its kept states while a damaged Release is mended", async () => {
  const repo = folder();
  const options = { ...MODES.resign, history: DAY, grace: 0 };
  const upstream = await mirrorEach(repo, [["aa 1"], ["aa 2"]], options);
  repo.write({ "dists/stable/InRelease": "" });
  await repo.prune();
  await repo.mirror(upstream, { ...MODES.resign, grace: 0 });
  await repo.rollback();
  assert.deepEqual(await repo.names(), ["aa 1"]);
});
