import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { COMMANDS } from "../../cmd/registry.ts";
import { debs } from "../support/repository.ts";
import { aptbox, aptboxOk, startAptbox } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

test("every command has help with an example", async () => {
  const overview = (await aptboxOk(["--help"])).stdout;
  for (const { name } of COMMANDS) {
    assert.match(overview, new RegExp(`^ +${name} `, "m"));
    assert.match(
      (await aptboxOk([name, "--help"])).stdout,
      new RegExp(`Examples?:\\n(.*\\n)*.*aptbox .*${name}`),
    );
  }
  assert.match((await aptboxOk(["--version"])).stdout, /^aptbox \d+\.\d+\.\d+\n$/);
});

test(
  "under an APT tool's name, -v works beside a command",
  { skip: !process.env.APTBOX_BIN },
  async () => {
    const { stdout } = await aptboxOk(["packages", "absent", "-v"], { argv0: "apt-ftparchive" });
    assert.match(stdout, /^aptbox \d/);
  },
);

test("a mistake exits 100 with a suggestion and no stack trace", async () => {
  const mistakes = {
    "pubilsh": /Did you mean "aptbox publish"/,
    "publish repo --sutie a": /Did you mean "?--suite/,
    "publish repo --suite": /--suite needs/,
    "publish repo --keep many --unsigned": /--keep/,
    "publish repo --suite a --suite b": /--suite/,
    "publish a.deb repo": /the repository comes first/,
    "prune repo --grace 24": /--grace/,
    "list absent": /absent: there is no repository here/,
  };
  for (const [line, words] of Object.entries(mistakes)) {
    const { status, stdout, stderr } = await aptbox(line.split(" "), { cwd: scratch() });
    assert.deepEqual([status, stdout], [100, ""], line);
    assert.match(stderr, words);
    assert.doesNotMatch(stderr, /^\s+at /m);
  }
});

test("-qq prints nothing, and a closed pipe ends the program quietly", async () => {
  const repo = scratch();
  const quiet = await aptboxOk(["publish", "-qq", repo, ...debs("aa 1"), "--unsigned"]);
  assert.equal(quiet.stdout + quiet.stderr, "");
  const { child, finished } = startAptbox(["list", repo]);
  child.stdout.destroy();
  const { status, stderr } = await finished;
  assert.deepEqual([status, stderr], [0, ""]);
});

test(
  "a folder's .env and bunfig.toml have no effect",
  { skip: !process.env.APTBOX_BIN },
  async () => {
    const cwd = writeTree(scratch(), {
      ".env": "APTBOX_KEY=planted\n",
      "bunfig.toml": 'preload = ["./planted.js"]\n',
      "planted.js": 'require("fs").writeFileSync("ran", "")',
    });
    await aptboxOk(["publish", "repo", ...debs("aa 1")], {
      cwd,
      env: { XDG_CONFIG_HOME: scratch() },
    });
    assert.ok(!existsSync(join(cwd, "ran")));
  },
);
