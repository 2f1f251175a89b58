// A host such as GitHub Pages serves only what the last job uploaded, and no hidden file.
import assert from "node:assert/strict";
import { test } from "node:test";
import { folder, later, ours, pooled, theirs } from "../repository/place.ts";
import { signingKey, together } from "../support/repository.ts";
import { DAY, withPage } from "./fixtures.ts";

/** Runs `job` in an empty folder with the `restoreFrom` of `live`, and returns that folder. */
async function nextJob(live, job, options) {
  await using server = await live.serve((request, reply) =>
    /\/\./.test(request.path) && !reply.send(404)
  );
  const repo = folder(options);
  await job(repo, { restoreFrom: server.url });
  return repo;
}

for (const flat of [false, true]) {
  test(`a ${flat ? "flat " : ""}repository is rolled back from its URL alone, days later`, async () => {
    let live = await withPage({ flat });
    live = await nextJob(live, (repo, from) => repo.add(["aa 3"], { ...from, keep: 1 }));
    live = await nextJob(live, (repo, from) => repo.publish({ ...from, ...later(72) }));
    live = await nextJob(live, (repo, from) => repo.rollback({ ...from, ...later(73) }));
    assert.deepEqual(await live.names(flat ? "./" : "stable"), ["aa 1", "aa 2", "bb 1"]);
    assert.deepEqual((await live.log()).map(({ state }) => state), [8, 7, 6, 5, 4, 3, 2, 1]);
  });
}

test("states come along for as long as the history says, and then are left behind", async () => {
  const live = folder();
  for (const version of ["1", "2", "3"]) {
    await live.add([`aa ${version}`], { keep: 1, history: 3 * DAY });
  }
  const soon = await nextJob(live, (repo, from) => repo.publish({ ...from, ...later(48) }));
  await soon.prune(later(49));
  assert.equal(soon.debs().length, 3);
  await soon.rollback({ to: 1, dryRun: true });
  const late = await nextJob(soon, (repo, from) => repo.publish({ ...from, ...later(96) }));
  assert.deepEqual(late.debs(), [pooled("aa", "2"), pooled("aa", "3")]);
  await late.prune(later(97));
  assert.deepEqual(late.debs(), [pooled("aa", "3")]);
  const asked = await nextJob(
    soon,
    (repo, from) => repo.rollback({ ...from, to: 1, ...later(96) }),
  );
  assert.deepEqual(await asked.names(), ["aa 1"]);
});

test("snapshots come along byte for byte, even once their key has been given up", async () => {
  const next = await signingKey();
  const live = folder();
  await live.add(["aa 1"], {
    keep: 1,
    pdiffs: 2,
    changelogs: true,
    url: "https://example.org",
    origin: "E",
  });
  await live.add(["bb 1"]);
  await live.snapshot("one");
  await live.add(["aa 2"], { signer: await together(ours, next) });
  await live.publish({ signer: next.signer });
  await live.prune();
  const copy = await nextJob(live, (repo, from) => repo.add(["cc 1"], from), { key: next });
  await copy.prune();
  assert.deepEqual(copy.filesIn("dists/stable/one/"), live.filesIn("dists/stable/one/"));
  assert.deepEqual(await copy.check(ours, ["stable/one"]), { "stable/one": 2 });
  assert.match(copy.text("aptbox-suites.json"), /"snapshots":\["stable\/one"\]/);
  await copy.refuses(() => copy.add(["dd 1"], { suite: "stable/one" }), /never changes/);
});

test("a snapshot that the host made up is refused", async () => {
  const [live, forged] = [folder(), folder({ key: theirs })];
  await live.add(["aa 1"]);
  await live.snapshot("one");
  await forged.add(["evil 1"]);
  live.copy({ root: `${forged.root}/dists/stable` }, "dists/stable/one");
  const restoring = nextJob(live, (repo, from) => repo.publish(from));
  await assert.rejects(restoring, /neither your key nor a log vouches for snapshot stable\/one/);
});

test("another suite's Release is no snapshot, and bytes that are no signature are left behind", async () => {
  const [live, other] = [folder(), folder()];
  await live.add(["aa 1"]);
  await live.snapshot("one");
  live.write({ "dists/stable/one/Release.gpg": "any bytes" });
  const copy = await nextJob(live, (repo, from) => repo.publish(from));
  assert.equal(copy.files()["dists/stable/one/Release.gpg"], undefined);
  await other.add(["secret 1"], { suite: "internal" });
  live.copy({ root: `${other.root}/dists/internal` }, "dists/stable/one");
  await assert.rejects(nextJob(live, (repo, from) => repo.publish(from)), /nor a log vouches/);
});

test("re-signings that have had their day do not come along", async () => {
  const live = folder({ keep: 1 });
  await live.add(["aa 1"]);
  await live.add(["aa 2"]);
  for (const day of [1, 2, 3, 4]) await live.publish(later(24 * day));
  const copy = await nextJob(live, (repo, from) => repo.publish({ ...from, ...later(24 * 4 + 1) }));
  const kept = copy.filesIn("dists/stable/aptbox/state-").map(([path]) => /\d+/.exec(path)[0]);
  assert.deepEqual([kept, copy.debs().length], [["1", "5", "6"], 2]);
});
