// Restoring from hosts that want a login, or that answer oddly for a file that they lack.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { folder, pooled } from "../repository/place.ts";
import { needs } from "../support/judges.ts";
import { debs } from "../support/repository.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { nginx, tinyproxy } from "../support/servers.ts";

const PAGE = "<!DOCTYPE html><title>Home</title>";
const ANSWERS = {
  "403": (reply) => reply.send(403),
  "400": (reply) => reply.send(400),
  "a page": (reply) => reply.send(200, PAGE),
  "a redirect": (reply) => reply.send(302, "", { Location: "/index.html" }),
};

for (const [name, answer] of Object.entries(ANSWERS)) {
  const absent = (_, reply, isThere) => !isThere && answer(reply);

  test(`a host that answers ${name} for an absent file is restored whole`, async () => {
    for (const [flat, suite] of [[false, "next"], [true, undefined]]) {
      const live = folder();
      await live.add(["aa 1"], { flat });
      await using server = await live.serve(absent);
      const job = folder();
      await job.add(["bb 1"], { suite, restoreFrom: server.url });
      assert.deepEqual(await job.check(), flat ? { "./": 2 } : { next: 1, stable: 1 });
    }
  });

  test(`${name} for every file, or for a listed one, is no empty repository`, async () => {
    const live = folder();
    await live.add(["aa 1"]);
    const job = folder();
    await using locked = await live.serve(({ path }, reply) =>
      path !== "/index.html" && answer(reply)
    );
    await job.refuses(() => job.add(["bb 1"], { restoreFrom: locked.url }), /auth.conf/);
    live.delete(pooled("aa"));
    await using server = await live.serve(absent);
    await assert.rejects(job.add(["bb 1"], { restoreFrom: server.url }), /aa_1_amd64.deb/);
    assert.equal("dists/stable/InRelease" in job.files(), false);
  });
}

test("a file that the host has lost comes from the inputs, or from its other form", async () => {
  const live = folder();
  const paths = debs("aa 1");
  await live.publish({ paths });
  await live.add(["bb 1"], { suite: "testing" });
  const index = "dists/testing/main/binary-amd64/";
  const copy = `${index}by-hash/SHA256/${live.files()[`${index}Packages`]}`;
  const whole = live.filesIn("dists/testing");
  live.delete(pooled("aa"), `${index}Packages`, copy);
  await using server = await live.serve();
  const job = folder();
  await job.publish({ paths, restoreFrom: server.url });
  assert.deepEqual(job.filesIn("dists/testing"), whole);
  assert.deepEqual(await job.check(), { stable: 1, testing: 1 });
});

test("the login comes from auth.conf", async () => {
  const live = folder();
  await live.add(["aa 1"]);
  const login = `Basic ${btoa("ci:secret")}`;
  await using server = await live.serve(({ headers }, reply) =>
    headers.authorization !== login && reply.send(401)
  );
  const job = folder();
  const restoreFrom = server.url;
  await job.refuses(() => job.add(["bb 1"], { restoreFrom }), /401/);
  const etc = writeTree(scratch(), {
    "auth.conf": `machine ${server.url} login ci password secret`,
  });
  await job.add(["bb 1"], { restoreFrom, settings: { "Dir::Etc::netrc": join(etc, "auth.conf") } });
  assert.deepEqual(await job.names(), ["aa 1", "bb 1"]);
});

test(
  "the proxy and the certificates are APT's",
  needs("nginx", "tinyproxy", "openssl"),
  async () => {
    const live = folder();
    await live.add(["aa 1"]);
    await using web = await nginx(live.root, { tls: true });
    await using proxy = await tinyproxy();
    const job = folder();
    const restoreFrom = web.url;
    await job.refuses(() => job.add(["bb 1"], { restoreFrom }), /CaInfo/);
    const settings = { "Acquire::https::CaInfo": web.ca, "Acquire::https::Proxy": proxy.url };
    await job.add(["bb 1"], { restoreFrom, settings });
    assert.deepEqual(await job.names(), ["aa 1", "bb 1"]);
    assert.deepEqual([...new Set(proxy.requests())], [`CONNECT 127.0.0.1:${web.port} HTTP/1.1`]);
  },
);
