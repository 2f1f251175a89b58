// What `mirror` may write over: its own copy of the same repository, or another tool's.
import assert from "node:assert/strict";
import { test } from "node:test";
import { httpMock } from "../support/http-mock.ts";
import { archive, folder, MODES, ours, pooled, theirs } from "./place.ts";

const OLD = "Sun, 01 Jan 2023 00:00:00 UTC";
const NEW = "Wed, 01 Jan 2025 00:00:00 UTC";
const fetchedDebs = ({ fetched }) =>
  fetched.map(({ path }) => path).filter((path) => path.endsWith(".deb"));

for (const [mode, options] of Object.entries(MODES)) {
  for (const Origin of ["Example", undefined]) {
    const kind = Origin ? "an Origin" : "no Origin";
    test(`a mirror with ${mode} indexes and ${kind} is refreshed from another host`, async () => {
      const upstream = await archive(["aa 1", "bb 1"], { fields: { Origin } });
      const it = folder();
      await it.mirror(upstream, options);
      await upstream.write(["aa 1", "bb 2"], { fields: { Origin } });
      const server = await httpMock((_, reply) => reply.file(upstream.root));
      await using _ = { [Symbol.asyncDispose]: server.stop };
      const result = await it.mirror(upstream, { ...options, uri: server.url, grace: 0 });
      assert.deepEqual(fetchedDebs(result), [pooled("bb", "2")]);
      assert.deepEqual(it.debs(), [pooled("aa"), pooled("bb", "2")]);
      assert.deepEqual(await it.check(options.signer ?? theirs), { stable: 2 });
    });
  }
}

for (const state of ["kept", "lost"]) {
  test(`a host that lags behind does not take back a mirror whose state is ${state}`, async () => {
    const upstream = await archive(["aa 1"]);
    const lagging = folder({ key: theirs });
    lagging.copy(upstream);
    await upstream.write(["aa 2"]);
    const it = folder();
    await it.mirror(upstream);
    if (state === "lost") it.delete(".aptbox/mirror.jsonl");
    // To refuse the host and to keep the newer Release are both safe.
    await it.mirror(lagging, { grace: 0 }).catch((error) => assert.equal(error.code, "conflict"));
    assert.deepEqual(await it.names(), ["aa 2"]);
    await it.check(theirs);
  });
}

test("going back to upstream's older Release, on request, is warned of", async () => {
  const upstream = await archive(["aa 1"]);
  for (const make of [(it) => it.mirror(upstream, MODES.resign), (it) => it.add(["mine 1"])]) {
    const it = folder();
    await make(it);
    await it.mirror(upstream, { adopt: true });
    assert.match(it.warnings.join(), /keep that until upstream has a newer one/);
  }
});

test("a stale form of a mirrored index goes at the switch, whoever wrote it", async () => {
  const upstream = await archive(["aa 1"], { servePlain: true });
  const it = folder();
  it.copy(upstream);
  await it.mirror(await upstream.write(["aa 2"]));
  assert.ok(!("dists/stable/main/binary-amd64/Packages" in it.files()));
  assert.deepEqual(await it.check(theirs), { stable: 1 });
});

/** The Origin of the first repository, and the second's key and Origin. */
const STRANGERS = {
  "another key": ["Example", ours, "Example"],
  "the same key and another Origin": ["Example", theirs, "Second"],
  "the same key and no Origin": [undefined, theirs, undefined],
};
const COPIES = {
  "a mirror": [(it, first) => it.mirror(first), /is a mirror/],
  "a resigned mirror": [(it, first) => it.mirror(first, MODES.resign), /is a mirror/],
  "another tool's copy": [(it, first) => it.copy(first), /another tool/],
};

for (const [copy, [make, named]] of Object.entries(COPIES)) {
  for (const [stranger, [firstOrigin, key, Origin]] of Object.entries(STRANGERS)) {
    test(`${copy} is not replaced by an older or newer repository with ${stranger}`, async () => {
      const it = folder();
      await make(it, await archive(["aa 1"], { fields: { Origin: firstOrigin } }));
      for (const Date of [OLD, NEW]) {
        const second = await archive(["zz 1"], { key, fields: { Origin, Date } });
        await it.refuses(() => it.mirror(second, { grace: 0 }), named, /--adopt/);
      }
    });
  }
}

test("one package name in common does not make two repositories without an Origin one", async () => {
  const fields = { Origin: undefined };
  const first = await archive(["aa 1", "bb 1", "cc 1", "keyring 2"], { fields });
  const second = await archive(["keyring 1", "zz 1"], { fields: { ...fields, Date: NEW } });
  const it = folder();
  await it.mirror(first);
  await it.refuses(() => it.mirror(second, { grace: 0 }), /is a mirror/, /--adopt/);
});

/** Each gives an upstream that holds the packages, and a way to have it take "bb 2" for "bb 1". */
const UPSTREAMS = {
  async "Debian's kind of archive"() {
    const options = { architectures: ["amd64", "arm64"] };
    const upstream = await archive(["aa 1", "bb 1", "port 1 arm64"], options);
    return [upstream, () => upstream.write(["aa 1", "bb 2", "port 1 arm64"], options)];
  },
  async "an aptbox repository"() {
    const upstream = folder({ key: theirs, origin: "Vendor", keep: 1 });
    await upstream.add(["aa 1", "bb 1", "port 1 arm64"]);
    return [upstream, () => upstream.add(["bb 2"])];
  },
  async "an aptbox repository without an Origin"() {
    const upstream = folder({ key: theirs, keep: 1 });
    await upstream.add(["aa 1", "bb 1", "port 1 arm64"]);
    return [upstream, () => upstream.add(["bb 2"])];
  },
};

/** As debmirror leaves it: only `dists/` and `pool/`, and of those only what `isKept` passes. */
function copyOf(upstream, isKept = () => true) {
  const it = folder();
  it.copy(upstream);
  const isCopied = (path) => /^(dists|pool)\//.test(path) && !path.includes("/aptbox/");
  it.delete(...Object.keys(it.files()).filter((path) => !isCopied(path) || !isKept(path)));
  if (upstream.publish) it.delete(".aptbox");
  return it;
}

for (const [kind, make] of Object.entries(UPSTREAMS)) {
  for (const state of ["current", "stale", "stale and partial"]) {
    test(`another tool's copy of ${kind} is taken over when ${state}`, async () => {
      const [upstream, advance] = await make();
      const isPartial = state.endsWith("partial");
      const it = copyOf(upstream, (path) => !isPartial || !path.includes("arm64"));
      it.write({ "pool/notes.deb": "the user's" });
      if (state !== "current") await advance();
      const result = await it.mirror(upstream, { architectures: ["amd64"], grace: 0 });
      assert.deepEqual(fetchedDebs(result), state === "current" ? [] : [pooled("bb", "2")]);
      await it.prune();
      assert.deepEqual(await it.check(theirs), { stable: 2 });
      assert.ok(it.debs().includes("pool/notes.deb"));
      await it.refuses(() => it.add(["cc 1"]), /is a mirror/);
    });
  }
}

for (const records of ["with", "without"]) {
  for (const last of ["the copy", "upstream"]) {
    test(`a copy ${records} records that has moved on is refused, if ${last} changed last`, async () => {
      const dated = (year) => ({ date: new Date(`${year}-01-01`) });
      const upstream = folder({ origin: "Ours" });
      await upstream.add(["aa 1"], dated(2021));
      const it = folder();
      it.copy(upstream);
      await it.add(["only-here 1"], dated(2023));
      await upstream.add(["bb 1"], dated(last === "upstream" ? 2024 : 2022));
      if (records === "without") it.delete(".aptbox");
      await it.refuses(() => it.mirror(upstream, { grace: 0 }), /was published here/, /--adopt/);
    });
  }
}

for (const [signer, key] of [["its own key", ours], ["upstream's key", theirs]]) {
  test(`another tool's copy that has moved on under ${signer} is refused`, async () => {
    const upstream = await archive(["aa 1"]);
    const it = folder();
    it.copy(await archive(["aa 1", "only-here 1"], { key, fields: { Date: NEW } }));
    await it.refuses(() => it.mirror(upstream), /another tool/, /--adopt/);
  });
}

test("a mirror that another tool has since added to is not refreshed", async () => {
  const upstream = await archive(["aa 1"]);
  const it = folder();
  await it.mirror(upstream);
  it.copy(await archive(["aa 1", "only-here 1"], { key: ours }));
  await upstream.write(["aa 2"]);
  await it.refuses(() => it.mirror(upstream, { grace: 0 }), /another tool/, /--adopt/);
});

test("after an adoption, a run for another suite deletes nothing that was adopted", async () => {
  const upstream = await archive(["aa 1"]);
  await upstream.write(["tool 1"], { suite: "tools" });
  const it = folder();
  await it.mirror(upstream, { suites: ["stable", "tools"] });
  await it.add(["mine 1"], { adopt: true });
  await upstream.write(["aa 2"]);
  await upstream.write(["tool 2"], { suite: "tools" });
  const both = { suites: ["stable", "tools"], grace: 0 };
  await it.refuses(() => it.mirror(upstream, both), /was published here/);
  await it.mirror(upstream, { suites: ["tools"], grace: 0 });
  assert.deepEqual(it.debs(), [pooled("aa"), pooled("mine"), pooled("tool", "2")]);
  assert.deepEqual(await it.check(ours, ["stable"]), { stable: 2 });
});

test("a suite published where a mirror was deleted by hand outlives the mirror's runs", async () => {
  const upstream = folder({ key: theirs });
  await upstream.add(["aa 1"]);
  await upstream.add(["tool 1"], { suite: "tools" });
  const it = folder();
  await it.mirror(upstream, { suites: ["stable", "tools"] });
  it.delete("dists/stable");
  await it.add(["mine 1"]);
  await it.mirror(upstream, { suites: ["tools"], grace: 0 });
  assert.deepEqual(await it.check(ours, ["stable"]), { stable: 1 });
  assert.deepEqual(it.debs(), [pooled("mine"), pooled("tool")]);
});

test("an --exclude that leaves nothing is an error, first and later", async () => {
  const upstream = await archive(["aa 1", "ab 1"]);
  const it = folder();
  const nothing = () => it.mirror(upstream, { exclude: ["a*"], grace: 0 });
  await it.refuses(nothing, /none of the 2 packages/);
  await it.mirror(upstream);
  await it.refuses(nothing, /none of the 2 packages/);
});
