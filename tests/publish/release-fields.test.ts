import assert from "node:assert/strict";
import { test } from "node:test";
import { parseRelease } from "../../lib/index/release.ts";
import { folder, ours, PLACES, theirs } from "../repository/place.ts";

const fieldsOf = (repo, suite) => parseRelease(repo.text(`dists/${suite}/Release`)).stanza.toJSON();

for (const [kind, place] of PLACES) {
  test(`${kind}: fields persist through promote and restore, but for a suite's names`, async () => {
    await using live = await place();
    const fields = { notautomatic: "yes", Version: "13", Suite: "backports", "X-Note": "a: b=c" };
    await live.add(["aa 1"], { fields });
    await live.add(["bb 1"], { fields: { "x-note": "" } });
    await live.promote("stable", "frozen");
    await using server = await live.serve();
    await using job = await place();
    await job.publish({ restoreFrom: server.url });
    const pick = ({ Suite, Codename, Version, NotAutomatic, "X-Note": note }) =>
      [Suite, Codename, Version, NotAutomatic, note].join();
    assert.equal(pick(fieldsOf(job, "stable")), "backports,stable,13,yes,");
    assert.equal(pick(fieldsOf(job, "frozen")), "frozen,frozen,13,yes,");
    assert.deepEqual([...live.warnings, ...job.warnings], []);
  });
}

test("a field never becomes a second one, nor one that aptbox writes", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  const refuses = (fields, words) => repo.refuses(() => repo.publish({ fields }), words);
  for (const name of ["", "A:B", "A B", "A\nB", "#A", "-----BEGIN", " A", "Å", "__proto__"]) {
    await refuses(Object.fromEntries([[name, "x"]]), /cannot name a field/);
  }
  for (const value of ["a\nB: c", "a\n\nB: c", "a\rB: c", "a\0", "a\u2028b", "a".repeat(5000)]) {
    await refuses({ Version: value }, /must be one line/);
  }
  for (const name of ["Date", "sha256", "MD5Sum", "Acquire-By-Hash", "X-Aptbox-Alias-Of"]) {
    await refuses({ [name]: "x" }, /writes the field/);
  }
  await refuses({ origin: "x" }, /Give --origin/);
  await refuses({ NotAutomatic: "maybe" }, /yes or no/);
  await refuses({ "Signed-By": "me" }, /fingerprints/);
  await refuses({ Suite: "a", Codename: "b" }, /--alias/);
  await repo.publish({ fields: { constructor: "x" } });
  assert.equal(fieldsOf(repo, "stable").constructor, "x");
});

test("a field that would stop clients, or that they would ignore, is warned of", async () => {
  const repo = folder();
  await repo.add(["aa 1"]);
  async function warningsOf(fields) {
    await repo.publish({ fields });
    return repo.warnings.splice(0).join();
  }
  assert.match(await warningsOf({ NotAutomatic: "yes" }), /--allow-releaseinfo-change/);
  assert.match(await warningsOf({ Snapshots: "https://example.org/@SNAPSHOTID@" }), /--origin/);
  assert.match(await warningsOf({ "Signed-By": theirs.fingerprint }), /none of your primary keys/);
  assert.equal(await warningsOf({ "Signed-By": ours.fingerprint, "Version": "2" }), "");
});
