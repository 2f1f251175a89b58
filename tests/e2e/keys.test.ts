// docs/keys.md, line by line, with real apt and dpkg as the clients.

import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { APTS, needsApt3 } from "../support/apt3.ts";
import { gnupg } from "../support/gnupg.ts";
import { needs } from "../support/judges.ts";
import { opensslKey } from "../support/openssl.ts";
import { writeDeb } from "../support/packages.ts";
import { debs, signingKey, treeOf } from "../support/repository.ts";
import { APTBOX, aptbox, aptboxOk, PROJECT, succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";
import { nginx } from "../support/servers.ts";

const PAGE = readFileSync(join(PROJECT, "docs/keys.md"), "utf8");
const SOFTHSM = "/usr/lib/softhsm/libsofthsm2.so";
const PACKAGE = "example-archive-keyring";

/** The shell blocks from a heading to the next. */
function blocksUnder(heading) {
  const section = PAGE.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  return [...section.matchAll(/^```sh\n([^]*?)^```/gm)].map(([, lines]) => lines);
}

/** A folder with `build/`, and a way to run shell lines in it. */
function workspace(env = {}) {
  const cwd = scratch();
  writeDeb(join(cwd, "build"), { name: "hello", version: "1" });
  const start = 'program=("$@"); aptbox() { "${program[@]}" "$@"; }\n';
  const shell = (lines) => succeed("bash", ["-ec", start + lines, "bash", ...APTBOX], { cwd, env });
  return { cwd, shell };
}

/** Runs lines that were printed for a client, with its root in place of /. */
function pasteInto(client, lines) {
  const inRoot = lines.replace(/(?<=[ '=])\/(etc|usr)\//g, `${client.root}$&`);
  // The test runs apt itself, as apt 3 lives in a chroot.
  const script = `sudo() { [ "$1" = apt-get ] || "$@"; }\n${inRoot}`;
  return succeed("bash", ["-ec", script]);
}

async function upgrade(client) {
  await client.clean("update");
  const quiet = ["-o", "DPkg::Use-Pty=0", "-o", "Dir::Log::Terminal="];
  await client.clean(...quiet, "upgrade", "--yes");
  return await client.installed();
}

const trusted = (client) => readFileSync(join(client.root, `usr/share/keyrings/${PACKAGE}.gpg`));
const published = (cwd) => readFileSync(join(cwd, "repo/archive-keyring.gpg"));

for (const { name, needs, root } of APTS) {
  test(
    `${name} goes through a renewal and a whole rotation by update and upgrade`,
    needs("nginx", "curl"),
    async (t) => {
      const { cwd, shell } = workspace();
      const server = await nginx(cwd);
      t.after(server.stop);
      const url = `${server.url}/repo`;
      await shell([...blocksUnder("Making a key"), ...blocksUnder("Backing it up")].join(""));

      // One client came before the keyring package, and moves as it is told to.
      const early = root("");
      const first = await shell(`aptbox publish ./repo build/ --key key.asc --url ${url}`);
      await pasteInto(early, first.stdout);
      await early.clean("update");
      const { stdout, stderr } = await shell(blocksUnder("A keyring package")[0]);
      await early.clean("update");
      await early.install("hello", PACKAGE);
      await pasteInto(early, /These lines change it:\n((?: {3}.*\n)+)/.exec(stderr)[1]);
      const fresh = root("");
      await pasteInto(fresh, stdout);
      await fresh.clean("update");
      await fresh.install("hello", PACKAGE);
      const sleeper = root("");
      await pasteInto(sleeper, stdout);

      const versions = new Set([(await fresh.installed())[0]]);
      for (const lines of [...blocksUnder("Renewing"), ...blocksUnder("Rotating")]) {
        await shell(lines);
        for (const client of [early, fresh]) {
          versions.add((await upgrade(client))[0]);
          assert.deepEqual(trusted(client), published(cwd));
        }
      }
      assert.equal(versions.size, 4);
      writeDeb(join(cwd, "build"), { name: "hello", version: "2" });
      await shell("aptbox publish ./repo build/ --key new.asc");
      for (const client of [early, fresh]) assert.equal((await upgrade(client))[1], "hello 2");
      assert.equal((await sleeper.get("update")).status, 100);

      const lost = await shell(blocksUnder("Losing a key")[0]);
      assert.match(lost.stderr, /^W: .*clients cannot update until they fetch/m);
      await pasteInto(fresh, stdout);
      await upgrade(fresh);
    },
  );
}

test("the lines that move a client change its sources for that address, and no other", async () => {
  const key = await signingKey();
  const url = "http://[::1]:8080/a.b";
  const flags = ["--key", key.secretFile, "--url", url];
  const repo = join(scratch(), "repo");
  await aptboxOk(["publish", repo, "--create", ...flags]);
  const { stderr } = await aptboxOk(["publish", repo, "--keyring-package", "example", ...flags]);
  const root = scratch();
  const sources = (path) => ({
    "etc/apt/sources.list": `deb [signed-by=/k.gpg] ${url}2 stable main
deb-src [signed-by=${path} arch=amd64] ${url}/ stable main\n`,
    "etc/apt/sources.list.d/mine.sources": `URIs: ${url}\nSigned-By: ${path}

URIs: ${url}/other\nSigned-By: /k.gpg\n`,
  });
  writeTree(root, sources("/old.gpg"));
  await pasteInto({ root }, /These lines change it:\n((?: {3}.*\n)+)/.exec(stderr)[1]);
  const expected = sources(`${root}/usr/share/keyrings/${PACKAGE}.gpg`);
  assert.deepEqual(treeOf(root), treeOf(writeTree(scratch(), expected)));
});

/** Both apts take these suites without a word, and by Release.gpg too. */
async function bothAptsTake(repo, keyring, suites = ["stable"]) {
  const detached = scratch();
  cpSync(repo, detached, { recursive: true, filter: (path) => !path.endsWith("/InRelease") });
  const lines = [repo, detached].flatMap((root) =>
    suites.map((suite) => `deb [signed-by=${keyring}] file:${root} ${suite} main`)
  );
  for (const { root } of APTS) await root(lines.join("\n")).clean("update");
}

const TOKENS = {
  Ed25519: ["EC:edwards25519", "EDDSA"],
  ECDSA: ["EC:prime256v1", "ECDSA"],
  RSA: ["rsa:3072", "RSA-PKCS"],
};

for (const [kind, [type, mechanism]] of Object.entries(TOKENS)) {
  const judges = needsApt3("apt-get", "softhsm2-util", "pkcs11-tool");
  test(
    `the PKCS#11 recipe signs with an ${kind} key that cannot leave SoftHSM2`,
    judges,
    async () => {
      const tokens = scratch();
      const conf = join(
        writeTree(scratch(), { conf: `directories.tokendir = ${tokens}\n` }),
        "conf",
      );
      const env = { SOFTHSM2_CONF: conf, HSM_MODULE: SOFTHSM, HSM_PIN: "246810" };
      const { cwd, shell } = workspace(env);
      await shell("softhsm2-util --init-token --free --label apt --pin $HSM_PIN --so-pin 1357");
      const [recipe, forRsa] = blocksUnder("PKCS#11");
      const lines = recipe.replace("EC:edwards25519", type).replace("EDDSA", mechanism)
        .replace("<<'END'\n", (start) => start + (kind === "RSA" ? forRsa : ""));
      assert.match((await shell(lines)).stdout, /always sensitive, never extractable/);
      await shell(blocksUnder("A KMS or an HSM")[0]);
      await bothAptsTake(join(cwd, "kms-repo"), join(cwd, "cert.asc"));

      const before = treeOf(join(cwd, "kms-repo"));
      const args = ["publish", "kms-repo", "--key", "cert.asc", "--sign-command", "sh sign.sh"];
      const { status, stderr } = await aptbox(args, { cwd, env: { ...env, HSM_PIN: "0000" } });
      assert.deepEqual([status, treeOf(join(cwd, "kms-repo"))], [100, before]);
      assert.match(stderr, /^E: the sign command failed[^]*CKR_PIN_INCORRECT/);
    },
  );
}

async function certificateFor(key, ...more) {
  const cert = join(scratch(), "cert.asc");
  const flags = ["--public-key", key.publicFile, "--sign-command", key.command, "--out", cert];
  await aptboxOk(["keygen", "--user", "Example <packages@example.org>", ...flags, ...more]);
  return cert;
}

for (const kind of ["RSA", "P-384", "Ed25519"]) {
  test(
    `every command that signs does so through openssl's ${kind} key`,
    needsApt3("apt-get", "openssl"),
    async () => {
      const key = await opensslKey(kind);
      const cert = await certificateFor(key, "--valid-for", "90d");
      const signer = ["--key", cert, "--sign-command", key.command];
      const [repo, copy] = [join(scratch(), "repo"), join(scratch(), "copy")];
      await aptboxOk(["publish", repo, ...debs("aa 1", "bb 1"), "--alias", "lts", ...signer]);
      await aptboxOk(["promote", repo, "--from", "stable", "--to", "next", ...signer]);
      const env = { APTBOX_KEY: readFileSync(cert, "utf8"), APTBOX_SIGN_COMMAND: key.command };
      await aptboxOk(["remove", repo, "aa", "--suite", "stable"], { env });
      const upstream = ["--suite", "stable", "--keyring", cert];
      await aptboxOk(["mirror", repo, copy, ...upstream, "--indexes", "resign", ...signer]);
      await aptboxOk(["import", repo, copy, "--from", "stable", "--to", "in", "--keyring", cert], {
        env,
      });
      await bothAptsTake(copy, cert);

      const renewed = join(scratch(), "renewed.asc");
      await aptboxOk(["keygen", "--renew", cert, "--valid-for", "0", "--out", renewed], { env });
      assert.equal(existsSync(renewed.replace(".asc", ".pub.asc")), false);
      await aptboxOk(["sign", join(copy, "dists/stable/Release"), "--key", renewed], { env });
      await bothAptsTake(copy, renewed);
      await bothAptsTake(repo, cert, ["stable", "lts", "next", "in"]);
    },
  );
}

test(
  "a signer that fails, hangs or signs wrongly stops each command, and is heard",
  needs("openssl"),
  async () => {
    const [key, other] = [await opensslKey(), await opensslKey()];
    const cert = await certificateFor(key);
    const root = scratch();
    const [repo, copy] = [join(root, "repo"), join(root, "copy")];
    const mirror = [
      "mirror",
      repo,
      copy,
      "--suite",
      "stable",
      "--keyring",
      cert,
      "--indexes",
      "resign",
    ];
    const signing = (command) => ["--key", cert, "--sign-command", command];
    await aptboxOk(["publish", repo, ...debs("aa 1", "bb 1"), ...signing(key.command)]);
    await aptboxOk([...mirror, ...signing(key.command)]);
    const visible = () =>
      Object.entries(treeOf(root)).filter(([path]) => !path.includes("/.aptbox/"));
    const before = visible();
    const commands = [
      ["publish", repo, ...debs("cc 1")],
      ["publish", repo, "--dry-run"],
      ["promote", repo, "--from", "stable", "--to", "next"],
      ["remove", repo, "aa"],
      ["sign", join(repo, "dists/stable/Release")],
      [...mirror, "--exclude", "aa"],
    ];
    const faults = [
      ["exit 3", /exit status 3/],
      ["sleep 60", /no answer in 1 s/],
      [other.command, /is no signature by key/],
    ];
    for (const args of commands) {
      for (const [fault, words] of faults) {
        const limit = fault.startsWith("sleep") ? ["--sign-timeout", "1s"] : [];
        const flags = [...signing(`echo 'token is tired' >&2; ${fault}`), ...limit, "-q"];
        const { status, stderr } = await aptbox([...args, ...flags]);
        assert.deepEqual([status, visible()], [100, before], stderr);
        assert.match(stderr, words);
        assert.match(stderr, /token is tired/);
      }
    }
  },
);

test("flags that cannot be meant together are refused, and no key is made", async () => {
  const key = await signingKey();
  const home = scratch();
  const publish = ["publish", join(home, "repo"), "--create"];
  const keygen = ["keygen", "--out", join(home, "key.asc")];
  const mistakes = [
    [[...publish, "--sign-command", "true"], /needs the certificate/],
    [[...publish, "--sign-command", "true", "--key", key.secretFile], /would go unused/],
    [[...publish, "--sign-command", "true", "--unsigned"], /exclude each other/],
    [[...publish, "--sign-command", "", "--key", key.publicFile], /is empty/],
    [[...publish, "--key", key.publicFile], /needs --sign-command too/],
    [[...publish, "--key", key.secretFile, "--sign-timeout", "1m"], /needs --sign-command/],
    [[...keygen, "--renew", key.secretFile], /--valid-for is required/],
    [[...keygen, "--renew", key.secretFile, "--valid-for", "1d", "--rsa"], /--rsa does not go/],
    [
      ["keygen", "--renew", key.secretFile, "--valid-for", "1d", "--out", key.secretFile],
      /never overwritten/,
    ],
    [[...keygen, "--user", "A", "--sign-command", "true"], /needs --public-key/],
    [[...keygen, "--user", "A", "--public-key", key.publicFile], /needs --sign-command/],
    [[...keygen, "--user", "A", "--hash", "sha1"], /sha256, sha384, sha512/],
  ];
  for (const [args, words] of mistakes) {
    const { status, stderr } = await aptbox(args, { env: { HOME: home } });
    assert.deepEqual([status, treeOf(home)], [100, {}], stderr);
    assert.match(stderr, words);
  }
});

test(
  "publish, verify and check each speak of a key that only apt 2 takes",
  needs("gpg"),
  async (t) => {
    const gpg = gnupg();
    t.after(gpg.stop);
    const id = await gpg.key({ algorithm: "brainpoolP256r1" });
    const keys = writeTree(scratch(), {
      secret: await gpg.secretKey(id),
      public: await gpg.publicKey(id),
    });
    const repo = join(scratch(), "repo");
    const words = /uses the curve brainpoolP256r1, which Debian 13 rejects/;
    const signed = await aptboxOk(["publish", repo, "--create", "--key", join(keys, "secret")]);
    assert.match(/^W: .*/m.exec(signed.stderr)[0], words);
    const keyring = ["--keyring", join(keys, "public")];
    const verify = ["verify", join(repo, "dists/stable/InRelease"), ...keyring];
    assert.match(/^W: .*/m.exec((await aptboxOk(verify)).stderr)[0], words);
    const checked = await aptbox(["check", repo, ...keyring]);
    assert.deepEqual([checked.status, words.test(checked.stdout)], [1, true]);

    for (const setting of ["Key::Assert-Pubkey-Algo=ed25519", "Hashes::SHA512::Untrusted=true"]) {
      const { status, stderr } = await aptbox([...verify, "-o", `APT::${setting}`]);
      assert.deepEqual([status, stderr.includes(setting.split("=")[0])], [100, true]);
    }
  },
);

test(
  "a key in gpg signs beside one in a KMS",
  needsApt3("apt-get", "gpg", "openssl"),
  async (t) => {
    const gpg = gnupg();
    t.after(gpg.stop);
    const [id, key] = [await gpg.key(), await opensslKey()];
    const cert = await certificateFor(key);
    const repo = join(scratch(), "repo");
    const signers = ["--gpg-key", id, "--key", cert, "--sign-command", key.command];
    await aptboxOk(["publish", repo, "--create", ...signers], { env: gpg.env });
    const old = join(writeTree(scratch(), { "old.gpg": await gpg.publicKey(id) }), "old.gpg");
    for (const keyring of [old, cert]) await bothAptsTake(repo, keyring);
  },
);

test("keygen reads its passphrase once, as a pipe needs", async () => {
  const line = "aptbox keygen --user A --out key.asc --passphrase-file <(echo words)";
  const { stderr } = await workspace().shell(line);
  assert.match(stderr, /^Secret key: key.asc, protected by the passphrase/);
});
