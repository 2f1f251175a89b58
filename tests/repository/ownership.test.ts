// The table of owners and commands in docs/architecture.md, cell by cell.
import assert from "node:assert/strict";
import { test } from "node:test";
import { archive, bucket, folder, MODES, ours, pooled, theirs } from "./place.ts";

const HELD = ["aa 1", "bb 1"];
const ADOPT = { adopt: true };
const upstream = await archive([...HELD, "left-out 1"]);
const unrelated = await archive(["other 1"], { key: ours, fields: { Origin: "Unrelated" } });
const selection = (mode) => ({ ...MODES[mode], exclude: ["left-out"] });
const mirrored = (mode) => ({
  make: (it) => it.mirror(upstream, selection(mode)),
  named: /is a mirror/,
});

/** How the suite stable comes to hold `HELD`, and the words that name its owner. */
const OWNERS = {
  "a published suite": { make: (it) => it.add(HELD), named: /was published here/ },
  "a partial mirror": mirrored("upstream"),
  "a subset mirror": mirrored("subset"),
  "a resigned mirror": mirrored("resign"),
  // Under our own key, so that no signature check can stand in for the rule.
  "another tool's suite": {
    make: async (it) => it.copy(await archive(HELD, { key: ours })),
    named: /another tool/,
  },
};

/** Each change to the suite stable, and what that holds afterwards. */
const CHANGES = {
  "publish": [(it, more) => it.add(["cc 1"], more), [...HELD, "cc 1"]],
  "re-signing by name": [(it, more) => it.publish({ suite: "stable", ...more }), HELD],
  "remove": [(it, more) => it.remove(["aa"], { suite: "stable", ...more }), ["bb 1"]],
  "promote --to": [(it, more) => it.promote("own", "stable", more), [...HELD, "mine 1"]],
};

const IN_BUCKET = ["a published suite", "a partial mirror", "another tool's suite"];
const CELLS = [
  ...Object.keys(OWNERS).map((owner) => [owner, folder]),
  ...IN_BUCKET.map((owner) => [owner, bucket]),
];

for (const [owner, open] of CELLS) {
  const { make, named } = OWNERS[owner];
  const isPublished = owner === "a published suite";
  const isForeign = owner === "another tool's suite";
  const subject = `${owner} in a ${open.name}`;

  /** The suite stable, beside the published suite own. */
  const prepared = async () => {
    const it = await open();
    await make(it);
    await it.add(["mine 1"], { suite: "own" });
    return it;
  };

  /** Runs a change, which for any other owner is refused at first and then told to adopt. */
  const insist = async (it, change) => {
    if (isPublished) return await change(it, {});
    await it.refuses(() => change(it, {}), named, /--adopt/);
    await change(it, ADOPT);
  };

  const rule = isPublished ? "needs no --adopt" : "needs --adopt";
  const changes = Object.entries(CHANGES).slice(0, open === bucket ? 1 : undefined);
  for (const [command, [change, expected]] of changes) {
    test(`${subject}: ${command} ${rule}, and leaves a published suite`, async () => {
      await using it = await prepared();
      const neighbour = it.filesIn("dists/own/");
      await insist(it, change);
      assert.deepEqual(await it.names(), expected);
      assert.deepEqual(it.filesIn("dists/own/"), neighbour);
      await it.refuses(() => it.mirror(upstream), /was published here/, /--adopt/);
      await it.add(["zz 1"]);
      await it.prune();
      assert.deepEqual(await it.check(), { own: 1, stable: expected.length + 1 });
    });
  }

  // A bucket is slow, and the released trees cover its other cells.
  if (open === bucket && !isForeign) continue;

  test(`${subject}: a mirror of something else needs --adopt`, async () => {
    await using it = await prepared();
    await it.refuses(() => it.mirror(unrelated), named, /--adopt/);
    await it.mirror(unrelated, ADOPT);
    await it.mirror(unrelated, { grace: 0 });
    await it.prune();
    assert.deepEqual(await it.names(), ["other 1"]);
    assert.deepEqual(await it.check(), { own: 1, stable: 1 });
    assert.equal(it.debs().includes(pooled("aa")), isForeign);
    await it.refuses(() => it.add(["cc 1"]), /is a mirror/);
  });

  if (open === bucket) continue;

  test(`${subject}: removing the whole suite ${rule}`, async () => {
    await using it = await prepared();
    await insist(it, (it, more) => it.removeSuite("stable", more));
    assert.deepEqual(it.debs(), ["aa", "bb", "mine"].map((name) => pooled(name)));
    await it.prune();
    assert.deepEqual(await it.check(), { own: 1 });
    assert.deepEqual(it.debs(), [pooled("mine")]);
    assert.deepEqual(it.filesIn("dists/stable/"), []);
  });

  test(`${subject}: promote --from signs only what our key or --adopt vouches for`, async () => {
    await using it = await prepared();
    const source = it.filesIn("dists/stable/");
    const isVouchedFor = isPublished || owner === "a resigned mirror";
    if (!isVouchedFor) await it.refuses(() => it.promote("stable", "own"), /--adopt/);
    await it.promote("stable", "own", { adopt: !isVouchedFor });
    assert.deepEqual(await it.check(ours, ["own"]), { own: 3 });
    assert.deepEqual(it.filesIn("dists/stable/"), source);
    if (!isPublished) await it.refuses(() => it.add(["cc 1"]), named);
  });

  test(`${subject} is listed, spared by prune, and re-signed only if published`, async () => {
    await using it = await prepared();
    assert.deepEqual(await it.names(), HELD);
    assert.equal((await it.list()).length, 3);
    const before = it.files();
    await it.prune();
    assert.deepEqual(it.files(), before);

    const stable = it.filesIn("dists/stable/");
    const { suites } = await it.publish({ label: "New" });
    assert.deepEqual(suites.map(({ suite }) => suite), isPublished ? ["own", "stable"] : ["own"]);
    if (isPublished) assert.match(it.text("dists/stable/InRelease"), /^Label: New$/m);
    else assert.deepEqual(it.filesIn("dists/stable/"), stable);
  });
}

test("re-signing all with --adopt takes another tool's suite, and leaves a mirror", async () => {
  const it = folder();
  it.copy(await archive(["old 1"], { suite: "legacy" }));
  await it.mirror(upstream);
  const stable = it.filesIn("dists/stable/");
  await it.publish(ADOPT);
  assert.deepEqual(it.filesIn("dists/stable/"), stable);
  assert.deepEqual(await it.check(ours, ["legacy"]), { legacy: 1 });
});

test("an edited record of owners gets nothing signed", async () => {
  const vendor = folder({ key: theirs });
  await vendor.add(HELD);
  const it = folder();
  await it.mirror(vendor);
  const record = it.text(".aptbox/suites.json");
  it.write({ ".aptbox/suites.json": record.replaceAll('"mirror"', '"published"') });
  await it.refuses(() => it.publish(), /your key does not vouch/);
});

for (const mode of ["subset", "resign"]) {
  test(`a stanza planted in a mirror's ${mode} index is never signed`, async () => {
    const vendor = await archive(HELD, { key: ours });
    const planted = await archive([...HELD, "planted 1"], { servePlain: true });
    const it = folder();
    await it.mirror(vendor, MODES[mode]);
    const index = "dists/stable/main/binary-amd64/Packages";
    const paths = [index, `${index}.gz`, pooled("planted")];
    it.write(Object.fromEntries(paths.map((path) => [path, planted.read(path)])));
    await it.promote("stable", "own");
    assert.deepEqual(await it.names("own"), HELD);
    await it.mirror(vendor, { ...MODES.resign, exclude: ["bb"] });
    assert.deepEqual(await it.names(), ["aa 1"]);
  });
}

test("a dry run of an adoption or a takeover changes no owner", async () => {
  const it = folder();
  await it.mirror(upstream);
  await it.add(["cc 1"], { ...ADOPT, dryRun: true });
  await it.refuses(() => it.add(["cc 1"]), /is a mirror/);

  const published = folder();
  await published.add(HELD);
  await published.mirror(upstream, { ...ADOPT, dryRun: true });
  await published.refuses(() => published.mirror(upstream), /was published here/);
});

for (const mode of Object.keys(MODES)) {
  for (const suite of ["stable", "./"]) {
    test(`adopting a mirror of ${suite} with ${mode} indexes takes no setting of upstream's`, async () => {
      const url = "https://upstream.example.org";
      const vendor = folder({ key: theirs, suite, origin: "Vendor", url, keep: 1 });
      await vendor.add([...HELD, "left-out 1", "port 1 arm64"]);
      const it = folder();
      const options = { ...selection(mode), suites: [suite], architectures: ["amd64"] };
      await it.mirror(vendor, options);
      assert.deepEqual(await it.names(suite), HELD);
      await it.refuses(() => it.add(["aa 2"]), /is a mirror/, /--adopt/);

      const result = await it.add(["aa 2"], ADOPT);
      assert.equal(result.url, undefined);
      assert.deepEqual(await it.names(suite), ["aa 1", "aa 2", "bb 1"]);
      assert.match(
        it.text(suite === "./" ? "Release" : "dists/stable/Release"),
        /^Origin: Vendor/m,
      );
      await it.refuses(() => it.mirror(vendor, options), /was published here/, /--adopt/);
      await it.prune();
      assert.deepEqual(await it.check(), { [suite]: 3 });
      const paths = Object.keys(it.files());
      assert.deepEqual(paths.filter((path) => it.text(path).includes(url)), []);
      assert.deepEqual(paths.filter((path) => /\.complete|arm64/.test(path)), []);
    });
  }

  test(`a mirror with ${mode} indexes keeps its owner when the records are lost`, async () => {
    const vendor = folder({ key: ours });
    await vendor.add(HELD);
    const it = folder();
    await it.mirror(vendor, MODES[mode]);
    it.delete(".aptbox/mirror.jsonl");
    await it.refuses(() => it.add(["cc 1"]), /is a mirror/);
    await it.mirror(vendor, MODES[mode]);
    it.delete(".aptbox/suites.json");
    await it.refuses(() => it.add(["cc 1"]), /is a mirror/);
  });
}
