// Every test that needs Ceph is here, so that it starts once.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import test, { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { mapConcurrently } from "../../lib/base/concurrency.ts";
import { serveFolder } from "../../lib/serve/serve.ts";
import { S3Client } from "../../lib/storage/s3/client.ts";
import { SYSTEM_CLOCK } from "../../lib/storage/s3/clock.ts";
import { S3Storage } from "../../lib/storage/s3/s3-storage.ts";
import { s3Settings } from "../../lib/storage/s3/settings.ts";
import { CONTRACT, fingerprint, MiB, pathsIn } from "../storage/contract.ts";
import { aptRoot } from "../support/apt.ts";
import { CEPH_TOOLS, startCeph } from "../support/ceph.ts";
import { needs } from "../support/judges.ts";
import { writeSource } from "../support/packages.ts";
import { debs, signingKey } from "../support/repository.ts";
import { aptbox, aptboxOk, startAptbox } from "../support/run.ts";
import { scratch } from "../support/scratch.ts";

const CEPH = { ...needs(...CEPH_TOOLS, "apt-get"), timeout: 240_000 };
const key = await signingKey();
let started, ceph, env;
after(() => ceph?.stop());

async function start() {
  ceph = await startCeph();
  env = { ...ceph.env, APTBOX_KEY: readFileSync(key.secretFile, "utf8") };
  await ceph.bucket("apt");
}

function cephTest(title, body) {
  test(title, CEPH, () => (started ??= start()).then(body));
}

const command = (...args) => aptboxOk(args, { env });
const settings = (prefix) => s3Settings(`s3://apt/${prefix}`, env);
const open = (prefix) =>
  new S3Storage(settings(prefix), { onEvent: ({ type }) => assert.notEqual(type, "warning") });

async function listed(prefix, ...flags) {
  const { stdout } = await command("list", `s3://apt/${prefix}`, "--json", ...flags);
  return JSON.parse(stdout).map(({ name, version }) => `${name} ${version}`).sort();
}

async function client(prefix, suite = "stable") {
  const source = `[signed-by=${key.publicFile}] ${ceph.endpoint}/apt/${prefix} ${suite} main`;
  const apt = aptRoot(`deb ${source}\ndeb-src ${source}`);
  await apt.get("update").then(({ status, stderr }) => assert.equal(status, 0, stderr));
  return apt;
}

/** Variables that send aptbox through a relay, where each request waits for `watch`. */
async function watched(watch) {
  const relay = createServer(async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    await watch(`${method} ${url}`);
    const onward = request(ceph.endpoint + url, { method, headers }, (reply) => {
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
    });
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
  });
  await once(relay.listen(0, "127.0.0.1").unref(), "listening");
  return { ...env, AWS_ENDPOINT_URL: `http://127.0.0.1:${relay.address().port}` };
}

for (const [index, [title, check]] of Object.entries(CONTRACT).entries()) {
  cephTest(`Ceph: ${title}`, () => check(() => open(`contract + é/${index}`)));
}

cephTest("Ceph makes shared copies by itself, with the headers of their own names", async () => {
  const requests = [];
  const relayed = await watched((request) => void requests.push(request));
  const storage = new S3Storage(s3Settings("s3://apt/shared", relayed), {});
  for (const size of [0, 5, 33 * MiB]) {
    const bytes = randomBytes(size), content = { copyOf: `pool/g++ é~${size}`, shared: true };
    const paths = [`${size}/added.gz`, `${size}/committed.gz`];
    await storage.exclusive(async () => {
      await storage.add(content.copyOf, bytes);
      requests.length = 0;
      await storage.add(paths[0], content);
      await storage.commit([{ path: paths[1], content }]);
    });
    assert.deepEqual(requests.filter((request) => request.startsWith("GET")), []);
    for (const path of paths) {
      const reply = await ceph.request(`apt/shared/${path}`);
      assert.ok(bytes.equals(await reply.bytes()));
      assert.deepEqual(
        ["content-type", "cache-control", "x-amz-meta-sha256"].map((it) => reply.headers.get(it)),
        ["application/gzip", "no-cache", fingerprint(bytes).sha256],
      );
    }
  }
});

cephTest("Ceph lets a walk skip the rest of a folder", async () => {
  const paths = Array.from({ length: 2100 }, (_, index) => `a+é/by-hash/${index}`);
  const writer = open("walk"), requests = [];
  await writer.exclusive(() =>
    mapConcurrently([...paths, "a+é/by-hash0"], 16, (path) => writer.add(path, new Uint8Array()))
  );
  const relayed = await watched((request) => void requests.push(request));
  const storage = new S3Storage(s3Settings("s3://apt/walk", relayed), {});
  const names = await Array.fromAsync(storage.walk("", (folder) => !folder.endsWith("/by-hash/")));
  assert.deepEqual([names, requests.length], [[{ path: "a+é/by-hash0" }], 2]);
});

cephTest("real apt follows an alias in the bucket, and reads a changelog there", async () => {
  const logged = (version) =>
    debs({ version, files: { "usr/share/doc/hello/changelog": version } });
  const url = `${ceph.endpoint}/apt/alias`;
  const flags = ["--alias=stable", "--changelogs", "--origin=Example", "--url", url];
  await command("publish", "s3://apt/alias", ...logged("1+a"), "--suite=trixie", ...flags);
  const apt = await client("alias");
  await sleep(1000);
  await command("publish", "s3://apt/alias", ...logged("2+a"), "--suite=forky", ...flags);
  await command("prune", "s3://apt/alias", "--grace=0");
  await apt.clean("update");
  assert.match((await apt.clean("changelog", "hello")).stdout, /^2\+a/m);
  assert.deepEqual(await apt.install("hello"), ["hello 2+a"]);
});

cephTest("real apt installs from the bucket, + and ~ and a multipart upload included", async () => {
  const large = randomBytes(17 * MiB),
    home = scratch(),
    source = writeSource(scratch(), { name: "g++", version: "1.0~a+b" });
  const packages = debs({ name: "g++", version: "2:1.0~rc1+dfsg", fields: { Depends: "big" } }, {
    name: "big",
    files: { "usr/share/big": large },
  });
  const { stderr } = await aptboxOk(["publish", "s3://apt/install", ...packages, source], {
    env: { ...env, HOME: home, TMPDIR: home, BUN_RUNTIME_TRANSPILER_CACHE_PATH: "0" },
    cwd: home,
  });
  assert.doesNotMatch(stderr, /W:/);
  assert.deepEqual(readdirSync(home), []);

  const apt = await client("install");
  mkdirSync(join(apt.root, "var/log/apt"), { recursive: true });
  const dpkg = [
    `--root=${apt.root}`,
    `--log=${apt.root}/dpkg.log`,
    "--force-not-root",
    "--force-bad-path",
  ];
  await apt.clean("update");
  await apt.clean(
    "install",
    "-y",
    ...dpkg.flatMap((flag) => ["-o", `DPkg::Options::=${flag}`]),
    "g++",
  );
  assert.equal(readFileSync(join(apt.root, "usr/share/g++/version"), "utf8"), "2:1.0~rc1+dfsg");
  assert.ok(large.equals(readFileSync(join(apt.root, "usr/share/big"))));
  await apt.clean("source", "--download-only", "--only-source", "g++");

  const head = async (path) =>
    (await fetch(`${ceph.endpoint}/apt/install/${path}`, { method: "HEAD" })).headers;
  const big = await head("pool/main/b/big/big_1.0_amd64.deb"),
    release = await head("dists/stable/InRelease");
  assert.match(big.get("etag"), /-3"$/);
  assert.match(big.get("cache-control"), /immutable/);
  assert.equal(big.get("content-type"), "application/vnd.debian.binary-package");
  assert.equal(release.get("cache-control"), "no-cache");
});

cephTest("every repository command works, and none downloads a package", async () => {
  const repo = "s3://apt/life", [first] = debs("a++ 1~1");
  await command("publish", repo, first, ...debs("b 1"), "--keep", "1", "--pdiffs", "2");
  const apt = await client("life");
  const requests = [], options = { env: await watched((line) => void requests.push(line)) };
  await aptboxOk(["publish", repo, first, ...debs("b 2")], options);
  await aptboxOk(["promote", repo, "--from", "stable", "--to", "snapshot"], options);
  await aptboxOk(["remove", repo, "a++", "--suite", "stable"], options);
  await aptboxOk(["publish", repo], options);
  const { stdout } = await aptboxOk(["prune", repo, "--grace", "0"], options);
  assert.match(stdout, /^pool\/main\/b\/b\/b_1_amd64.deb$/m);
  assert.deepEqual(requests.filter((line) => /^(GET|PUT) .*\/pool\//.test(line)), [
    "PUT /apt/life/pool/main/b/b/b_2_amd64.deb",
  ]);
  assert.deepEqual(await listed("life", "--suite", "stable"), ["b 2"]);
  assert.equal((await pathsIn(open("life"), "pool/")).length, 2);
  await apt.clean("update");
  await apt.clean("download", "b=2");
  await (await client("life", "snapshot")).clean("download", "a++", "b");
});

cephTest("ten publishers at once lose no package, and apt meets no error meanwhile", async () => {
  await command("publish", "s3://apt/race", ...debs("first 1"));
  const apt = await client("race"), names = Array.from({ length: 10 }, (_, i) => `racer${i}`);
  let racing = true;
  const race = Promise.all(
    names.map((name) => command("publish", "s3://apt/race", ...debs(`${name} 1`))),
  );
  async function keepUpdating() {
    while (racing) await apt.clean("update").then(() => sleep(200));
  }
  await Promise.all([race.finally(() => racing = false), keepUpdating()]);
  await apt.clean("update");
  await apt.clean("download", "first", ...names);
});

cephTest("a publisher killed in mid-upload is waited out, and its parts are removed", async () => {
  const [big] = debs({ name: "big", files: { big: randomBytes(9 * MiB) } });
  const { child, finished } = startAptbox(["publish", "s3://apt/killed", big], {
    env: await watched((line) =>
      line.includes("partNumber") && (child.kill("SIGKILL"), new Promise(() => {}))
    ),
  });
  assert.equal((await finished).signal, "SIGKILL");
  const uploads = async () =>
    (await (await ceph.request("apt?uploads&prefix=killed")).text()).includes("<Upload>");
  assert.equal(await uploads(), true);
  await command("publish", "s3://apt/killed", ...debs("next 1"));
  assert.deepEqual([await listed("killed"), await uploads()], [["next 1"], false]);
});

cephTest("a publisher that stalls on its switch cannot undo the next one's commit", async () => {
  await command("publish", "s3://apt/stall", ...debs("first 1"));
  let overtaken;
  async function overtake() {
    child.kill("SIGSTOP");
    await command("publish", "s3://apt/stall", ...debs("quick 1")).finally(() =>
      child.kill("SIGCONT")
    );
  }
  const { child, finished } = startAptbox(["publish", "s3://apt/stall", ...debs("slow 1")], {
    env: await watched((line) => /^PUT .*InRelease/.test(line) && (overtaken ??= overtake())),
  });
  const { status, stderr } = await finished;
  assert.equal(status, 0, stderr);
  assert.match(stderr, /starting again/);
  await (await client("stall")).clean("download", "first", "quick", "slow");
});

cephTest("mirror fills and refreshes a bucket that real apt can use", async () => {
  const upstream = scratch(), server = await serveFolder({ folder: upstream, port: 0 });
  const keyring = ["--keyring", key.publicFile], requests = [];
  const options = { env: await watched((line) => void requests.push(line)) };
  const mirror = () =>
    aptboxOk([
      "mirror",
      server.url,
      "s3://apt/mirror",
      "--suite",
      "stable",
      "--arch",
      "amd64",
      "--with-sources",
      ...keyring,
    ], options);
  try {
    await command("publish", upstream, ...debs("g++ 1~a+b", "old 1"), writeSource(scratch()));
    await mirror();
    const apt = await client("mirror");
    await apt.clean("download", "g++", "old");
    await command("publish", upstream, ...debs("new 1"));
    requests.length = 0;
    await mirror();
    assert.deepEqual(requests.filter((line) => /^(GET|PUT) \S*\/pool\//.test(line)), [
      "PUT /apt/mirror/pool/main/n/new/new_1_amd64.deb",
    ]);
    await apt.clean("update");
    await apt.clean("download", "new");
    await command("check", `${ceph.endpoint}/apt/mirror`, ...keyring);
  } finally {
    await server.close();
  }
});

cephTest("the gateway refuses a deletion that arrives after its lease", async () => {
  await ceph.request("apt/late/file", { method: "PUT", body: "kept" });
  const client = new S3Client(settings("late"), { stall: 60_000, backoff: 1, clock: SYSTEM_CLOCK });
  const guard = () => Promise.resolve({ from: Date.now() - 16_000, seconds: 14 });
  await assert.rejects(
    client.send({ method: "DELETE", path: "file", guard, expires: true }),
    /403/,
  );
  assert.deepEqual(await pathsIn(open("late")), ["file"]);
});

cephTest("a wrong secret, a missing bucket and a missing key get a clear error", async () => {
  for (
    const [repo, change, expected] of [
      [
        "s3://apt/x",
        { AWS_SECRET_ACCESS_KEY: "mistyped" },
        /^E: s3:\/\/apt\/x.*SignatureDoesNotMatch\n.*AWS_SECRET/,
      ],
      ["s3://missing/x", {}, /^E: s3:\/\/missing\/x.*the bucket does not exist/],
      ["s3://apt/x", { APTBOX_KEY: undefined }, /^E: [^]*--key/],
    ]
  ) {
    const { status, stderr } = await aptbox(["publish", repo, ...debs("a 1")], {
      env: { ...env, ...change },
    });
    assert.equal(status, 100);
    assert.match(stderr, expected);
  }
});
