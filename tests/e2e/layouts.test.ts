// Apt 2.6 and apt 3 update and install from every layout that aptbox writes, with no complaint.

import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { aptRoot } from "../support/apt.ts";
import { APTS, needsApt3 } from "../support/apt3.ts";
import { writeDeb, writeSource } from "../support/packages.ts";
import { debs, sha256, signingKey } from "../support/repository.ts";
import { aptboxOk, PROJECT, succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { nginx } from "../support/servers.ts";

const SAMPLES = join(PROJECT, "testdata/debs");
const HELLO = ["hello-aptbox 1.0-1", "hello-aptbox-data 1.0-1"];
const key = await signingKey();
const otherKey = await signingKey();

const signed = (...args) => aptboxOk([...args, "--key", key.secretFile]);
const publish = (repo, ...args) => signed("publish", repo, ...args);

/** A `write` that publishes the samples with these flags. */
const samples = (...flags) => (repo) => publish(repo, SAMPLES, ...flags);

/** What a row does not say. Each row has a `name`, and a `write(repo)` that fills a folder. */
const DEFAULTS = {
  /** Tools of this machine's that the row runs. */
  tools: [],
  /** The client's suite and components, architecture, and options in its sources. */
  suite: "stable main",
  arch: "amd64",
  options: (_repo) => `signed-by=${key.publicFile}`,
  /** Gives the client's whole sources from the result of `write`, in place of the HTTP lines. */
  sources: undefined,
  /** Changes the repository after the client's first update. The client then updates again. */
  change: undefined,
  /** The packages to ask for, and all that must then be installed. */
  install: ["hello-aptbox"],
  installed: HELLO,
  /** Whether the client has a deb-src line, and unpacks the source of hello-aptbox. */
  hasSource: true,
  /** Patterns for paths that the last update must fetch, and for paths that it must not ask for. */
  fetches: [],
  avoids: [],
  /** Looks at what else the client should have. */
  verify: undefined,
};

const LAYOUTS = [
  {
    name: "the default suite",
    write: samples(),
    fetches: [/binary-amd64\/by-hash/, /main\/by-hash/],
  },
  ...["amd64", "arm64"].map((arch) => ({
    name: `several components and architectures, on ${arch}`,
    async write(repo) {
      await publish(repo, SAMPLES, "--arch", "riscv64");
      await publish(repo, ...debs("g++ 1:2~rc+1 amd64", "g++ 3 arm64"), "--component", "contrib");
    },
    suite: "stable main contrib",
    arch,
    install: ["hello-aptbox", "g++"],
    installed: [arch === "amd64" ? "g++ 1:2~rc+1" : "g++ 3", ...HELLO],
  })),
  {
    name: "a nested suite and component",
    write: samples("--suite", "stable/updates", "--component", "extra/tools"),
    suite: "stable/updates extra/tools",
  },
  {
    name: "only packages for all architectures",
    write: (repo) => publish(repo, ...debs("script 1 all")),
    arch: "riscv64",
    install: ["script"],
    installed: ["script 1"],
    hasSource: false,
  },
  { name: "a flat repository", write: samples("--flat"), suite: "./" },
  {
    name: "an unsigned repository",
    write: (repo) => aptboxOk(["publish", repo, SAMPLES, "--unsigned"]),
    options: () => "trusted=yes",
  },
  ...["gz", "xz", "bz2", "lzma", "zst", "lz4"].map((form) => ({
    name: `--compress ${form}`,
    async write(repo) {
      await publish(repo, SAMPLES, "--compress", form);
      removePlainIndexes(repo);
    },
  })),
  { name: "--compress none", write: samples("--compress", "none") },
  { name: "--no-contents", write: samples("--no-contents"), avoids: [/Contents|main\/by-hash/] },
  { name: "--valid-for", write: samples("--valid-for", "7d") },
  {
    name: "--pdiffs",
    write: (repo) => publish(repo, filler(), "--pdiffs", "3"),
    change: samples(),
    fetches: [/Packages\.diff\/T-/, /Sources\.diff\/T-/, /Contents-amd64\.diff\/T-/],
    // Anything but InRelease and the patches.
    avoids: [/^(?!.*(InRelease$|\.diff\/))/],
  },
  {
    name: "udebs",
    write: (repo) => publish(repo, SAMPLES, ...debs({ name: "di", fileName: "di.udeb" })),
    suite: "stable main main/debian-installer",
    install: ["hello-aptbox", "di"],
    installed: ["di 1.0", ...HELLO],
    hasSource: false,
  },
  { name: "several suites at once", write: samples("--suite", "testing,stable") },
  {
    name: "a suite that was made empty, and lost a component",
    async write(repo) {
      await publish(repo, "--create", "--arch", "amd64");
      await publish(repo, "--create", "--component", "extra");
    },
    async change(repo) {
      await publish(repo, SAMPLES);
      await signed("remove", repo, "--component", "extra", "--whole-component");
    },
  },
  {
    name: "a flat repository that was made empty",
    write: (repo) => publish(repo, "--create", "--flat"),
    change: samples(),
    suite: "./",
  },
  {
    name: "an alias, by patches",
    write: (repo) => publish(repo, filler(), "--suite=trixie", "--alias=stable", "--pdiffs=3"),
    change: samples("--suite", "trixie"),
    fetches: [/stable\/main\/binary-amd64\/Packages\.diff\/T-/],
  },
  {
    name: "an alias that has moved",
    write: (repo) => publish(repo, ...debs("old 1"), "--suite", "trixie", "--alias", "stable"),
    change: samples("--suite", "forky", "--alias", "stable"),
  },
  {
    name: "--field",
    write: samples("--field", "NotAutomatic=yes", "--field", "Version=13"),
    async verify(apt) {
      assert.match((await apt.cache("policy")).stdout, /^ +1 http.*\n +release v=13,/m);
    },
  },
  {
    name: "--attach",
    write(repo) {
      const text = `Package: x\nDescription-md5: ${"0".repeat(32)}\nDescription-en: attached\n`;
      const folder = writeTree(scratch(), { it: gzipSync(text) });
      return publish(repo, SAMPLES, "--attach", `main/i18n/Translation-en.gz=${folder}/it`);
    },
    fetches: [/i18n\/by-hash/],
  },
  ...[["stable a/b", "--component=a/b"], ["stable main"], ["./", "--flat"]].map((
    [suite, ...flags],
  ) => ({
    name: `--changelogs for ${suite}`,
    async write(repo, servers) {
      const { url } = servers.use(await nginx(repo));
      const files = { "usr/share/doc/libx1/changelog.Debian.gz": gzipSync("The news.\n") };
      const fields = { Source: "libx (2:1~rc+1)" };
      const paths = debs({ name: "libx1", version: "3+b1", fields, files });
      await publish(repo, SAMPLES, ...paths, ...flags, "--changelogs", "--url", url, "--label=X");
    },
    suite,
    async verify(apt) {
      assert.match((await apt.clean("changelog", "libx1")).stdout, /^The news\.$/m);
    },
  })),
  {
    name: "a suite with a variant's builds",
    write(repo) {
      const fields = { "Architecture-Variant": "amd64v3" };
      return publish(repo, SAMPLES, ...debs("fast 1", { name: "fast", version: "2", fields }));
    },
    install: ["hello-aptbox", "fast"],
    installed: ["fast 1", ...HELLO],
  },
  {
    name: "a promoted suite",
    async write(repo) {
      await publish(repo, SAMPLES, "--suite", "testing");
      await signed("promote", repo, "--from", "testing", "--to", "stable");
    },
  },
  ...Object.entries({ reprepro, aptly }).map(([tool, writeTheirs]) => ({
    name: `a tree adopted from ${tool}`,
    tools: [tool],
    async write(repo) {
      await writeTheirs(repo);
      await publish(repo, ...debs("new 1"), "--adopt");
    },
    install: ["hello-aptbox", "new"],
    installed: [...HELLO, "new 1"],
  })),
  {
    name: "a restored repository",
    async write(repo) {
      await using live = await nginx(await published());
      await publish(repo, ...debs("new 1"), "--restore-from", live.url);
    },
    install: ["hello-aptbox", "new"],
    installed: [...HELLO, "new 1"],
  },
  ...Object.entries({
    "the first": () => key.publicFile,
    "the second": () => otherKey.publicFile,
    "both": (repo) => join(repo, "archive-keyring.gpg"),
  }).map(([held, keyring]) => ({
    name: `two keys, for a client with ${held}`,
    write: samples("--key", otherKey.secretFile),
    options: (repo) => `signed-by=${keyring(repo)}`,
  })),
  ...[[], ["--rsa"], ["--valid-for", "30d"]].map((flags) => ({
    name: `a key from ${["keygen", ...flags].join(" ")}`,
    async write(repo) {
      const file = join(scratch(), "key.asc");
      await aptboxOk(["keygen", "--user", "A <a@example.org>", "--out", file, ...flags]);
      await aptboxOk(["publish", repo, SAMPLES, "--key", file]);
    },
    options: (repo) => `signed-by=${repo}/archive-keyring.asc`,
  })),
  ...[[], ["--flat"]].map((flags) => ({
    name: `file: as ${["publish", ...flags].join(" ")} prints it`,
    write: samples(...flags),
    sources: printedSources,
  })),
  {
    name: "file: as publish --unsigned prints it",
    write: (repo) => aptboxOk(["publish", repo, SAMPLES, "--unsigned"]),
    sources: printedSources,
  },
  { name: "a mirror with upstream's indexes", write: mirror() },
  { name: "a subset mirror", write: mirror("--include", "hello*", "--indexes", "subset") },
  {
    name: "a resigned mirror",
    write: mirror("--include", "hello*", "--indexes", "resign", "--key", otherKey.secretFile),
    options: () => `signed-by=${otherKey.publicFile}`,
  },
  {
    name: "a tree from generate",
    write: generate(`
      TreeDefault { Directory "pool"; SrcDirectory "pool"; };
      Tree "dists/stable" {
        Sections "main"; Architectures "amd64 arm64 source"; LongDescription "false";
        WriteRelease "true"; Release::Acquire-By-Hash "true";
      };`),
    fetches: [/i18n\/by-hash/],
  },
  {
    name: "a flat repository from generate",
    write: generate(`
      BinDirectory "pool" { Packages "Packages"; Sources "Sources"; WriteRelease "true"; };`),
    suite: "./",
  },
];

/** The sources in the set-up lines, with the keyring left where the lines would copy it from. */
function printedSources({ stdout }) {
  const sources = /<<'EOF'\n(.*)\nEOF/s.exec(stdout)[1];
  const keyring = /install -m 644 '(.*)' /.exec(stdout)?.[1];
  return keyring ? sources.replace(/^Signed-By: .*/m, `Signed-By: ${keyring}`) : sources;
}

/** Leaves apt only the compressed form, so that it cannot quietly fall back on the plain one. */
function removePlainIndexes(repo) {
  for (const index of ["binary-amd64/Packages", "source/Sources"]) {
    const file = join(repo, "dists/stable/main", index);
    rmSync(join(file, "../by-hash/SHA256", sha256(readFileSync(file))));
    rmSync(file);
  }
}

/** Enough packages that apt finds a patch cheaper than the whole index. */
function filler() {
  const folder = scratch();
  for (let i = 0; i < 60; i++) {
    const name = `filler${i}`;
    writeDeb(folder, { name, arch: i % 2 ? "all" : "amd64", files: { [sha256(name)]: "" } });
    writeSource(folder, { name });
  }
  return folder;
}

/** A repository of the samples and one more package, which a partial mirror leaves out. */
async function published() {
  const repo = scratch();
  await publish(repo, SAMPLES, ...debs("unrelated 1"));
  return repo;
}

function mirror(...flags) {
  return async (repo) => {
    const what = ["--suite", "stable", "--with-sources", "--keyring", key.publicFile];
    const { env } = aptRoot("");
    await aptboxOk(["mirror", await published(), repo, ...what, ...flags], { env });
  };
}

function generate(settings) {
  return async (repo) => {
    cpSync(SAMPLES, join(repo, "pool"), { recursive: true });
    const folder = writeTree(scratch(), { conf: `Dir::ArchiveDir "${repo}";${settings}` });
    await signed("generate", join(folder, "conf"));
  };
}

function samplePackages() {
  const names = readdirSync(SAMPLES).filter((name) => /\.(deb|dsc)$/.test(name));
  return names.map((name) => join(SAMPLES, name));
}

async function reprepro(repo) {
  const distribution = "Codename: stable\nComponents: main\nArchitectures: amd64 arm64 source\n";
  writeTree(repo, { "conf/distributions": distribution });
  for (const file of samplePackages()) {
    const include = [`include${file.slice(-3)}`, "stable", file];
    await succeed("reprepro", ["-b", repo, "-S", "misc", "-P", "optional", ...include]);
  }
}

async function aptly(repo) {
  const env = { HOME: scratch() };
  await succeed("aptly", ["repo", "create", "-distribution=stable", "local"], { env });
  await succeed("aptly", ["repo", "add", "local", ...samplePackages()], { env });
  await succeed("aptly", ["publish", "repo", "-skip-signing", "local"], { env });
  cpSync(join(env.HOME, ".aptly/public"), repo, { recursive: true });
}

/** As apt-file sets it, so that apt fetches and checks Contents too. */
const CONTENTS = `Acquire::IndexTargets::deb::Contents-deb {
  MetaKey "$(COMPONENT)/Contents-$(ARCHITECTURE)"; flatMetaKey "Contents-$(ARCHITECTURE)";
  ShortDescription "Contents"; Description "Contents"; flatDescription "Contents";
};`;

function httpSources(layout, repo, url) {
  const types = layout.hasSource ? ["deb", "deb-src"] : ["deb"];
  return types.map((type) => `${type} [${layout.options(repo)}] ${url} ${layout.suite}`).join("\n");
}

async function updateAndInstall(layout, { apt, server }) {
  await server.requests();
  await apt.clean("update");
  const requests = await server.requests();
  const log = JSON.stringify(requests.map(({ status, path }) => `${status} ${path}`), null, 1);
  for (const pattern of layout.fetches) {
    const fetched = requests.some(({ path, status }) => status === 200 && pattern.test(path));
    assert.ok(fetched, `${pattern} was not fetched: ${log}`);
  }
  for (const pattern of layout.avoids) {
    assert.ok(!requests.some(({ path }) => pattern.test(path)), `${pattern} was asked for: ${log}`);
  }
  assert.deepEqual(await apt.install(...layout.install), layout.installed);
  await layout.verify?.(apt);
  if (!layout.hasSource) return;
  await apt.clean("source", "hello-aptbox");
  assert.ok(existsSync(join(apt.downloads, "hello-aptbox-1.0/debian")));
}

/** Takes a step with every client at once, and reports each that fails under its apt's name. */
async function withEach(clients, step) {
  const failures = [];
  await Promise.all(clients.map((client) => {
    return step(client).catch((error) => failures.push(`${client.name}: ${error.message}`));
  }));
  assert.ok(failures.length === 0, failures.join("\n"));
}

for (const row of LAYOUTS) {
  const layout = { ...DEFAULTS, ...row };
  const judged = needsApt3("apt-get", "dpkg-source", "nginx", ...layout.tools);
  test(`both apts install from ${layout.name}`, judged, async () => {
    const repo = scratch();
    await using servers = new AsyncDisposableStack();
    const written = await layout.write(repo, servers);
    const clients = [];
    for (const { name, root } of APTS) {
      // A server for each apt tells their requests apart.
      const server = servers.use(await nginx(repo));
      const sources = layout.sources?.(written) ?? httpSources(layout, repo, server.url);
      clients.push({ name, server, apt: root(sources, { arch: layout.arch, config: CONTENTS }) });
    }
    if (layout.change) {
      await withEach(clients, ({ apt }) => apt.clean("update"));
      await layout.change(repo);
    }
    await withEach(clients, (client) => updateAndInstall(layout, client));
  });
}
