import assert from "node:assert/strict";
import { test } from "node:test";
import { needs } from "../support/judges.ts";
import { writeDeb } from "../support/packages.ts";
import { clientView, debs, signingKey, treeOf } from "../support/repository.ts";
import { aptboxOk } from "../support/run.ts";
import { scratch } from "../support/scratch.ts";
import { disturb } from "../support/strace.ts";

const COUNT = 1500;
/** Whichever thread stores this package first makes its folder. It comes late in the order. */
const KILL_POINT = { name: "?mkdir,mkdirat", paths: ["pool/main/p/p750"], count: 1, byFile: true };

test(
  "a publish that is killed while two threads store packages runs again",
  needs("strace"),
  async () => {
    const key = await signingKey();
    const repo = scratch();
    const folder = scratch();
    for (let i = 0; i < COUNT; i++) writeDeb(folder, { name: `p${i}` });
    const publish = (...paths) => ["publish", repo, ...paths, "--key", key.secretFile];
    const filesIn = (prefix) => Object.keys(treeOf(repo)).filter((path) => path.startsWith(prefix));
    await aptboxOk(publish(...debs("aa 1")));

    const killed = await disturb(KILL_POINT, { fault: "signal=KILL" }, publish(folder), {
      cwd: repo,
    });
    assert.equal(killed.signal, "SIGKILL", killed.stderr);
    const stored = filesIn("pool/main/p/").length;
    assert.ok(stored > 0 && stored < COUNT, `${stored} packages were stored`);
    assert.notDeepEqual(filesIn(".aptbox/tmp/"), []);
    assert.deepEqual(await clientView(repo, key.keyring), ["aa 1"]);

    await aptboxOk(publish(folder));
    assert.equal((await clientView(repo, key.keyring)).length, COUNT + 1);
    assert.equal(filesIn("pool/").length, COUNT + 1);
    assert.deepEqual(filesIn(".aptbox/tmp/"), []);
  },
);
