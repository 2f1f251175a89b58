// A folder that is kept between jobs catches up if it is older, and is refused if it went its own way.
import assert from "node:assert/strict";
import { test } from "node:test";
import { httpMock } from "../support/http-mock.ts";
import { archive, folder } from "./place.ts";

const date = new Date("2024-06-01T00:00:00Z");
const DAY_AFTER = { date: new Date("2024-06-02T00:00:00Z") };

/** A live repository and a copy of it, in which every Release has the same Date unless told. */
async function liveAndCopy(options) {
  const live = folder({ date, ...options });
  await live.add(["aa 1", "zz 1"]);
  const copy = folder({ date, ...options });
  copy.copy(live);
  const server = await httpMock((_, reply) => reply.file(live.root));
  const restoring = () => copy.add(["new 1"], { restoreFrom: server.url });
  return { live, copy, restoring, [Symbol.asyncDispose]: server.stop };
}

const BEHIND = {
  "lacks a package": ({ live }) => live.add(["bb 1"]),
  "lacks a removal": ({ live }) => live.remove(["zz"]),
  "lacks a setting": ({ live }) => live.publish({ keep: 3 }),
  async "was only signed again since, with a later Date"({ live, copy }) {
    await live.add(["bb 1"]);
    await copy.publish(DAY_AFTER);
    await copy.publish({ date: new Date("2024-06-03T00:00:00Z") });
  },
  async "lacks the removal of its newest package"({ live, copy }) {
    await live.add(["bad 1"]);
    copy.copy(live);
    await live.remove(["bad"], DAY_AFTER);
  },
};

for (const flat of [false, true]) {
  for (const records of ["with", "without"]) {
    const subject = `a ${flat ? "flat " : ""}copy ${records} records`;
    for (const [fault, change] of Object.entries(BEHIND)) {
      test(`${subject} that ${fault} catches up`, async () => {
        await using pair = await liveAndCopy({ flat });
        await change(pair);
        if (records === "without") pair.copy.delete(".aptbox/suites.json");
        const suite = flat ? "./" : "stable";
        await pair.restoring();
        assert.match(pair.copy.notices.join("\n"), /older here than the live one/);
        const expected = [...await pair.live.names(suite), "new 1"].sort();
        assert.deepEqual(await pair.copy.names(suite), expected);
        assert.deepEqual((await pair.copy.states()).slice(1), await pair.live.states());
        await pair.copy.check();
      });
    }

    test(`${subject} that went its own way is refused, even with a later Date`, async () => {
      await using pair = await liveAndCopy({ flat });
      await pair.live.add(["bb 1"]);
      await pair.copy.add(["cc 1"], DAY_AFTER);
      if (records === "without") pair.copy.delete(".aptbox/suites.json");
      await pair.copy.refuses(pair.restoring, /its own way/, /empty folder/);
    });

    test(`${subject} that is only ahead is built on`, async () => {
      await using pair = await liveAndCopy({ flat });
      await pair.copy.add(["bb 1"]);
      await pair.copy.remove(["zz"], DAY_AFTER);
      if (records === "without") pair.copy.delete(".aptbox/suites.json");
      await pair.restoring();
      assert.deepEqual(await pair.copy.names(flat ? "./" : "stable"), ["aa 1", "bb 1", "new 1"]);
    });
  }
}

test("a refusal of one suite restores no other", async () => {
  await using pair = await liveAndCopy();
  await pair.live.add(["bb 1"], { suite: "another" });
  await pair.live.add(["cc 1"], { suite: "stable" });
  await pair.copy.add(["dd 1"]);
  await pair.copy.refuses(pair.restoring, /live one/);
});

test("only the files of kept states are restored, and they are a published suite's from then on", async () => {
  await using pair = await liveAndCopy();
  const { copy } = pair;
  await pair.live.add(["unlisted 1"]);
  await pair.live.remove(["unlisted"]);
  await pair.live.prune();
  copy.delete("");
  await pair.restoring();
  assert.equal(copy.debs().length, 3);
  const upstream = await archive(["other 1"]);
  await copy.refuses(() => copy.mirror(upstream), /was published here/);
  await copy.remove(["aa", "zz"]);
  await copy.prune();
  assert.equal(copy.debs().length, 1);
  assert.deepEqual(await copy.check(), { stable: 1 });
});
