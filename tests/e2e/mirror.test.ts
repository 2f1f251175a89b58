import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { LIST, offered, pooled, publicFiles } from "../mirror/fixtures.ts";
import { aptRoot } from "../support/apt.ts";
import { httpMock } from "../support/http-mock.ts";
import { needs } from "../support/judges.ts";
import { debs, signingKey, treeOf } from "../support/repository.ts";
import { aptbox, aptboxOk, startAptbox, succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { ftpServer, nginx, PYFTPDLIB } from "../support/servers.ts";
import { upstreamArchive } from "../support/upstream.ts";

const own = await signingKey();
const { env } = aptRoot("");
const PACKAGES = [
  {
    name: "git",
    fields: { "Depends": "libc (>= 2), perl:any, awk | busybox", "Pre-Depends": "tar" },
  },
  { name: "build-essential", arch: "all", fields: { Depends: "libc-dev (>= 2), make" } },
  { name: "libc", version: "1.0" },
  { name: "libc", version: "2.0" },
  { name: "libc6-dev", fields: { Provides: "libc-dev (= 2.0)", Depends: "libc (= 2.0)" } },
  { name: "perl", fields: { "Multi-Arch": "allowed" } },
  { name: "mawk", fields: { Provides: "awk" } },
  ...["tar", "make", "busybox", "unrelated"].map((name) => ({ name })),
];
const CLOSURE = ["--include", "git", "--include", "build-essential", "--with-deps"];
const extra = { "main/i18n/Translation-en": "", "main/Contents-amd64": "bin/git vcs/git\n" };
const upstream = await (await upstreamArchive()).write([...PACKAGES, "git 1.0 source"], { extra });
const keyFile = upstream.key.publicFile;

const argumentsFor = (
  uri,
  destination,
  ...more
) => ["mirror", uri, destination, "--suite", "stable", "--keyring", keyFile, ...more];
async function mirrored(uri, ...more) {
  const destination = scratch();
  await aptboxOk(argumentsFor(uri, destination, ...more), { env });
  return destination;
}

const MODES = { upstream: [], subset: [], resign: ["--key", own.secretFile] };
for (const [mode, flags] of Object.entries(MODES)) {
  test(
    `apt updates from a mirror with ${mode} indexes, and can install the closure`,
    needs("apt-get", "nginx"),
    async () => {
      const folder = await mirrored(
        upstream.root,
        ...CLOSURE,
        "--with-sources",
        "--indexes",
        mode,
        ...flags,
      );
      await using web = await nginx(folder);
      const source = `[signed-by=${
        mode === "resign" ? own.publicFile : keyFile
      }] ${web.url} stable main`;
      const apt = aptRoot(`deb ${source}\ndeb-src ${source}`);
      await apt.clean("update");
      const { stdout } = await apt.clean("install", "--simulate", "git", "build-essential");
      assert.equal(stdout.match(/^Inst /gm).length, 8);
      await apt.clean("install", "--download-only", "--yes", "git", "build-essential");
      await apt.clean("source", "--download-only", "git");
      assert.equal(Object.keys(treeOf(join(folder, "pool"))).length, 10);
      assert.equal(/unrelated/.test((await apt.cache("pkgnames")).stdout), mode !== "resign");
      if (mode !== "subset") return;
      const root = scratch(),
        ours = [
          "--root",
          root,
          "--source",
          `deb ${source.replace("]", " arch=amd64 subset=yes]")}`,
        ];
      await aptboxOk(["update", ...ours]);
      const lists = join(root, "var/lib/apt/lists");
      const list = readFileSync(
        join(lists, readdirSync(lists).find((name) => name.endsWith("_Packages"))),
        "utf8",
      );
      assert.equal(list.match(/^Package: /gm).length, 8);
    },
  );
}

test(
  "apt updates and downloads from the mirror of a published repository, flat or not",
  needs("apt-get"),
  async () => {
    for (const [flag, suite, line] of [[[], "stable", "stable main"], [["--flat"], "./", "./"]]) {
      const repository = scratch();
      await aptboxOk([
        "publish",
        repository,
        ...debs("a 1.0 all"),
        "--key",
        upstream.key.secretFile,
        ...flag,
      ]);
      for (const resign of [[], ["--indexes", "resign", ...MODES.resign]]) {
        const folder = scratch(), key = resign.length ? own.publicFile : keyFile;
        await aptboxOk([
          "mirror",
          repository,
          folder,
          "--suite",
          suite,
          "--arch",
          "amd64",
          "--keyring",
          keyFile,
          ...resign,
        ], { env });
        const apt = aptRoot(`deb [signed-by=${key}] copy:${folder} ${line}`);
        await apt.clean("update");
        await apt.clean("download", "a");
        await aptboxOk(["check", folder, "--keyring", key], { env });
      }
    }
  },
);

test("every transport gives the same mirror", needs("nginx", "openssl", PYFTPDLIB), async () => {
  await using web = await nginx(upstream.root, { tls: true });
  await using ftp = await ftpServer(upstream.root);
  const list = join(
    writeTree(scratch(), { list: `file:${scratch()}\tpriority:1\n${web.url}\tpriority:2\n` }),
    "list",
  );
  const settings = [
    "-o",
    `Acquire::https::CaInfo=${web.ca}`,
    "-o",
    `Acquire::cdrom::Mount=${upstream.root}/`,
  ];
  for (
    const uri of [
      web.url,
      ftp.url,
      `copy:${upstream.root}`,
      "cdrom:[Disc 1]/",
      `mirror+file:${list}`,
    ]
  ) {
    const folder = await mirrored(uri, "--with-sources", ...settings);
    assert.deepEqual(publicFiles(folder), treeOf(upstream.root), uri);
  }
});

test(
  "the trees of debmirror and apt-mirror are taken over without fetching a package",
  needs("nginx", "debmirror", "apt-mirror", "gpgv"),
  async () => {
    await using web = await nginx(upstream.root);
    const { host } = new URL(web.url), base = scratch(), tree = scratch();
    await succeed("debmirror", [
      ...`--method=http --host=${host} --root=/ --dist=stable --section=main --arch=amd64`.split(
        " ",
      ),
      ...["--nosource", "--rsync-extra=none", "--diff=none", `--keyring=${keyFile}`, tree],
    ]);
    // apt-mirror leaves the port out of a folder's name, and the wget that it runs does not.
    for (const folder of ["skel", "mirror"]) {
      mkdirSync(join(base, folder, "127.0.0.1"), { recursive: true });
      symlinkSync("127.0.0.1", join(base, folder, host));
    }
    const line = `deb [arch=amd64] ${web.url} stable main\n`;
    writeTree(base, {
      "a.list": line,
      "mirror.list": `set base_path ${base}\nset nthreads 1\nset run_postmirror 0\n${line}`,
    });
    await succeed("apt-mirror", [join(base, "mirror.list")]);
    await web.requests();
    await aptboxOk(argumentsFor(web.url, tree), { env });
    await aptboxOk([
      "mirror",
      "--sources",
      join(base, "a.list"),
      join(base, "mirror"),
      "--keyring",
      keyFile,
    ], { env });
    assert.deepEqual((await web.requests()).filter(({ path }) => path.includes("/pool/")), []);
    for (const folder of [tree, join(base, "mirror/127.0.0.1")]) {
      assert.equal((await offered(folder, upstream.keyring)).length, PACKAGES.length);
    }
    await aptboxOk(argumentsFor(web.url, tree), { env });
    assert.deepEqual((await web.requests()).map(({ path, status }) => `${status} ${path}`), [
      "304 /dists/stable/InRelease",
    ]);
  },
);

/** Where the server stalls: at the first index, or once it has sent that many whole packages. */
const STOPS = [
  { signal: "SIGKILL", stallsIn: "/by-hash/", whole: 0 },
  { signal: "SIGKILL", stallsIn: "/pool/", whole: 0 },
  { signal: "SIGINT", stallsIn: "/pool/", whole: 2 },
  { signal: "SIGKILL", stallsIn: "/pool/", whole: 3 },
];

// A stop at the switch itself, which follows the last request, is in crashes.test.ts.
for (const { signal, stallsIn, whole } of STOPS) {
  test(`${signal} in ${stallsIn} after ${whole} packages leaves the old mirror, and the next run clears up`, async () => {
    const names = ["a", "b", "c", "d"];
    const moving = await (await upstreamArchive()).write(names);
    const folder = await mirrored(moving.root);
    await moving.write(
      names.map((name) => ({ name, version: "2.0", bytes: randomBytes(300_000) })),
    );
    const newFiles = names.map((name) => pooled(name, "2.0"));
    const absent = () => newFiles.filter((path) => !existsSync(join(folder, path)));
    let toAnswer = whole;
    let stalled = false;
    await using server = await httpMock(({ path }, reply) => {
      if (!path.includes(stallsIn) || toAnswer-- > 0) return reply.file(moving.root);
      if (stalled) return;
      const body = moving.read(path);
      reply.head(200, { "Content-Length": body.length }).write(body.subarray(0, body.length / 2));
      stalled = true;
    });
    const args = argumentsFor(server.url, folder, "--grace", "0");

    const { child, finished } = startAptbox(args, { env });
    const isHalfDone = () => stalled && absent().length <= names.length - whole;
    while (child.exitCode === null && !isHalfDone()) await setTimeout(5);
    child.kill(signal);
    const stopped = await finished;
    const ending = signal === "SIGINT" ? [130, null] : [null, "SIGKILL"];
    assert.deepEqual([stopped.status, stopped.signal], ending, stopped.stderr);
    const lacking = absent();
    assert.equal(lacking.length, names.length - whole);
    assert.deepEqual(await offered(folder, upstream.keyring), names.map((name) => `${name} 1.0`));

    toAnswer = Infinity;
    server.requests.length = 0;
    await aptboxOk(args, { env });
    const asked = server.requests.map(({ path }) => path.slice(1));
    assert.deepEqual(asked.filter((path) => path.startsWith("pool/")).sort(), lacking);
    assert.deepEqual(publicFiles(folder), publicFiles(await mirrored(server.url)));
    assert.deepEqual(readdirSync(join(folder, ".aptbox")).sort(), [
      "history",
      "lock",
      "mirror.jsonl",
      "suites.json",
    ]);
  });
}

test("two runs at once take turns, and a rate limit holds a run back", async () => {
  const big = await (await upstreamArchive()).write([{ name: "big", bytes: randomBytes(300_000) }]);
  await using server = await httpMock((_, reply) => reply.file(big.root));
  const args = argumentsFor(server.url, scratch(), "--limit-rate", "200K", "--jobs", "2");
  const started = Date.now();
  await Promise.all([aptboxOk(args, { env }), aptboxOk(args, { env })]);
  // A lower bound, which a slow machine cannot break.
  assert.ok(Date.now() - started > 1000);
  assert.equal(server.requests.filter(({ path }) => path.includes("pool/")).length, 1);
});

test("a dry run prints its plan, and as JSON why each package is there", async () => {
  const args = argumentsFor(upstream.root, join(scratch(), "none"), ...CLOSURE, "--dry-run");
  const { stdout, stderr } = await aptboxOk([...args, "--exclude", "tar"], { env });
  assert.ok(stdout.includes(`fetch ${pooled("git")}\n`));
  assert.match(stderr, /W: git 1.0 \(amd64\) Pre-Depends: tar, which nothing/);
  assert.match(stderr, /would be updated; 7 of 11 packages/);
  const { packages } = JSON.parse((await aptboxOk([...args, "--json"], { env })).stdout);
  assert.equal(packages.find(({ name }) => name === "mawk").reason, "git Depends: awk | busybox");
});

test("check exits 0 when sound, 1 with faults, and 100 when it cannot look", async () => {
  const folder = await mirrored(upstream.root), args = ["check", folder, "--keyring", keyFile];
  assert.equal((await aptboxOk(args, { env })).stdout, "");
  for (const path of [pooled("git"), `${LIST}.gz`]) writeFileSync(join(folder, path), "damaged");
  const plain = await aptbox(args, { env }), json = await aptbox([...args, "--json"], { env });
  assert.deepEqual([plain.status, plain.stdout.match(/File has unexpected size/g).length], [1, 2]);
  assert.deepEqual([json.status, JSON.parse(json.stdout).ok], [1, false]);
  await aptboxOk(argumentsFor(upstream.root, folder, "--verify"), { env });
  await aptboxOk(args, { env });
  assert.equal((await aptbox(["check", scratch(), "--keyring", keyFile], { env })).status, 100);
});

test("a command line that cannot be meant is refused", async () => {
  const folder = scratch();
  cpSync(own.secretFile, join(folder, "key.asc"));
  const cases = [
    [["mirror", upstream.root, folder, "--suite", "stable"], /--keyring is required/],
    [["mirror", upstream.root, folder, "--keyring", keyFile], /--suite is required/],
    [argumentsFor(upstream.root, folder, ...MODES.resign), /needs --indexes resign/],
    [argumentsFor(upstream.root, folder, "--indexes", "resign"), /no key to sign with/],
    [
      argumentsFor(upstream.root, folder, "--indexes", "resign", "--key", join(folder, "key.asc")),
      /secrets may not/,
    ],
  ];
  for (const [args, message] of cases) {
    const { status, stderr } = await aptbox(args, { env });
    assert.deepEqual([status, message.test(stderr)], [100, true], stderr);
  }
  assert.deepEqual(readdirSync(folder), ["key.asc"]);
});
