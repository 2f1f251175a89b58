// Publishing as packagers and their CI jobs do it, with the executable.
import assert from "node:assert/strict";
import { chmodSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { aptRoot } from "../support/apt.ts";
import { APTS } from "../support/apt3.ts";
import { needs } from "../support/judges.ts";
import { debs, sha256, signingKey, textOf } from "../support/repository.ts";
import { APTBOX, aptbox, aptboxOk, succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { nginx, tinyproxy } from "../support/servers.ts";

const key = await signingKey();
const SIGNER = ["--key", key.secretFile];
const signed = (...args) => aptboxOk([...args, ...SIGNER]);
const names = async (repo, ...flags) =>
  JSON.parse((await aptboxOk(["list", repo, "--json", ...flags])).stdout).map((it) => it.name);

/** Builds revision `number` of widget 2.0 in `out`, as a packager does. */
async function build(out, number, distribution = "stable") {
  const by = "Example Maintainer <packages@example.org>";
  const entry = (n) =>
    `widget (2.0-${n}) ${distribution}; urgency=low\n\n  * Revision ${n}.\n\n` +
    ` -- ${by}  Mon, 01 Jan 2024 00:00:00 +0000\n\n`;
  const cwd = writeTree(join(out, "widget-2.0"), { README: "text" });
  const fixed = ["--mtime=@0", "--owner=0", "--group=0"];
  await succeed("tar", [...fixed, "-czf", "widget_2.0.orig.tar.gz", "widget-2.0"], { cwd: out });
  writeTree(cwd, {
    "debian/control": `Source: widget\nSection: utils\nPriority: optional\nMaintainer: ${by}\n` +
      "Rules-Requires-Root: no\n\nPackage: widget\nArchitecture: all\nDescription: a widget\n More.\n",
    "debian/changelog": [2, 1].filter((n) => n <= number).map(entry).join(""),
    "debian/source/format": "3.0 (quilt)\n",
    "debian/rules": "#!/usr/bin/make -f\nclean build:\nbinary:\n\tmkdir -p debian/tmp/DEBIAN\n" +
      "\tdpkg-gencontrol\n\tdpkg-deb --root-owner-group --build debian/tmp ..\n",
  });
  chmodSync(join(cwd, "debian/rules"), 0o755);
  const { stdout } = await succeed("dpkg-buildpackage", ["-us", "-uc", "-d"], { cwd });
  writeTree(out, { [`widget_2.0-${number}_amd64.build`]: stdout });
  return () => readdirSync(out).map((name) => join(out, name));
}

for (const { name, needs, root } of APTS) {
  test(
    `${name} gets what dpkg-buildpackage left in two folders`,
    needs("dpkg-source", "make"),
    async () => {
      const repo = scratch();
      const first = await signed("publish", repo, "--strict", ...(await build(scratch(), 1))());
      assert.doesNotMatch(first.stderr, /^[WN]: /m);
      const out = scratch();
      const files = await build(out, 2, "UNRELEASED");
      rmSync(join(out, "widget_2.0.orig.tar.gz"));
      const strict = await aptbox(["publish", repo, "--strict", ...files(), ...SIGNER]);
      assert.deepEqual([strict.status, await names(repo)], [100, ["widget", "widget"]]);
      const second = await signed("publish", repo, "--keep=1", ...files());
      assert.match(second.stderr, /^W: .*\.changes: it is meant for UNRELEASED, not for stable/m);
      await aptboxOk(["prune", repo, "--grace=0"]);
      const source = `[signed-by=${key.publicFile}] file:${repo} stable main`;
      const apt = root(`deb ${source}\ndeb-src ${source}`);
      await apt.clean("update");
      assert.deepEqual(await apt.install("widget"), ["widget 2.0-2"]);
      await apt.clean("source", "widget");
    },
  );
}

test(
  "a package that was let in unchecked is named, and the printed command removes it",
  needs("apt-get"),
  async () => {
    const repo = join(scratch(), "it's a repo");
    const fields = { Depends: "aa,libc6" };
    await aptboxOk([
      "publish",
      repo,
      ...debs("aa 1", { name: "bb", version: "1:2~x", fields }),
      "--unsigned",
    ]);
    const index = "dists/stable/main/binary-amd64/Packages";
    const sound = textOf(repo, index);
    const broken = sound.replace("aa,libc6", ",  libc6");
    const release = textOf(repo, "dists/stable/Release").replace(sha256(sound), sha256(broken));
    writeTree(repo, {
      [index]: broken,
      "dists/stable/Release": release.replace(/^.*Packages.gz\n/gm, ""),
    });
    const apt = aptRoot(`deb [trusted=yes by-hash=no] "copy:${repo}" stable main`);
    assert.equal((await apt.get("update")).status, 100);

    const refusal = await aptbox(["publish", repo, ...debs("cc 1"), "--unsigned"]);
    assert.equal(refusal.status, 100);
    assert.match(refusal.stderr, /bb 1:2~x \(amd64\) in suite stable stops apt.*Depends/);
    const [, command] = /^ *aptbox (remove .*)$/m.exec(refusal.stderr);
    await succeed("sh", ["-c", `"$@" ${command} --unsigned`, "sh", ...APTBOX]);
    rmSync(apt.lists, { recursive: true });
    await apt.clean("update");
    assert.deepEqual(await names(repo), ["aa"]);
  },
);

test("a key that is made on a CI runner gets a warning", async () => {
  const publish = (env) => aptboxOk(["publish", scratch(), ...debs("aa 1")], { env });
  for (const variable of ["CI", "JENKINS_URL"]) {
    const env = { HOME: scratch(), [variable]: "true" };
    assert.match((await publish(env)).stderr, /^W: .*signing-key.asc was made on a CI runner/m);
    assert.doesNotMatch((await publish(env)).stderr, /^W: /m);
  }
  assert.doesNotMatch((await publish({ HOME: scratch(), CI: "false" })).stderr, /^W: /m);
  const keygen = ["keygen", "--user", "A <a@example.org>", "--out", join(scratch(), "key.asc")];
  assert.match((await aptboxOk(keygen, { env: { CI: "1" } })).stderr, /^W: .*CI runner/m);
});

test("a repository that other users cannot read gets a warning", async () => {
  const under = async (umask, repo) => {
    const words = [...APTBOX, "publish", repo, ...debs(`aa ${umask}`), ...SIGNER];
    return (await succeed("sh", ["-c", `umask ${umask} && "$@"`, "sh", ...words])).stderr;
  };
  const repo = join(scratch(), "repo");
  assert.doesNotMatch(await under("022", repo), /^W: /m);
  assert.match(await under("027", repo), /^W: other users cannot read \S+\/Release, .*403/m);
  chmodSync(join(repo, "pool"), 0o700);
  assert.match(await under("000", repo), /^W: other users cannot read \S+\/pool\/, /m);
  chmodSync(repo, 0o700);
  assert.match(await under("002", repo), /^W: other users cannot read \S+\/repo, /m);
});

test(
  "restoring uses update's certificates, proxy and logins",
  needs("nginx", "tinyproxy"),
  async () => {
    const live = scratch();
    await signed("publish", live, ...debs("aa 1"));
    const config = `if ($http_authorization != "Basic ${btoa("ci:secret")}") { return 401; }`;
    await using site = await nginx(live, { tls: true, config });
    await using proxy = await tinyproxy();
    const { root, env } = aptRoot("", { config: `Acquire::https::CaInfo "${site.ca}";` });
    const repo = scratch();
    const args = ["publish", repo, ...debs("bb 1"), "--restore-from", site.url, ...SIGNER];
    const refusal = await aptbox(args, { env });
    assert.match(refusal.stderr, /401/);
    writeTree(root, { "etc/apt/auth.conf": `machine 127.0.0.1 login ci password secret\n` });
    await aptboxOk([...args, "-o", `Acquire::https::Proxy=${proxy.url}`], { env });
    assert.deepEqual(await names(repo), ["aa", "bb"]);
    assert.match(readFileSync(join(proxy.folder, "log"), "utf8"), /CONNECT 127.0.0.1/);
  },
);

test("the flags for suites, names and sources reach the library", async () => {
  const repo = scratch();
  const built = debs("aa 1", { name: "libaa", fields: { Source: "aa" } }, "bb 1");
  const { stderr } = await signed("publish", repo, ...built, "--suite", "one,two,three");
  assert.match(stderr, /For two or three, put that name/);
  const again = await signed("publish", repo, ...built, "--suite=one", "--skip-existing");
  assert.match(again.stderr, /^N: skipped bb 1 /m);
  await signed("promote", repo, "--source", "aa", "--from", "one", "--to", "four");
  await signed("remove", repo, "--source", "aa=1", "--suite", "two");
  await signed("remove", repo, "*aa", "--suite", "three");
  const all = await Promise.all(["four", "two", "three"].map((it) => names(repo, "--suite", it)));
  assert.deepEqual(all, [["aa", "libaa"], ["bb", "libaa"], ["bb"]]);
  const wrong = [["--field", "Version"], ["--attach", "=x"], ["--replace", "--skip-existing"]];
  for (const flags of wrong) {
    const result = await aptbox(["publish", repo, ...flags, ...SIGNER]);
    assert.equal(result.status, 100, flags.join(" "));
  }
});

test("each change says what it did, with or without a package", async () => {
  const repo = scratch();
  const said = async (command, ...flags) => {
    const { stdout, stderr } = await signed(command, repo, ...flags);
    return stdout + stderr;
  };
  assert.match(await said("publish", "--create", "--suite=one"), /^one: created; 0 packages/m);
  assert.match(await said("publish", "--alias=two"), /^one \(also two\): settings changed;/m);
  assert.match(await said("publish", "--dry-run"), /: no package to change; .*dry run/);
  const removal = ["remove", "--suite=two", "--whole-suite"];
  assert.match(await said(...removal, "--dry-run"), /^Would remove the alias two of suite one/m);
  assert.match(await said(...removal), /^Removed the alias two of suite one/m);
});
