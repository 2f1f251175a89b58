import assert from "node:assert/strict";
import { test } from "node:test";
import { parseStateName } from "../../lib/archive/history/state-name.ts";
import { diffSuites, readLog } from "../../lib/history/mod.ts";
import { listPackages } from "../../lib/publish/mod.ts";
import { config } from "../mirror/fixtures.ts";
import { archive, folder, ours, PLACES, theirs } from "../repository/place.ts";
import { mirrorEach, MIRRORS, on, versions, withPage } from "./fixtures.ts";

const changes = ({ added, removed, changed }) => [
  versions(added),
  versions(removed),
  changed.map(({ name, architecture, from, to }) => `${name} ${architecture} ${from} ${to}`),
];

for (const [where, place] of PLACES) {
  test(`in a ${where}, the log, lists and differences outlive the files`, async () => {
    await using repo = await place();
    await repo.add(["aa 1", "data 1 all"], on("01"));
    await repo.add(["aa 2", "bb 1"], { keep: 1, ...on("03") });
    await repo.remove(["data"], on("05"));
    await repo.prune();
    assert.deepEqual(await repo.states(), ["3 -data=1", "2 +aa=2 +bb=1 -aa=1", "1 +aa=1 +data=1"]);
    const [, second] = await repo.log();
    assert.deepEqual(second.date, on("03").date);
    assert.deepEqual(second.added, await repo.list("stable"));
    for (const name of ["1", "2024-06-02", "20240602T235959Z", "2024-06-01T00:00:00Z"]) {
      assert.deepEqual(await repo.names(`stable@${name}`), ["aa 1", "data 1"]);
    }
    assert.deepEqual(await repo.names("stable@previous"), ["aa 2", "bb 1", "data 1"]);
    const forwards = [["bb 1"], ["data 1"], ["aa amd64 1 2"]];
    assert.deepEqual(changes(await repo.diff("stable@1", "stable")), forwards);
    const backwards = [["data 1"], ["bb 1"], ["aa amd64 2 1"]];
    assert.deepEqual(changes(await repo.diff("stable", "stable@1")), backwards);
    await repo.refuses(() => repo.list("stable@4"), /no state 4/, /from state 1/);
    await repo.refuses(() => repo.list("stable@2024-05-31"), /no state at 2024-05-31/);
  });
}

for (const [subject, place, mode] of MIRRORS) {
  test(`${subject} logs what it holds, and nothing for a run that changes nothing`, async () => {
    await using repo = await place();
    const options = { ...mode, include: ["aa", "data"], grace: 0 };
    const lists = [["aa 1", "other 1"], ["aa 2", "data 1 all", "other 2"]];
    const upstream = await mirrorEach(repo, lists, options, { architectures: ["amd64", "arm64"] });
    await repo.mirror(upstream, options);
    await repo.mirror(upstream, { ...options, include: ["other", "data"] });
    const expected = ["3 +other=2 -aa=2", "2 +aa=2 +data=1 -aa=1", "1 +aa=1"];
    assert.deepEqual(await repo.states(), expected);
    assert.deepEqual(await repo.names("stable@2"), ["aa 2", "data 1"]);
    assert.deepEqual(await repo.names("stable@3"), await repo.names());
  });
}

test("an `all` package leaves only when no index lists it any more", async () => {
  const repo = folder();
  const data = (...indexes) => ({ name: "data", arch: "all", indexes });
  const lists = [["aa", data("amd64", "arm64")], ["aa", data("arm64")], ["aa"]];
  await mirrorEach(repo, lists, {}, { architectures: ["amd64", "arm64"] });
  assert.deepEqual(await repo.states(), ["3 -data=1.0", "2", "1 +aa=1.0 +data=1.0"]);
});

test("a flat repository and a flat mirror have a log", async () => {
  const repo = folder({ flat: true });
  await repo.add(["aa 1"]);
  const copy = folder();
  await copy.mirror(repo, { suites: ["./"] });
  await repo.add(["aa 2"], { keep: 1 });
  await copy.mirror(repo, { suites: ["./"] });
  for (const each of [repo, copy]) {
    assert.deepEqual(await each.states(), ["2 +aa=2 -aa=1", "1 +aa=1"]);
    assert.deepEqual(changes(await each.diff("./@1", "./")), [[], [], ["aa amd64 1 2"]]);
  }
  assert.deepEqual(Object.keys(repo.files()).filter((path) => path.includes("/")), []);
});

test("a change that changes nothing is no state, and `previous` passes over re-signings", async () => {
  const repo = folder();
  await repo.add(["aa 1"], on("01"));
  await repo.add(["bb 1"], on("02"));
  await repo.add(["bb 1"], on("03"));
  await repo.publish(on("04"));
  await repo.publish(on("04"));
  assert.deepEqual((await repo.log()).map(({ renewed }) => renewed), [true, undefined, undefined]);
  assert.deepEqual(await repo.names("stable@previous"), ["aa 1"]);
});

test("a log of several pages is read by number, time and name, and the Release does not grow", async () => {
  const repo = await withPage();
  await repo.prune();
  assert.equal(repo.filesIn("dists/stable/aptbox/log-").length, 2);
  assert.deepEqual(await repo.names("stable@1"), ["aa 1"]);
  assert.equal((await repo.names("stable@2024-06-02")).length, 161);
  const ofName = await repo.log({ packages: ["a*"] });
  assert.deepEqual(ofName.map(({ state, added }) => [state, ...versions(added)]), [[3, "aa 2"], [
    1,
    "aa 1",
  ]]);
  assert.deepEqual((await repo.log({ limit: 2 })).map(({ state }) => state), [5, 4]);
  const young = folder();
  await young.add(["aa 1", "aa 2", "bb 1"]);
  const size = (it) => it.text("dists/stable/Release").length;
  assert.equal(size(repo), size(young));
});

test("an alias has states of its own, which follow it when it is moved", async () => {
  const repo = folder();
  await repo.add(["aa 1"], { suite: "one", aliases: ["stable"] });
  await repo.add(["aa 2"], { suite: "two" });
  await repo.add(["bb 1"], { suite: "one" });
  await repo.publish({ suite: "two", aliases: ["stable"] });
  assert.deepEqual(await repo.states("stable"), ["3 +aa=2 -aa=1 -bb=1", "2 +bb=1", "1 +aa=1"]);
  assert.deepEqual((await repo.log()).map(({ aliasOf }) => aliasOf), ["two", "one", "one"]);
  await repo.check();
});

test("at a URL, the log and every state come under the signature, from a mirror too", async () => {
  const repo = await withPage();
  const copy = folder();
  await copy.mirror(repo);
  for (const source of [repo, copy]) {
    await using server = await source.serve();
    const at = { repository: server.url, keyring: ours.keyring, config };
    assert.deepEqual(await readLog(at), await repo.log());
    assert.deepEqual(await listPackages({ ...at, suite: "stable@3" }), await repo.list("stable@3"));
    assert.deepEqual(await listPackages(at), await repo.list());
    await assert.rejects(readLog({ ...at, keyring: theirs.keyring }), { code: "signature" });
  }
  await assert.rejects(repo.log({ keyring: theirs.keyring }), { code: "signature" });
});

test("two repositories are compared by their packages' bytes, wherever those are kept", async () => {
  const upstream = await archive(["aa 1", "bb 1", "cc 1"]);
  const [copy, flat] = [folder(), folder({ flat: true })];
  await copy.mirror(upstream, { exclude: ["cc"] });
  await flat.publish({ paths: [`${copy.root}/pool`] });
  assert.deepEqual(changes(await copy.diff("stable", "./", { other: flat.root })), [[], [], []]);
  await upstream.write(["aa 2", { name: "bb", version: "1", fields: { Section: "net" } }, "cc 1"]);
  const other = `file:${upstream.root}`;
  const diff = await diffSuites({ repository: copy.root, other, keyring: theirs.keyring, config });
  assert.deepEqual(changes(diff), [["cc 1"], [], ["aa amd64 1 2", "bb amd64 1 1"]]);
  const foreign = { repository: other, keyring: theirs.keyring, config };
  await assert.rejects(readLog(foreign), /no signed log/);
});

test("states of two suites are compared, and promoted from", async () => {
  const repo = folder();
  await repo.add(["aa 1", "bb 1"], { suite: "testing" });
  await repo.add(["aa 2"], { suite: "testing", keep: 1 });
  await repo.promote("testing@1", "stable");
  await repo.remove(["bb"], { suite: "stable" });
  assert.deepEqual(changes(await repo.diff("stable@1", "testing@1")), [[], [], []]);
  assert.deepEqual(changes(await repo.diff("stable", "testing")), [["bb 1"], [], ["aa amd64 1 2"]]);
});

test("what names no state is refused", () => {
  for (
    const name of ["0", "-1", "1.5", "", "2026-02-30", "2026-03-01T25:00Z", "20260301", "last"]
  ) {
    const isNumber = name === "20260301";
    if (isNumber) assert.equal(parseStateName(name), 20260301);
    else assert.throws(() => parseStateName(name), /names no state/, name);
  }
});

test("a stanza that an index repeats is no change", async () => {
  const repo = folder();
  await mirrorEach(repo, [["aa", "bb"], ["aa", "bb", "aa"], ["bb", "aa"]]);
  assert.deepEqual(await repo.states(), ["3", "2", "1 +aa=1.0 +bb=1.0"]);
});

test("two snapshots of one suite are compared by its log, if that tells them apart", async () => {
  const repo = folder();
  const upstream = await mirrorEach(repo, [["aa 1", "bb 1"]], { include: ["aa"] });
  await repo.snapshot("some");
  await repo.mirror(upstream);
  await repo.snapshot("all");
  assert.deepEqual((await repo.snapshots()).map(({ state }) => state), [2, 1]);
  const expected = [["bb 1"], [], []];
  const away = folder();
  away.copy(repo);
  away.delete(".aptbox/history");
  repo.delete("dists/stable/some/main", "dists/stable/all/main");
  for (const each of [repo, away]) {
    assert.deepEqual(changes(await each.diff("stable/some", "stable/all")), expected);
  }
});

test("a change tells the state that undoes it, and a new signature or alias tells none", async () => {
  const repo = folder();
  const previous = async (job) => (await job).suites[0].previousState;
  assert.equal(await previous(repo.add(["aa 1"], on("01"))), undefined);
  assert.equal(await previous(repo.publish({ aliases: ["other"], ...on("02") })), undefined);
  assert.equal(await previous(repo.publish({ history: 60, ...on("02") })), undefined);
  assert.equal(await previous(repo.publish({ keep: 2, ...on("02") })), 3);
  assert.equal(JSON.parse(repo.text("dists/other/aptbox/log.json")).history, 60);
});
