import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { prune } from "../../lib/publish/prune.ts";
import { serveFolder } from "../../lib/serve/serve.ts";
import { httpMock } from "../support/http-mock.ts";
import { writeSource } from "../support/packages.ts";
import { clientView, signingKey } from "../support/repository.ts";
import { scratch } from "../support/scratch.ts";
import { key, newRepository } from "./fixtures.ts";

async function whileServed(folder, work) {
  const server = await serveFolder({ folder, port: 0 });
  try {
    await work(newRepository({ restoreFrom: server.url }));
  } finally {
    await server.close();
  }
}

test("a job with no state takes up every suite of the live repository", async () => {
  const live = newRepository();
  await live.add(["g++ 1~rc"], { pdiffs: 2 });
  await live.publish({ paths: [writeSource(scratch())] });
  await live.add(["bb 1"], { suite: "a/testing" });
  await prune({ ...live.options, grace: 0 });
  await whileServed(live.path, async (job) => {
    await job.add(["cc 1"], { suite: "next" });
    const restored = job.tree();
    for (const [path, hash] of Object.entries(live.tree())) {
      if (/^(dists|pool)\//.test(path)) assert.equal(restored[path], hash, path);
    }
    assert.deepEqual([await clientView(job.path, key.keyring, "next"), job.messages], [
      ["cc 1"],
      [],
    ]);
  });
});

test("a flat repository is restored too", async () => {
  const live = newRepository();
  await live.add(["aa 1"], { flat: true });
  await whileServed(live.path, async (job) => {
    await job.add(["bb 1"]);
    assert.deepEqual(await job.names("./"), ["aa 1", "bb 1"]);
  });
});

test("an empty site starts a new repository, and says so", async () => {
  await whileServed(scratch(), async (job) => {
    await job.add(["aa 1"]);
    assert.match(job.messages.join(), /has no repository yet/);
  });
});

test("a live repository that is foreign, changed or incomplete is not built on", async () => {
  const file = "pool/main/a/aa/aa_1_amd64.deb";
  const spoilers = {
    "signature": async (live) => live.publish({ signer: (await signingKey()).signer, adopt: true }),
    "mismatch": (live) => writeFileSync(join(live.path, file), "other"),
    "not-found": (live) => rmSync(join(live.path, file)),
  };
  for (const [code, spoil] of Object.entries(spoilers)) {
    const live = newRepository();
    await live.add(["aa 1"]);
    await spoil(live);
    await whileServed(live.path, async (job) => {
      await assert.rejects(job.add(["bb 1"]), { code });
      assert.equal(await clientView(job.path, key.keyring), undefined);
    });
  }
});

test("a live repository without its list of suites is not taken for an empty one", async () => {
  const live = newRepository();
  await live.add(["aa 1"], { suite: "testing" });
  rmSync(join(live.path, "aptbox-suites.json"));
  await whileServed(
    live.path,
    (job) => job.refuses(() => job.add(["bb 1"]), "not-found", /suites/),
  );
});

test("a folder kept from an earlier job does not replace a later job's work", async () => {
  const live = newRepository();
  await live.add(["aa 1"], { date: new Date("2024-01-01") });
  await whileServed(live.path, async (job) => {
    await job.add(["bb 1"], { date: new Date("2024-01-02") });
    await job.add(["cc 1"], { date: new Date("2024-01-03") });
    await live.add(["dd 1"]);
    await job.refuses(() => job.add(["ee 1"]), "conflict", /its own way/);
  });
});

/** Restores through a cache that first answers for `path` from before the last publish. */
async function throughCache(path, headers, { wasEmpty = false } = {}) {
  const live = newRepository(), earlier = scratch();
  await live.add(["aa 1"]);
  if (!wasEmpty) cpSync(live.path, earlier, { recursive: true });
  await live.add(["bb 1"]);
  const cache = await httpMock((request, reply) => {
    if (request.path !== `/${path}` || request.count > 1) return reply.file(live.path);
    if (wasEmpty) return reply.send(404, "", headers);
    reply.bytes(readFileSync(join(earlier, path)), headers);
  });
  const job = newRepository({ restoreFrom: cache.url });
  await job.add(["cc 1"]).finally(cache.stop);
  return [await job.names(), job.messages.join()];
}

test("a cached Release or 404 from before the job is waited out", async () => {
  const headers = { "Age": 600, "Cache-Control": "max-age=600" };
  for (
    const [names, messages] of await Promise.all([
      throughCache("dists/stable/InRelease", headers),
      throughCache("aptbox-suites.json", headers, { wasEmpty: true }),
    ])
  ) {
    assert.deepEqual(names, ["aa 1", "bb 1", "cc 1"]);
    assert.match(messages, /waiting 1 s for a fresh copy/);
  }
});

test("a cache that would take too long is warned of, and one that revalidates is not", async () => {
  const said = async (control) =>
    (await throughCache("aptbox-suites.json", { "Age": 600, "Cache-Control": control }))[1];
  assert.match(await said("max-age=0, s-maxage=86400"), /600 s old; what was published since/);
  assert.equal(await said("max-age=0, must-revalidate"), "");
});
